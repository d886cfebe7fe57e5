/* Settings: their defaults, their limits, and the gains that a law flies. */
#include "internal.h"

void hk_default_settings(hk_settings *settings) {
    memset(settings, 0, sizeof *settings);
    settings->law = (hk_law)DEFAULT_LAW;
    settings->limits.strikes = DEFAULT_STRIKES;
    settings->filter = (hk_filter)DEFAULT_FILTER;
}

static bool all_between(const double *values, size_t count, double low, double high) {
    for (size_t i = 0; i < count; i++)
        if (!(low <= values[i] && values[i] <= high)) return false;
    return true;
}

static bool is_sound_law(const hk_law *law) {
    const double gains[2] = {law->kp, law->kd};
    return (unsigned)law->name <= HK_OPTIMAL && (unsigned)law->hold <= HK_PHASE && all_between(gains, 2, 0.0, 1e9) &&
           all_between(&law->eta_step, 1, 1e-4, 1.0) && all_between(&law->burn_min_mps, 1, 0.0, 1e3) &&
           all_between(&law->trigger, 1, 0.0, 2.0) && (law->order == 1 || law->order == 2) &&
           0 <= law->phase_count && law->phase_count <= HK_MOST_PHASES;
}

static bool is_sound_filter(const hk_filter *f) {
    const double sizes[] = FILTER_SIZES(f);
    const double doubts[3] = {f->initial_km, f->initial_mps, f->uncertain_km};
    return all_between(sizes, sizeof sizes / sizeof *sizes, 0.0, 1e9) && all_between(doubts, 3, 1e-300, 1e9);
}

bool hk_are_sound(const hk_settings *settings) {
    const hk_limits *limits = &settings->limits;
    const hk_target *target = &settings->target;
    const double sizes[5] = {limits->far_km, limits->jump_km, limits->jump_mps, limits->burn_mps, limits->age_s};
    return is_sound_law(&settings->law) && all_between(sizes, 5, 0.0, 1e15) && limits->strikes > 0 &&
           (!target->given || (fabs(target->t) <= 1e12 && all_between(target->state, 6, -FARTHEST, FARTHEST))) &&
           (!settings->filter.given || is_sound_filter(&settings->filter));
}

static bool is_for(const hk_gains *gains, const hk_law *law) {
    bool same = gains->hold == (int32_t)law->hold && gains->schedule.count == law->phase_count;
    for (int32_t i = 0; same && i < law->phase_count; i++)
        same = fabs(gains->schedule.phases[i] - law->phases[i]) < 5e-10;
    return same;
}

/* Which of the table's gains the optimal law flies, or -1. A law with no phases is made that of the first. */
int32_t hk_gains_for(const hk_table *table, hk_law *law) {
    if (!law->phase_count && table->schedules) {
        const hk_gains *first = table->gains;
        law->hold = (hk_hold)first->hold;
        law->order = first->order > law->order ? first->order : law->order;
        law->phase_count = first->schedule.count;
        copy(law->phases, first->schedule.phases, law->phase_count);
    }
    if (law->hold != HK_PHASE && (table->baseline || law->order == 2)) return -1;
    for (int32_t i = 0; i < table->schedules; i++) {
        const hk_gains *gains = &table->gains[i];
        if (is_for(gains, law) && gains->order >= law->order && (gains->refined || !(law->burn_min_mps > 0.0)))
            return i;
    }
    return -1;
}
