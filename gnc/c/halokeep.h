/* halokeep's guidance and navigation for a flight processor. The Python of gnc/ is its reference, name for name.
 *
 * There is no allocation, recursion, global, I/O or clock, and every loop is bounded. The caller owns all memory.
 *
 * A number carries its unit in its name, or is in the table's units. Those are:
 *   length   hk_table.length_km, which is 384,400 km at the Moon
 *   time     hk_table.time_s, or 4.34 days. On a baseline, a time is TDB since J2000 in that unit.
 *   speed    hk_table.speed_mps, or 1,024.5 m/s. That is not quite 1 km/s, so a speed in km/s must be converted too.
 *   kappa    the number that names a member of a family
 *   eta      the phase along a member, in revolutions
 * A state is three lengths and three speeds: from the barycentre in the rotating frame on a family, and from the Moon
 * in ICRF on a baseline. docs/core.md is the manual.
 */
#ifndef HALOKEEP_H
#define HALOKEEP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error "halokeep relies on infinity and NaN: build it without -ffast-math and -ffinite-math-only"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* generated: sizes */
#define HK_IMAGE_VERSION 2
#define HK_MOST_SCHEDULES 8 /* of gains, in one image */
#define HK_MOST_PHASES 100 /* of burns or of the filter's nodes, in a revolution */
#define HK_SIZE 19 /* the filter's states: six, the solar pressure's error, and the biases */
#define HK_SCALES 7 /* the variances that it can raise */
#define HK_MOST_BURNS 12 /* that it remembers */
/* end generated */
#define HK_MOST_EVENTS 8   /* of one step */
#define HK_STATE_VERSION 1 /* of hk_guidance, as it is saved */
#define HK_AUDITED 16

/* generated: statuses */
typedef enum {
    HK_OK,            /* it was done */
    HK_NOT_AN_IMAGE,  /* that is no table's image, or is too damaged to tell, or hk_check has not accepted it */
    HK_NEWER_IMAGE,   /* the image is of a later version than this core, or is damaged */
    HK_DAMAGED,       /* the image or the state is damaged: a length or a checksum is wrong */
    HK_MALFORMED,     /* the image is whole, but was damaged before it was sealed: it does not describe an orbit */
    HK_OUTSIDE,       /* that lies outside the table */
    HK_BAD_SETTING,   /* a setting is out of range, or a filter lacks a baseline or target, or set phases, or has a move */
    HK_NO_GAINS,      /* the table has no gains for this law */
    HK_NO_MAPS,       /* the table has no filter's maps for this member and these burns */
    HK_LACKS_ORBIT,   /* the table lacks the orbit to hold */
    HK_CANNOT_MOVE,   /* a move needs a family, a kappa in it, a positive rate, a law that holds a member, and no filter */
    HK_OTHER_TABLE,   /* guidance was started on another table, or on none */
    HK_OTHER_SYSTEM,  /* its system or frame is not that of the table being flown; set the law to none first */
    HK_NOT_COVERED,   /* it does not cover the last measurement, or is far from the spacecraft */
    HK_NEEDS_STATE,   /* a step needs a state, unless a filter is configured */
    HK_OLDER_IMAGE,   /* the image is of an earlier version, or is damaged: export its table.hkt again */
    HK_MISALIGNED,    /* the image does not begin where a double may */
    HK_OTHER_BUILD,   /* the state was saved by another version or another kind of processor */
} hk_status;
/* end generated */

/* docs/interface.md gives each one's cause. */
/* generated: events */
typedef enum {
    HK_NO_EVENT = 0,
    HK_ENTERED_SAFE = 3,
    HK_MOVE_FINISHED = 6,
    HK_BURN_MISSED = 7,
    HK_BEYOND_REACH = 8,
    HK_UNCONFIRMED = 9,
    HK_TABLE_ENDING = 17,
    HK_TABLE_EXPIRED = 18,
    HK_NOT_FINITE = 20,
    HK_STALE = 21,
    HK_OUT_OF_ORDER = 22,
    HK_JUMP = 23,
    HK_FAR = 24,
    HK_PAST_END = 25,
    HK_BURN_LIMIT = 26,
    HK_NO_FIX = 27,
    HK_LAW_FAILED = 28,
    HK_TIME_JUMP = 29,
    HK_WRONG_UNITS = 40,
    HK_WRONG_ORIGIN = 41,
    HK_MEASUREMENT_REFUSED = 50,
    HK_ESTIMATE_RESET = 51,
    HK_TOO_UNCERTAIN = 52,
    HK_FILTER_INCONSISTENT = 53,
    HK_DIVERGING = 60,
    HK_MEMORY_DAMAGED = 61,
    HK_MANOEUVRE_MISSED = 62
} hk_event;
/* end generated */

