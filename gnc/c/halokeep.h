/* halokeep's guidance and navigation for a flight processor. The Python of gnc/ is its reference, name for name.
 *
 * There is no allocation, recursion, global, I/O or clock, and every loop is bounded. The caller owns all memory.
 * Numbers are dimensionless unless their names carry a unit. A state is (x, y, z, vx, vy, vz): in the rotating frame
 * for a family, and in Moon-centred ICRF for a baseline. docs/core.md is the manual.
 */
#ifndef HALOKEEP_H
#define HALOKEEP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HK_IMAGE_VERSION 1
#define HK_MOST_SCHEDULES 8 /* of gains, in one image */
#define HK_MOST_PHASES 100
#define HK_MOST_EVENTS 8 /* of one step */
#define HK_SIZE 19       /* the filter's states: six, the solar pressure's error, and the sensors' biases */

/* A call that does not return HK_OK has changed nothing but its outputs. */
typedef enum {
    HK_OK,
    HK_NOT_AN_IMAGE,
    HK_NEWER_IMAGE,
    HK_DAMAGED,       /* its length or checksum is wrong */
    HK_MALFORMED,     /* it is whole, and does not describe an orbit */
    HK_OUTSIDE,       /* of the table */
    HK_BAD_SETTING,
    HK_NO_GAINS,
    HK_NO_MAPS,
    HK_LACKS_ORBIT,
    HK_CANNOT_MOVE,
    HK_OTHER_TABLE,   /* than the one that guidance was started on */
    HK_OTHER_SYSTEM,
    HK_NOT_COVERED,   /* a baseline lacks the last measurement, or is far from the spacecraft */
    HK_NEEDS_STATE
} hk_status;

/* docs/interface.md gives each one's cause. */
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

typedef enum { HK_STANDBY, HK_GUIDING, HK_SAFE } hk_mode;
typedef enum { HK_FAMILY, HK_MEMBER, HK_PHASE } hk_hold;
typedef enum { HK_COAST, HK_PD, HK_TRACKING, HK_OPTIMAL } hk_law_name;
typedef enum { HK_STATE, HK_CAMERA, HK_RADIO, HK_SENSORS } hk_sensor;

/* ---- Tables. These point into an image, which is read in place: fill them with hk_check after each start-up. ---- */

typedef struct {
    const double *phases;
    int32_t count;
    double window; /* of a revolution, on either side of each phase */
} hk_schedule;

typedef struct {
    hk_schedule schedule;
    int32_t hold, order, refined, pieces, first, burns, terms, powers, quadratic_powers;
    const double *kappa_edges, *linear, *quadratic, *hessian, *reach, *spin;
} hk_gains;

typedef struct {
    hk_schedule schedule;
    double kappa;
    int32_t first, count;
    const double *nodes;
} hk_maps;

typedef struct {
    uint32_t checksum;
    double mu, length_km, time_s, secondary_radius_km, speed_mps, hill_radius;
    double position_error_m, velocity_error_mps, shortest_period;
    bool baseline;
    double epoch, kappa_range[2], eta_range[2], span[2];
    int32_t regions, kappa_terms, eta_terms, schedules;
    const double *kappa_edges, *first_patch, *periods, *eta_edges, *patches, *grid;
    hk_gains gains[HK_MOST_SCHEDULES];
    hk_maps maps;
} hk_table;

typedef struct {
    double kappa, eta, distance, velocity_error, state[6], period;
    bool at_end, converged;
} hk_fix;

uint32_t hk_crc32(uint32_t crc, uint8_t byte); /* zlib's, from 0 */
hk_status hk_check(hk_table *table, const double *image, size_t words);
hk_status hk_state(const hk_table *table, double kappa, double eta, double state[6]);
hk_status hk_period(const hk_table *table, double kappa, double *period);
hk_status hk_locate(const hk_table *table, const double state[6], hk_fix *fix); /* from nothing: too slow for a step */

/* ---- Settings. Start from hk_default_settings. ---- */

typedef struct {
    hk_law_name name;
    hk_hold hold;         /* of optimal and coast */
    double kp, kd;        /* of pd and tracking */
    double eta_step;      /* of those, and of coast */
    bool compare_nearest; /* of pd */
    int32_t order;        /* this and the rest are of optimal. With no phases, it flies the table's first gains */
    double burn_min_mps, trigger;
    int32_t phase_count;
    double phases[HK_MOST_PHASES];
} hk_law;

