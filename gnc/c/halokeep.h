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

#ifdef __cplusplus
extern "C" {
#endif

/* generated: sizes */
#define HK_IMAGE_VERSION 1
#define HK_MOST_SCHEDULES 8 /* of gains, in one image */
#define HK_MOST_PHASES 100 /* of burns or of the filter's nodes, in a revolution */
#define HK_SIZE 19 /* the filter's states: six, the solar pressure's error, and the biases */
/* end generated */
#define HK_MOST_EVENTS 8 /* of one step */

typedef enum {
    HK_OK,
    HK_NOT_AN_IMAGE, /* or a table that hk_check has not filled */
    HK_NEWER_IMAGE,  /* or an older one: export its table.hkt again */
    HK_DAMAGED,      /* its length or checksum is wrong */
    HK_MALFORMED,    /* it is whole, and does not describe an orbit */
    HK_OUTSIDE,      /* of the table */
    HK_BAD_SETTING,
    HK_NO_GAINS,     /* the table has none for this law */
    HK_NO_MAPS,      /* nor for a filter on this member, with nodes where this law burns */
    HK_LACKS_ORBIT,  /* the target is on no member of the table */
    HK_CANNOT_MOVE,  /* on a baseline, with a filter, or with a law that holds no member */
    HK_OTHER_TABLE,  /* than the one that guidance was started on */
    HK_OTHER_SYSTEM, /* or another frame */
    HK_NOT_COVERED,  /* a baseline lacks the last measurement, or is far from the spacecraft */
    HK_NEEDS_STATE   /* with no filter, each step needs a measured state */
} hk_status;

/* docs/interface.md gives each one's cause. */
/* generated: events */
typedef enum {
    HK_NO_EVENT = 0,
    HK_ENTERED_SAFE = 3,
    HK_MOVE_FINISHED = 6,
    HK_BURN_MISSED = 7,
    HK_BEYOND_REACH = 8,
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
    HK_MEASUREMENT_REFUSED = 50,
    HK_ESTIMATE_RESET = 51,
    HK_TOO_UNCERTAIN = 52
} hk_event;
/* end generated */

typedef enum { HK_STANDBY, HK_GUIDING, HK_SAFE } hk_mode; /* only the second burns */
typedef enum { HK_FAMILY, HK_MEMBER, HK_PHASE } hk_hold;  /* any member; one member; or one member, on time */
typedef enum { HK_COAST, HK_PD, HK_TRACKING, HK_OPTIMAL } hk_law_name;
typedef enum { HK_STATE, HK_CAMERA, HK_RADIO, HK_SENSORS } hk_sensor;

/* ---- Tables. These point into an image, which is read in place. Read them, and do not write them. ---- */

typedef struct {
    const double *phases; /* each an eta within one revolution, rising */
    int32_t count;
    double window; /* revolutions, on either side of each phase */
} hk_schedule;

typedef struct { /* one set of feedback gains: docs/interface.md describes its arrays */
    hk_schedule schedule;
    int32_t hold, order, refined, pieces, first, burns, terms, powers, quadratic_powers;
    const double *kappa_edges, *linear, *quadratic, *hessian, *reach, *spin;
} hk_gains;

typedef struct { /* the filter's maps, from each node to the next */
    hk_schedule schedule; /* of the nodes; its count is 0 if there are no maps */
    double kappa;
    int32_t first, count; /* nodes are numbered on from revolution 0 */
    const double *nodes;
} hk_maps;

typedef struct {
    uint32_t checksum; /* of the image */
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

/* Needs an image of so many doubles, which stays where it is for as long as `table` is used. Call it after each start-up.
 * Gives `table`. On failure `table` is empty, and every later call refuses it. */
hk_status hk_check(hk_table *table, const double *image, size_t words);

/* Each gives what the table has for a member. On HK_OUTSIDE the output is unchanged. */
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
    int32_t phase_count;  /* with none, it flies the table's first gains */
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
} hk_filter;

typedef struct {
    hk_law law;
    hk_limits limits;
    hk_target target;
    hk_filter filter;
} hk_settings;

/* Gives the defaults: a law that never burns, and no target or filter. */
void hk_default_settings(hk_settings *settings);

/* ---- State. It is plain data with no pointer. Read it, and do not write it. ---- */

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
} hk_timetable;