typedef enum { HK_STANDBY, HK_GUIDING, HK_SAFE } hk_mode; /* only the second burns */
typedef enum { HK_FAMILY, HK_MEMBER, HK_PHASE } hk_hold;  /* any member; one member; or one member, on time */
typedef enum { HK_COAST, HK_PD, HK_TRACKING, HK_OPTIMAL } hk_law_name;
typedef enum { HK_STATE, HK_CAMERA, HK_RADIO, HK_SENSORS, HK_BEACON = HK_SENSORS } hk_sensor;
typedef enum { HK_MOON, HK_EARTH } hk_origin;

/* Each gives the name without its HK_, such as "JUMP". */
const char *hk_event_name(hk_event event);
const char *hk_status_name(hk_status status);

/* ---- Tables. These point into an image, which is read in place. Read them, and do not write them. ---- */

typedef struct {
    const double *phases; /* each an eta within one revolution, rising */
    int32_t count;
    double window; /* revolutions, on either side of each phase */
    int32_t listed; /* with a plan: how many entries have an eta and a window of their own, in place of those */
    const double *etas, *windows;
} hk_schedule;

typedef struct { /* one set of feedback gains: docs/interface.md describes its arrays */
    hk_schedule schedule;
    int32_t hold, order, refined, pieces, first, burns, terms, powers, quadratic_powers;
    const double *kappa_edges, *linear, *quadratic, *hessian, *reach, *spin;
    double quantum; /* of the three that are packed */
} hk_gains;

typedef struct { /* the filter's maps, from each node to the next */
    hk_schedule schedule; /* of the nodes; its count is 0 if there are no maps */
    double kappa;
    int32_t first, count; /* nodes are numbered on from revolution 0 */
    const double *nodes, *primaries, *legs, *leeways, *leads;
} hk_maps;

typedef struct { /* the core's own: the blocks of an image that one call has checked */
    uint32_t checked[HK_AUDITED][2];
    bool damaged;
} hk_audit;

typedef struct {
    uint32_t checksum; /* of the image */
    uint32_t seal;     /* of this structure */
    double mu;         /* the secondary's share of the mass */
    double length_km, time_s, secondary_radius_km, speed_mps;
    double hill_radius;                          /* length */
    double position_error_m, velocity_error_mps; /* the most that its states differ from integrated ones */
    double shortest_period;                      /* time */
    bool baseline;                               /* or else a family */
    double epoch;                                /* the time of a baseline's eta = 0 */
    double kappa_range[2], eta_range[2];
    double span[2]; /* the times that it covers: infinite on a family */
    int32_t regions, kappa_terms, eta_terms, schedules;
    const double *kappa_edges, *first_patch, *periods, *eta_edges, *patches, *grid;
    hk_gains gains[HK_MOST_SCHEDULES]; /* `schedules` of them */
    hk_maps maps;
    int32_t patch_count, edge_count, grid_points, earth_pieces, check_count, manoeuvre_count;
    const double *manoeuvre_etas, *manoeuvres; /* of the planned burns; and for each, its window and three speeds */
    const double *earth, *checks, *parts, *sums;
    double quantum; /* of a baseline's patches, which are packed */
    hk_audit *audit;
} hk_table;

typedef struct { /* the point of a table that is nearest to a state */
    double kappa, eta;
    double distance, velocity_error; /* of the state from that point: a length and a speed */
    double state[6], period;         /* of that point */
    bool at_end;                     /* the nearest member may lie beyond the table's last */
    bool converged;
} hk_fix;

/* Gives zlib's CRC-32 with one more byte. Start from 0. */
uint32_t hk_crc32(uint32_t crc, uint8_t byte);

/* Needs an image within so many doubles, which stays where it is while `table` is used. Call it after each start-up.
 * Gives `table`. On failure `table` is empty, and every later call refuses it. */
hk_status hk_check(hk_table *table, const double *image, size_t words);

