/* What the filter's files share. Each has the name of its module in gnc/navigation, which gives the reasons. */
#ifndef HALOKEEP_NAVIGATION_H
#define HALOKEEP_NAVIGATION_H

#include "internal.h"

enum { READINGS = HK_BEACON + 1, KNOWN_POINTS = 4, CONSTANTS = 7 };

typedef struct {
    int64_t number;
    double t, eta;
    double counted; /* the time from it over which the next leg's pushes have been counted already */
} hk_node;

/* dynamics.c. A deviation x has the solar pressure's error as a seventh number. */
bool hk_has_node(const hk_table *table, int64_t number);
double hk_leeway(const hk_table *table, int64_t number);
double hk_lead(const hk_table *table, int64_t number, const double x[3]);
void hk_primary(const hk_table *table, int64_t number, double offset, double length, double state[6]);
void hk_leg(const hk_table *table, const hk_node *start, double length, const double x[7], const double pushes[2],
            hk_belief *belief, double moved[6], hk_workspace *work);
void hk_near(const hk_table *table, int64_t number, const double x[6], double offset, double change[6],
             double transition[6][6]);
void hk_between(const hk_table *table, int64_t number, double length, const double x[7], double offset,
                double change[6], double transition[6][6]);
void hk_push(const hk_table *table, const hk_node *start, double length, double offset, const double pushes[2],
             hk_belief *belief);

/* sensors.c */
typedef struct {
    hk_sensor sensor;
    int length;
    double t, values[6], noise[6][6];
    double point[6]; /* the state that a range is measured from */
    bool late;       /* a state that has been carried on, and owes so much to the solar pressure and to its bias */
    double owed[6][CONSTANTS];
} hk_reading;
static inline double light_time(const hk_table *table, double distance) {
    return lesser(fabs(distance) * table->speed_mps / LIGHT_MPS, LONGEST_LIGHT_TIME);
}
void hk_prior(const hk_filter *filter, const hk_table *table, double prior[HK_SIZE]);
void hk_noises(const hk_filter *filter, const hk_table *table, hk_sensor sensor, double noise[6]);
bool hk_expected(const hk_table *table, const hk_reading *reading, const double x[HK_SIZE], double expected[6],
                 double slope[6][HK_SIZE]);

/* kalman.c */
typedef struct {
    const hk_table *table;
    const hk_filter *filter;
    hk_workspace *work;
    double kappa, period, prior[HK_SIZE];
    unsigned evaluated; /* points of the reference, the last few of which are kept */
    double known_etas[KNOWN_POINTS], known[KNOWN_POINTS][6];
} hk_kalman;
void hk_open_kalman(hk_kalman *kalman, const hk_guidance *self, const hk_table *table, hk_workspace *work);
int64_t hk_node_of(const hk_kalman *kalman, double eta);
bool hk_place(hk_kalman *kalman, double t, double eta, hk_node *node);
void hk_find_size(hk_belief *belief);
void hk_copy_belief(hk_belief *to, const hk_belief *from);
void hk_first(hk_kalman *kalman, const hk_node *node, const hk_trust *trust, hk_belief *belief);
bool hk_adopted(hk_kalman *kalman, hk_belief *belief);
void hk_burned(hk_kalman *kalman, hk_belief *belief, double t, const double delta_v[3]);
bool hk_advanced(hk_kalman *kalman, hk_belief *belief, int64_t number, const hk_trust *trust);
void hk_reaching(hk_kalman *kalman, hk_belief *belief, double t, const hk_trust *trust);
void hk_inflate(const hk_kalman *kalman, hk_belief *belief, double times);
void hk_retimed(hk_kalman *kalman, hk_belief *belief);
void hk_estimate_at(hk_kalman *kalman, const hk_belief *belief, double t, hk_estimate *estimate);
bool hk_is_between(hk_kalman *kalman, const hk_belief *belief, double t);
bool hk_at(hk_kalman *kalman, const hk_belief *belief, const double mean[HK_SIZE], double t, double there[HK_SIZE],
           double transition[6][6]);
void hk_primary_at(hk_kalman *kalman, const hk_belief *belief, double t, double state[6]);

/* trust.c */
typedef struct {
    bool given;
    hk_sensor sensor;
    double square, model, model_expected, trend;
} hk_innovation;
hk_trust hk_full_trust(void);
bool hk_heed(hk_trust *trust, const hk_innovation *found);

/* update.c */
void hk_reading_of(hk_kalman *kalman, const hk_belief *belief, double t, hk_sensor sensor, const double *numbers,
                   const hk_trust *trust, hk_reading *reading);
void hk_ranging(const hk_kalman *kalman, hk_belief *belief, const hk_trust *trust);
bool hk_updated(hk_kalman *kalman, hk_belief *belief, const hk_reading *reading, hk_innovation *found);
bool hk_reopened(const hk_kalman *kalman, hk_belief *belief, hk_trust *trust);

/* late.c */
bool hk_late_reading(hk_kalman *kalman, const hk_belief *belief, double t, double tag, const double state[6],
                     const hk_trust *trust, int legs, hk_reading *reading);

#endif
