/* A state that comes late. It is carried on from its own tag, through the burns since, and then counts as a reading. */
#include "navigation.h"

static bool place(hk_kalman *kalman, const hk_belief *belief, double t, hk_node *node) {
    return hk_place(kalman, t, belief->eta + (t - belief->t) / kalman->period, node);
}

/* What is known at the tag, without the state itself: next to nothing, but for the constants that it depends on. */
static void begin(hk_kalman *kalman, const hk_belief *belief, const hk_node *start, const hk_trust *trust,
                  hk_belief *own) {
    hk_first(kalman, start, trust, own);
    hk_inflate(kalman, own, UNKNOWN);
    own->burn_count = 0;
    for (int i = PRESSURE; i < HK_SIZE; i++) {
        const bool depends = i < PRESSURE + CONSTANTS && i < belief->size;
        own->mean[i] = depends ? belief->mean[i] : 0.0;
        own->covariance[i][i] = depends ? belief->covariance[i][i] : 0.0;
    }
    hk_find_size(own);
}

/* What it owes to the constants goes into its slope, and the rest is its noise. */
static void as_reading(const hk_belief *carried, hk_reading *reading) {
    reading->late = true, reading->t = carried->t;
    for (int i = 0; i < 6; i++) {
        copy(reading->noise[i], carried->covariance[i], 6);
        for (int k = 0; k < CONSTANTS; k++) {
            const double *row = carried->covariance[PRESSURE + k];
            reading->owed[i][k] = row[PRESSURE + k] ? -row[i] / row[PRESSURE + k] : 0.0;
            add(reading->noise[i], reading->owed[i][k], row, 6);
        }
        reading->values[i] = carried->mean[i] + dot(reading->owed[i], carried->mean + PRESSURE, CONSTANTS);
    }
}

/* False if it is too old, over so many `legs` back, tagged where no reading counts, or far from the reference. */
RARE bool hk_late_reading(hk_kalman *kalman, const hk_belief *belief, double t, double tag, const double state[6],
                     const hk_trust *trust, int legs, hk_reading *reading) {
    const int64_t number = hk_node_of(kalman, belief->eta);
    const bool forgotten = belief->burn_count == HK_MOST_BURNS && tag < belief->burns[0][0];
    hk_belief *own = &kalman->work->late;
    hk_innovation unheeded;
    hk_node node;
    if (forgotten || !(0.0 < t - tag && t - tag <= OLDEST * kalman->period)) return false;
    if (!(place(kalman, belief, tag, &node) && number - node.number <= legs)) return false;
    begin(kalman, belief, &node, trust, own);
    hk_reading_of(kalman, own, tag, HK_STATE, state, trust, reading);
    if (!hk_updated(kalman, own, reading, &unheeded)) return false;
    for (int i = 0; i < belief->burn_count; i++) {
        const double *burn = belief->burns[i];
        if (burn[0] < tag) continue;
        if (!place(kalman, belief, burn[0], &node))
            node.number = hk_node_of(kalman, belief->eta + (burn[0] - belief->t) / kalman->period);
        if (!hk_advanced(kalman, own, node.number < number ? node.number : number, trust)) return false;
        hk_burned(kalman, own, burn[0], burn + 1);
    }
    if (!hk_advanced(kalman, own, number, trust)) return false;
    as_reading(own, reading);
    return true;
}