/* Checks the next `words` of the image against their sums, so that damage is found before the day that it matters.
 * Start `place` at 0: it moves on, and is 0 again after a whole pass. On HK_DAMAGED it stays. */
hk_status hk_scrub(const hk_table *table, size_t *place, size_t words);

/* Each gives what the table has for a member. On HK_OUTSIDE the output is unchanged. These two and hk_locate command
 * nothing, and they alone do not check memory. */
hk_status hk_state(const hk_table *table, double kappa, double eta, double state[6]);
hk_status hk_period(const hk_table *table, double kappa, double *period);

/* Gives the point that is nearest to a state, with no first guess. It is too slow for a step. */
hk_status hk_locate(const hk_table *table, const double state[6], hk_fix *fix);

/* ---- Settings. Start from hk_default_settings. ---- */

typedef struct {
    hk_law_name name;
    hk_hold hold;         /* of optimal and coast */
    double kp, kd;        /* of pd and tracking: speed for a length, and speed for a speed */
    double eta_step;      /* revolutions between their burns, and between the calls of coast */
    bool compare_nearest; /* of pd: compare with the nearest point, and not with the last reference */
    int32_t order;        /* this and the rest are of optimal: 1 or 2 */
    double burn_min_mps;  /* the thruster's least burn, or 0 */
    double trigger;       /* scales the threshold at which a burn that small is worth making */
    /* With no phases it flies the gains for `hold` at eta = 0, or the first with that hold. HK_FAMILY takes any. */
    int32_t phase_count;
    double phases[HK_MOST_PHASES]; /* the eta of each burn in a revolution */
} hk_law;

typedef struct { /* each is 0 for its default, which is given here for the Moon */
    double far_km;            /* 10,000: from the reference */
    double jump_km, jump_mps; /* 1,000 and 30: from what the last measurement predicts */
    double burn_mps;          /* 20: the largest burn */
    double age_s;             /* 3,600: of a measurement, if the input has `now` */
    int32_t strikes;          /* refused steps in a row before safe mode; not 0 */
} hk_limits;

typedef struct { /* the orbit to hold on a family. With none, it is the first that the spacecraft is seen on */
    bool given, has_goal;
    double t, state[6];   /* a time, and the state that the spacecraft should then have */
    double goal[6], rate; /* a state on a member to move to, by at most so much kappa each revolution */
} hk_target;

typedef struct { /* what the filter is told: 3 sigma, per axis */
    bool given;  /* whether there is a filter */
    double navigation_km, navigation_mps, bias_km, bias_mps;                       /* of a measured state */
    double bearing_arcsec, radius_arcsec, bearing_bias_arcsec, radius_bias_arcsec; /* of the camera */
    double range_m, range_rate_mps, range_bias_m, range_rate_bias_mps;             /* of the radio */
    double burn_percent, burn_pointing_deg, burn_fixed_mps;                        /* of the thruster */
    double desaturation_mps, solar_pressure_percent, unmodelled_mps;               /* of the disturbances */
    double initial_km, initial_mps;                                                /* of its first estimate */
    double uncertain_km; /* it does not burn on an estimate that is less certain than this */
    double solar_pressure_days;   /* the time over which that error changes, or 0 if it stays */
    double beacon_km, beacon_mps; /* of the beacon's state, as the host gives it */
} hk_filter;

typedef struct {
    hk_law law;
    hk_limits limits;
    hk_target target;
    hk_filter filter;
} hk_settings;

/* Gives the defaults: a law that never burns, and no target or filter. */
void hk_default_settings(hk_settings *settings);

/* After HK_BAD_SETTING, gives the field that was at fault, such as "law.kp"; or NULL if there is none. */
const char *hk_bad_setting(const hk_settings *settings, const hk_table *table);

/* ---- State. It is plain data with no pointer. Read it, and do not write it: that is damage. ---- */

typedef struct { /* a phase at a time, which runs on at one revolution each period */
    double t, kappa, eta, period;
} hk_track;

typedef struct { /* a measured or estimated state, located */
    bool given;
    hk_track track;
    double distance, velocity_error, state[6]; /* the first two as in hk_fix */
} hk_observation;

typedef struct { /* what the next measurement is judged against */
    hk_observation last, suspect; /* the last accepted; and one refused, to be believed if the next agrees */
    double earliest;              /* a time before `last` can be believed only back to here */
    double asked;                 /* the time at which the host was told to call */
    double expected[6], expected_at; /* the reference, and its time */
} hk_guards;