typedef struct { /* the filter's, at a node. The mean is a deviation from the reference */
    bool given, burning;
    double t, eta, mean[HK_SIZE], covariance[HK_SIZE][HK_SIZE];
    double burn[4]; /* if burning: the time and three speeds of a burn that is not yet in the mean */
} hk_belief;

typedef struct { /* the limits: two lengths, two speeds and a time */
    double far, jump, velocity_jump, burn, age;
} hk_monitor;

typedef struct {
    uint32_t checksum; /* of its table */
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
    bool begun;                 /* this and the rest are the filter's: whether it has ever had an estimate */
    int32_t doubts[HK_SENSORS]; /* each sensor's outliers in a row */
    hk_belief belief;
} hk_guidance;

typedef struct {
    bool given;
    double t, state[6];
} hk_measurement;

typedef struct { /* what outlasts a change of table or of settings: each field is as in hk_guidance */
    hk_measurement last, suspect, decisive;
    double earliest, asked, opening;
    int32_t strikes, doubts[HK_SENSORS];
    hk_timetable timetable;
    bool provisional;
    hk_goal goal;
    hk_belief belief;
} hk_memory;

typedef struct { /* scratch, which holds nothing from one call to the next */
    hk_belief trial;
    double kept[HK_SIZE][HK_SIZE], product[HK_SIZE][HK_SIZE];
    double slope[6][HK_SIZE], shared[6][HK_SIZE], gain[6][HK_SIZE];
} hk_workspace;

/* ---- Guidance ---- */

typedef struct { /* start it as zeros */
    double t;    /* the time of the readings */
    double now;  /* the host's own time: give it to have old readings refused */
    bool has_now, has_fired, has[HK_SENSORS];
    /* A state. The direction to the secondary, and its angular radius in radians. A length and a speed: the range
     * from the primary's centre, and its rate. Only a filter takes the last two. */
    double readings[HK_SENSORS][6];
    double fired[4]; /* the time and three speeds of the host's last burn */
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

/* Needs settings, and the memory of a flight to go on with, or NULL. Only HK_SAFE is kept as a mode: otherwise it
 * guides if its law burns. Gives `guidance`. A failure spoils it, so start a spare while another is flying. */
hk_status hk_start(hk_guidance *guidance, const hk_table *table, const hk_settings *settings, hk_mode mode,
                   const hk_memory *memory);

/* Needs the table that guidance was started on. Call it at each next_time, or as often as you like.
 * Gives a command. Bad readings are no failure: they give events and no burn. A failure changes nothing. */
hk_status hk_step(hk_guidance *guidance, const hk_table *table, const hk_input *input, hk_command *command,
                  hk_workspace *work);

/* Leaves safe mode. In any other mode it does nothing. */
void hk_resume(hk_guidance *guidance);

/* Goes along a family to a member, by at most `rate` in kappa each revolution. A failure changes nothing. */
hk_status hk_move(hk_guidance *guidance, const hk_table *table, double kappa, double rate);

/* The parts of a change of settings. They give the memory, and the target that would hold the same orbit again; and
 * they make that memory fit for new settings, whose target has the time `opening`, or INFINITY. Then call hk_start. */
void hk_remember(const hk_guidance *guidance, hk_memory *memory);
void hk_held_target(const hk_guidance *guidance, const hk_table *table, hk_target *target);
void hk_reconfigured(hk_memory *memory, bool same_law, double opening);

/* Gives the same guidance on the `next` table, in `successor`. `memory` is scratch. A failure spoils only `successor`. */
hk_status hk_on(hk_guidance *successor, const hk_table *next, const hk_guidance *guidance, const hk_table *table,
                hk_memory *memory);

#ifdef __cplusplus
}
#endif
#endif
