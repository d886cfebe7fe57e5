/* Fault protection's limits, and the comparisons that apply them. */
#include "internal.h"

static double or_else(double given, double usual) { return given > 0.0 ? given : usual; }

hk_monitor hk_monitor_of(const hk_table *table, const hk_limits *limits) {
    const double size = table->hill_radius * table->length_km / MOON_HILL_KM, slowness = table->time_s / MOON_TIME_S;
    return (hk_monitor){
        .far = or_else(limits->far_km, FAR_KM * size) / table->length_km,
        .jump = or_else(limits->jump_km, JUMP_KM * size) / table->length_km,
        .velocity_jump = or_else(limits->jump_mps, JUMP_MPS * size / slowness) / table->speed_mps,
        .burn = or_else(limits->burn_mps, BURN_MPS * size / slowness) / table->speed_mps,
        .age = or_else(limits->age_s, AGE_S * slowness) / table->time_s,
        .surprise = SURPRISE_MPS * size / slowness / table->speed_mps,
    };
}

/* Whether a state is near enough to where it was predicted, given how far a known error has drifted. */
bool hk_allows_position(const hk_monitor *monitor, const double state[6], const double predicted[6], double drift) {
    return apart(state, predicted) <= monitor->jump + GROWTH * drift;
}

static double falling_time(const hk_table *table, const double state[6]) {
    const double secondary[3] = {table->baseline ? 0.0 : 1.0 - table->mu, 0.0, 0.0}, radius = apart(state, secondary);
    return sqrt(radius * radius * radius / table->mu);
}

/* The time in which gravity turns an error by a radian: the secondary's, or far from it the primary's. */
double hk_turning_time(const hk_table *table, const double state[6]) { return lesser(falling_time(table, state), 1.0); }

bool hk_allows_velocity(const hk_monitor *monitor, const hk_table *table, const hk_fix *fix, double earlier_error) {
    const double excess = fix->velocity_error - monitor->velocity_jump - GROWTH * earlier_error;
    if (excess <= 0.0) return true;
    /* Near the secondary, being a little early or late is also a large difference in velocity. */
    return excess * falling_time(table, fix->state) <= GROWTH * fix->distance;
}