typedef struct { /* of a move */
    bool given;
    double kappa, state[6], rate; /* as in hk_target */
} hk_goal;

typedef struct { /* the orbit that is held */
    bool anchored, provisional; /* whether there is one; and whether it rests on one measurement */
    hk_track anchor;
    double state[6]; /* at the anchor */
    hk_goal goal;
} hk_held;

typedef struct {
    double decided, due; /* the times at which the law was last asked, and is next to be */
    double served;       /* the scheduled time of the last burn that was commanded or missed */
    int64_t missed;      /* burns, in all */
    double manoeuvred;   /* the planned time of the last manoeuvre that was commanded or missed */
} hk_timetable;

typedef struct { /* the filter's, at a node */
    bool given, burning;
    int32_t size, burn_count; /* the first: of the states that may have any variance */
    double t, eta;
    double burn[4];                 /* if burning: the time and three speeds of a burn that is not yet in the mean */
    double burns[HK_MOST_BURNS][4]; /* the last that are in it, for a state that comes late */
    double counted;  /* the time from the node over which the covariance has the next leg's pushes too */
    double trend[6]; /* where a filter that heeded its readings a little more would move the state */
    double reference[6], mean[HK_SIZE], covariance[HK_SIZE][HK_SIZE];
} hk_belief;

typedef struct {     /* how far the filter trusts what it was told */
    double evidence; /* the log of the odds that it is wrong */
    /* What it multiplies variances by: each sensor's noise, unmodelled forces, solar pressure, and the range's bias. */
    double scales[HK_SCALES];
    double state_tag; /* of the last late state that it tried */
} hk_trust;

typedef struct { /* the limits: two lengths, two speeds, a time, and the speed by which an error may grow unconfirmed */
    double far, jump, velocity_jump, burn, age, surprise;
} hk_monitor;

typedef struct {         /* how its decisions have gone */
    int32_t unconfirmed; /* steps in a row that have waited for a second measurement */
    int32_t failures;    /* burns that could not be commanded, or that outgrew all before them */
    double failed_at;    /* the time of the last of those */
    double peak;         /* the largest burn since their count began: a speed */
    double commanded;    /* the time of the last step, if it commanded a burn */
} hk_watch;

typedef struct {
    uint32_t version, size, seal; /* HK_STATE_VERSION, its own size in bytes, and a sum of the rest */
    uint32_t checksum;            /* of its table */
    hk_settings settings;
    hk_monitor monitor;
    hk_hold hold;
    int32_t gains; /* which of the table's */
    hk_mode mode;
    hk_held held;
    hk_guards guards;
    hk_timetable timetable;
    hk_observation decisive;    /* the last that the law was asked about */
    double opening;             /* a target's time, at which a new flight may begin */
    int32_t strikes;            /* steps refused in a row */
    hk_watch watch;
    bool begun;                    /* this and the rest are the filter's: whether it has ever had an estimate */
    int32_t doubts[HK_BEACON + 1]; /* each sensor's outliers in a row */
    hk_trust trust;
    hk_belief belief;
} hk_guidance;

typedef struct {
    bool given;
    double t, state[6];
} hk_measurement;

typedef struct { /* what outlasts a change of table or of settings: each field is as in hk_guidance */
    hk_measurement last, suspect, decisive;
    double earliest, asked, opening;
    int32_t strikes, doubts[HK_BEACON + 1];
    hk_timetable timetable;
    bool provisional;
    hk_goal goal;
    hk_belief belief;
    hk_watch watch;
    hk_trust trust;
} hk_memory;

typedef struct { /* the core's own: a checked copy of a table, through which each read of the image is checked too */
    hk_table table;
    hk_audit audit;
} hk_view;

typedef struct { /* scratch, which holds nothing from one call to the next */
    hk_view view;
    hk_belief trial, late;
    double spread[6][7][7], slope[6][HK_SIZE], gain[6][HK_SIZE];
} hk_workspace;

/* ---- Guidance ---- */