typedef struct {
    double far_km, jump_km, jump_mps, burn_mps, age_s; /* 0 for the default */
    int32_t strikes;
} hk_limits;

typedef struct {
    bool given, has_goal;
    double t, state[6], goal[6], rate;
} hk_target;

typedef struct { /* 3 sigma, per axis */
    bool given;
    double navigation_km, navigation_mps, bias_km, bias_mps;
    double bearing_arcsec, radius_arcsec, bearing_bias_arcsec, radius_bias_arcsec;
    double range_m, range_rate_mps, range_bias_m, range_rate_bias_mps;
    double burn_percent, burn_pointing_deg, burn_fixed_mps;
    double desaturation_mps, solar_pressure_percent, unmodelled_mps;
    double initial_km, initial_mps, uncertain_km;
} hk_filter;

typedef struct {
    hk_law law;
    hk_limits limits;
    hk_target target;
    hk_filter filter;
} hk_settings;

void hk_default_settings(hk_settings *settings);

/* ---- State. It is plain data with no pointer: to survive a restart, save its bytes after each step. ---- */

typedef struct {
    double t, kappa, eta, period;
} hk_track;

typedef struct {
    bool given;
    hk_track track;
    double distance, velocity_error, state[6];
} hk_observation;

typedef struct {
    hk_observation last, suspect;
    double earliest, asked, expected[6];
    double expected_at;
} hk_guards;

typedef struct {
    bool given;
    double kappa, state[6], rate;
} hk_goal;

typedef struct {
    bool anchored, provisional;
    hk_track anchor;
    double state[6];
    hk_goal goal;
} hk_held;

typedef struct {
    double decided, due, served;
    int64_t missed;
} hk_timetable;

typedef struct {
    bool given, burning;
    double t, eta, mean[HK_SIZE], covariance[HK_SIZE][HK_SIZE];
    double burn[4]; /* the time and delta-V of one that is not yet in the mean */
} hk_belief;

typedef struct {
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
    hk_observation decisive;
    double opening;
    int32_t strikes;
    bool begun; /* this and the rest are the filter's */
    int32_t doubts[HK_SENSORS];
    hk_belief belief;
} hk_guidance;

typedef struct {
    bool given;
    double t, state[6];
} hk_measurement;

typedef struct { /* what outlasts a change of table or of settings */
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

typedef struct {
    double t, now;                 /* give `now` to have an old measurement refused */
    bool has_now, has_fired, has[HK_SENSORS];
    double readings[HK_SENSORS][6]; /* a state; a bearing and a radius; a range and its rate */
    double fired[4];               /* the time and delta-V of the host's last burn */
} hk_input;

typedef struct {
    bool given;
    double state[6], covariance[6][6], solar_pressure;
} hk_estimate;

typedef struct {
    double delta_v[3], next_time;
    hk_mode mode;
    int32_t event_count;
    hk_event events[HK_MOST_EVENTS];
    bool located; /* false if the step was refused, and then the next four mean nothing */
    double reference[6], kappa, eta, distance;
    hk_estimate estimate;
} hk_command;

/* With no memory, a new flight. `guidance` is spoiled by a failure, so start a spare while another is flying. */
hk_status hk_start(hk_guidance *guidance, const hk_table *table, const hk_settings *settings, hk_mode mode,
                   const hk_memory *memory);
hk_status hk_step(hk_guidance *guidance, const hk_table *table, const hk_input *input, hk_command *command,
                  hk_workspace *work);
void hk_resume(hk_guidance *guidance);
hk_status hk_move(hk_guidance *guidance, const hk_table *table, double kappa, double rate);

/* To change the settings in flight: hk_remember, hk_reconfigured with the new target's time or INFINITY, hk_start. */
void hk_remember(const hk_guidance *guidance, hk_memory *memory);
void hk_held_target(const hk_guidance *guidance, const hk_table *table, hk_target *target);
void hk_reconfigured(hk_memory *memory, bool same_law, double opening);

/* The same guidance on the `next` table, in `successor`. `memory` is scratch. */
hk_status hk_on(hk_guidance *successor, const hk_table *next, const hk_guidance *guidance, const hk_table *table,
                hk_memory *memory);

#ifdef __cplusplus
}
#endif
#endif
