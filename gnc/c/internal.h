/* What the core's files share with one another. A user includes halokeep.h alone. */
#ifndef HALOKEEP_INTERNAL_H
#define HALOKEEP_INTERNAL_H

#include <math.h>
#include <string.h>

#include "generated.h"
#include "halokeep.h"

#ifdef __GNUC__ /* what a usual step does not need is compiled for size, and a helper with many callers only once */
#define RARE __attribute__((cold))
#define ONCE __attribute__((noinline))
#else
#define RARE
#define ONCE
#endif

#define NEVER ((double)INFINITY)
#define DEGREE (3.14159265358979323846 / 180.0)
#define NO_GUARDS {.earliest = -NEVER, .asked = -NEVER, .expected_at = NEVER}
#define NO_TIMETABLE {-NEVER, -NEVER, -NEVER, 0, -NEVER}
#define NO_WATCH {.failed_at = -NEVER, .commanded = -NEVER}

/* Whatever comes from outside is first tested by its bits: with floating-point traps on, even to compare a NaN is
 * fatal. */
static inline uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static inline bool is_exactly(double x, double y) { return bits_of(x) == bits_of(y); }
static inline bool is_below(double x, double size) { return (bits_of(x) & INT64_MAX) < bits_of(size); }
static inline bool is_number(double x) { return (bits_of(x) & INT64_MAX) <= bits_of(NEVER); }

static inline bool are_below(const double *values, int count, double size) {
    for (int i = 0; i < count; i++)
        if (!is_below(values[i], size)) return false;
    return true;
}

static inline double lesser(double a, double b) { return b < a ? b : a; }
static inline double greater(double a, double b) { return b > a ? b : a; }
static inline double clamp(double x, double low, double high) { return lesser(greater(x, low), high); }
static inline double square(double x) { return x * x; }
static inline double fraction(double x) { return x - floor(x); }
static inline bool within(double x, const double range[2]) { return range[0] <= x && x <= range[1]; }
static inline int64_t whole(double x) { return fabs(x) < 2e9 ? (int32_t)x : fabs(x) < 1e15 ? (int64_t)x : 0; }
static inline double eta_at(const hk_track *track, double t) { return track->eta + (t - track->t) / track->period; }

static inline int32_t wrapped(int64_t n, int32_t count) { /* a small processor divides only 32 bits quickly */
    const int32_t left = INT32_MIN <= n && n <= INT32_MAX ? (int32_t)n % count : (int32_t)(n % count);
    return left < 0 ? left + count : left;
}

static inline void copy(double *restrict to, const double *restrict from, int n) {
    for (int i = 0; i < n; i++) to[i] = from[i];
}

static inline void clear(double *values, int n) {
    for (int i = 0; i < n; i++) values[i] = 0.0;
}

static inline double dot(const double *a, const double *b, int n) {
    double sum = -0.0; /* to which the first term need not be added */
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

static inline void add(double *to, double times, const double *from, int n) {
    for (int i = 0; i < n; i++) to[i] += times * from[i];
}

/* A matrix with rows `stride` apart, times a vector of up to seven. */
static inline void apply(double *to, const double *matrix, int rows, int stride, const double *vector, int n) {
    double held[7];
    for (int k = 0; k < n; k++) held[k] = vector[k];
    for (int i = 0; i < rows; i++) to[i] = dot(matrix + i * stride, held, n);
}

static inline void hk_symmetric(const double *triangle, int size, double *matrix) {
    for (int i = 0; i < size; i++)
        for (int j = i; j < size; j++) matrix[i * size + j] = matrix[j * size + i] = *triangle++;
}

static inline double norm(const double a[3]) { return sqrt(dot(a, a, 3)); }

static inline double apart(const double a[3], const double b[3]) {
    return sqrt(square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]));
}

static inline bool same_phase(double a, double b) { return fabs(fraction(a - b + 0.5) - 0.5) < 1e-9; }
static inline double last_time(const hk_guards *guards) { return guards->last.given ? guards->last.track.t : -NEVER; }

static inline hk_observation observation_of(double t, const double state[6], const hk_fix *fix) {
    hk_observation seen = {true, {t, fix->kappa, fix->eta, fix->period}, fix->distance, fix->velocity_error, {0.0}};
    copy(seen.state, state, 6);
    return seen;
}

static inline void fail(hk_watch *watch, double t) {
    watch->failures += watch->failures < INT32_MAX, watch->failed_at = t;
}

/* memory.c. Every read of an image goes through hk_read, which notes damage in the audit of a table that is open. */
hk_status hk_open(hk_view *view, const hk_table *table, const hk_guidance *guidance);
const double *hk_read(const hk_table *table, const double *start, size_t words);
bool hk_blocks_are_sound(const hk_table *table, size_t first, size_t end);
hk_status hk_state_status(const hk_guidance *guidance);
void hk_seal(hk_guidance *guidance);
void hk_seal_table(hk_table *table);
static inline bool is_damaged(const hk_table *table) { return table->audit && table->audit->damaged; }

/* packed.c */
enum { SPARE = MOST_IN_A_WORD - 1 };
typedef struct {
    const double *next, *end;
} hk_record;
hk_record hk_record_at(const hk_table *table, const double *packed, int32_t index);
size_t hk_numbers_in(hk_record record);
void hk_unpack(hk_record *record, double quantum, int count, double *numbers);

