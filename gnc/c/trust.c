/* How far the filter trusts what it was told: it watches its own innovations, and raises the variances that fail. */
#include "navigation.h"

hk_trust hk_full_trust(void) {
    hk_trust trust = {.state_tag = -NEVER};
    for (int i = 0; i < HK_SCALES; i++) trust.scales[i] = 1.0;
    return trust;
}

/* With a reading. True if that raised the alarm. An outlier counts as one at the gate. */
bool hk_heed(hk_trust *trust, const hk_innovation *found) {
    static const double gates[READINGS] = GATES, freedoms[READINGS] = FREEDOMS;
    const double freedom = freedoms[found->sensor];
    const double share = lesser(gates[found->sensor] / greater(found->square, 1.0), 1.0);
    const double odds = share * found->square * (1.0 - 1.0 / WRONG_BY) - freedom * log(WRONG_BY);
    trust->evidence = greater(trust->evidence + 0.5 * odds, 0.0);
    const bool alarm = trust->evidence > ALARM;
    bool adapts = alarm;
    for (int i = 0; i < PRESSURE_SCALE; i++) adapts = adapts || trust->scales[i] > 1.0;
    if (!adapts) return false;
    const double excess = share * found->model - found->model_expected;
    trust->scales[UNMODELLED_SCALE] *= exp(MODEL_RATE * excess + TREND_RATE * sqrt(share) * found->trend);
    trust->scales[found->sensor] *= exp(NOISE_RATE * (share * found->square - freedom - excess));
    for (int i = 0; i < HK_SCALES; i++) trust->scales[i] = clamp(trust->scales[i], 1.0, LARGEST_SCALE);
    if (alarm) trust->evidence = 0.0;
    return alarm;
}