typedef struct { /* start it as zeros */
    double t;    /* the time of the readings */
    double now;  /* the host's own time: give it to have old readings refused */
    bool has_now, has_fired, has[HK_SENSORS];
    /* A state. The direction to the secondary, and its angular radius in radians. A length and a speed: the range
     * from the primary's centre, and its rate. Only a filter takes the last two. */
    double readings[HK_SENSORS][6];
    double fired[4]; /* the time and three speeds of the host's last burn: give it to learn of one that was lost */
    bool has_beacon, has_state_t; /* only a filter takes these */
    /* A two-way range and its rate, halved and tagged on their return; then the beacon's state as it turned round. */
    double beacon[8];
    double state_t; /* the state's own time, if it is older than `t`, by up to a revolution */
} hk_input;

typedef struct { /* the filter's, at the input's time */
    bool given;
    double state[6], covariance[6][6];
    double solar_pressure; /* as a multiple of the table's */
} hk_estimate;

typedef struct {
    double delta_v[3]; /* speeds, to be applied now; zeros for no burn */
    double next_time;  /* at which to call again */
    hk_mode mode;
    int32_t event_count;
    hk_event events[HK_MOST_EVENTS];
    bool located;        /* false if the step was refused, and then the next four mean nothing */
    double reference[6]; /* where the spacecraft should be at next_time */
    double kappa, eta;   /* of the reference now */
    double distance;     /* of the spacecraft from it: a length */
    hk_estimate estimate;
} hk_command;

/* Each of the calls below checks the memory that it reads. One that does not return HK_OK leaves guidance as it was,
 * and any of them may be given the same guidance to read and to write. */

/* Needs settings, and the memory of a flight to go on with, or NULL. Only HK_SAFE is kept as a mode: otherwise it
 * guides if its law burns. Gives `guidance`. */
hk_status hk_start(hk_guidance *guidance, const hk_table *table, const hk_settings *settings, hk_mode mode,
                   const hk_memory *memory);

/* Needs the table that guidance was started on. Call it at each next_time, or as often as you like.
 * Gives a command, always: after a failure it has no burn, and a time to try again.
 * Bad readings are no failure, and nor is damaged memory: they give events and no burn. After HK_MEMORY_DAMAGED,
 * guidance is unchanged and the command's mode is HK_SAFE. Call hk_check on a good image and hk_restore, and step
 * again. */
hk_status hk_step(hk_guidance *guidance, const hk_table *table, const hk_input *input, hk_command *command,
                  hk_workspace *work);

/* The same on a baseline, with all of the input and the command in seconds of TDB since J2000, metres and m/s, in ICRF
 * from the origin. A state that fits the baseline only in other units or from the other body is refused with
 * HK_WRONG_UNITS or HK_WRONG_ORIGIN. On a family it fails with HK_OTHER_SYSTEM. */
hk_status hk_step_si(hk_guidance *guidance, const hk_table *table, hk_origin origin, const hk_input *input,
                     hk_command *command, hk_workspace *work);

/* To survive a restart, save the bytes of hk_guidance after each call, and before making a burn.
 * This needs those bytes, at any alignment, and the same table. It gives `guidance` if they are whole. */
hk_status hk_restore(hk_guidance *guidance, const hk_table *table, const void *saved, size_t bytes);

/* Changes the settings in flight, and keeps the mode, the guards, the burns served and the filter's estimate. It keeps
 * the held orbit and any move as well, unless the settings have a target other than the one last given. */
hk_status hk_configure(hk_guidance *guidance, const hk_table *table, const hk_settings *settings);

/* Leaves safe mode. In any other mode, or if guidance is damaged, it does nothing. */
void hk_resume(hk_guidance *guidance);

/* Goes along a family to a member, by at most `rate` in kappa each revolution. */
hk_status hk_move(hk_guidance *guidance, const hk_table *table, double kappa, double rate);

/* Gives the same guidance on the `next` table, in `successor`. `memory` is scratch. */
hk_status hk_on(hk_guidance *successor, const hk_table *next, const hk_guidance *guidance, const hk_table *table,
                hk_memory *memory);

/* The parts of hk_configure, for a host that keeps the memory itself. They give the memory; the target that would hold
 * the same orbit again, which the new settings need; and that memory made fit for settings whose target has the time
 * `opening`, or INFINITY. hk_start refuses the memory of guidance that was damaged. */
void hk_remember(const hk_guidance *guidance, hk_memory *memory);
void hk_held_target(const hk_guidance *guidance, const hk_table *table, hk_target *target);
void hk_reconfigured(hk_memory *memory, bool same_law, double opening);

#ifdef __cplusplus
}
#endif
#endif