/* matrices.c. A matrix is stored row by row. */
void hk_identity(double matrix[6][6]);
double hk_quadratic(const double *triangle, const double *x, int size);
bool hk_invert(double matrix[6][6]);
void hk_modes(double matrix[3][3], double values[3], double vectors[3][3]);
void hk_carry(double slope[6][7], hk_belief *belief);
void hk_add_carried(double matrix[6][6], const double *spread, int spread_row, double *covariance, int row);

/* patches.c */
typedef struct {
    hk_record patch;
    const double *periods;
    double u, v, du_dkappa, dv_deta;
    bool mirrored;
} hk_cursor;
typedef struct {
    double state[6], u[6], v[6], uu[6], uv[6], vv[6];
} hk_jet;
int32_t hk_interval(const hk_table *table, const double *edges, int32_t count, double x);
void hk_basis(double u, int terms, double *basis);
void hk_derivatives(double u, int terms, double basis[3][MAX_TERMS]);
const double *hk_eta_edges(const hk_table *table, int32_t region, int32_t *segments);
hk_cursor hk_cursor_at(const hk_table *table, double kappa, double eta);
void hk_cursor_state(const hk_table *table, const hk_cursor *cursor, double state[6]);
double hk_cursor_period(const hk_table *table, const hk_cursor *cursor);
void hk_differentiate(const hk_table *table, const hk_cursor *cursor, hk_jet *jet);

/* locate.c */
hk_fix hk_fix_at(const hk_table *table, const double state[6], double kappa, double eta);
hk_fix hk_follow(const hk_table *table, const double state[6], double kappa, double eta, bool same_member);
hk_fix hk_search(const hk_table *table, const double state[6], double good_enough, bool fine, int steps);

/* gains.c */
double hk_window(double gap);
double hk_schedule_eta(const hk_table *table, const hk_schedule *schedule, int64_t number);
double hk_window_of(const hk_table *table, const hk_schedule *schedule, int64_t number);
int64_t hk_first_open(const hk_table *table, const hk_schedule *schedule, double eta);
int64_t hk_nearest(const hk_table *table, const hk_schedule *schedule, double eta);
bool hk_gains_burn(const hk_table *table, const hk_gains *gains, double kappa, int64_t number, double eta,
                   const double error[6], int order, double burn[3]);
void hk_gains_modes(const hk_table *table, const hk_gains *gains, double kappa, int64_t number, double values[3],
                    double vectors[3][3]);
bool hk_covers(const hk_table *table, const hk_gains *gains, double kappa, int order, double distance, double burn);

/* burns.c and laws.c */
typedef struct {
    double t, kappa, eta, period;
    const double *state, *reference, *issued; /* the last is NULL until the law has been asked once */
    bool correcting;                          /* a correction rides on its manoeuvre, so it may be of any size */
} hk_situation;
void hk_planned(double burn[3], const double values[3], double vectors[3][3], double least, double trigger);
bool hk_own_phase_burn(const hk_table *table, const hk_gains *gains, int order, int64_t number,
                       const hk_situation *now, double burn[3]);
bool hk_decide(const hk_guidance *self, const hk_table *table, const hk_situation *now, double burn[3], double *wait);
bool hk_recover(const hk_guidance *self, const hk_table *table, const hk_situation *now, double burn[3]);
const hk_gains *hk_refined_gains(const hk_guidance *self, const hk_table *table);
int32_t hk_asked_at(const hk_law *law);
double hk_asked_phase(const hk_law *law, int32_t index);

/* reference.c */
double hk_eta_on(const hk_table *table, const hk_track *track, double t);
void hk_state_on(const hk_table *table, const hk_track *track, double t, double state[6]);
hk_fix hk_cold_fix(const hk_table *table, const double state[6]);
hk_fix hk_reference_fix(const hk_table *table, hk_hold hold, const hk_held *held, double t, const double state[6],
                        const hk_track *last);
hk_status hk_member_through(const hk_table *table, const double state[6], hk_fix *fix);
hk_status hk_goal_at(const hk_table *table, hk_hold hold, double kappa, double rate, hk_goal *goal);
hk_status hk_goal_through(const hk_table *table, hk_hold hold, const double state[6], double rate, hk_goal *goal);
hk_status hk_held_for(const hk_table *table, hk_hold hold, const hk_target *target, hk_held *held);
void hk_advance(const hk_table *table, hk_held *held, double t, double elapsed);

/* monitor.c */
hk_monitor hk_monitor_of(const hk_table *table, const hk_limits *limits);
bool hk_allows_position(const hk_monitor *monitor, const double state[6], const double predicted[6], double drift);
bool hk_allows_velocity(const hk_monitor *monitor, const hk_table *table, const hk_fix *fix, double earlier_error);
double hk_turning_time(const hk_table *table, const double state[6]);

/* settings.c */
const char *hk_out_of_range(const hk_settings *settings);
int32_t hk_gains_for(const hk_table *table, hk_law *law);

/* timetable.c */
bool hk_can_wait(double lead, double reach, double interval, double period);
bool hk_by_phase(hk_timetable *timetable, const hk_table *table, const hk_schedule *schedule, const hk_track *here,
                 double interval);
bool hk_by_interval(hk_timetable *timetable, const hk_track *here, double interval);
void hk_rewind(hk_timetable *timetable, double by, bool new_clock);

#endif
