/* Settings: their defaults, their limits, and the gains that a law flies. */
#include "internal.h"

void hk_default_settings(hk_settings *settings) {
    memset(settings, 0, sizeof *settings);
    settings->law = (hk_law)DEFAULT_LAW;
    settings->limits.strikes = DEFAULT_STRIKES;
    settings->filter = (hk_filter)DEFAULT_FILTER;
}

ONCE static bool between(double value, double low, double high) {
    return is_number(value) && low <= value && value <= high;
}

#define REQUIRE(field, holds) \
    if (!(holds)) return #field;
#define RANGE(field, low, high) REQUIRE(field, between((double)settings->field, low, high))
#define PLACE(field) offsetof(hk_filter, field),
#define NAME(field) "filter." #field,

/* The first field that is. */
RARE const char *hk_out_of_range(const hk_settings *settings) {
    const hk_law *law = &settings->law;
    const hk_target *target = &settings->target;
    RANGE(law.name, HK_COAST, HK_OPTIMAL) RANGE(law.hold, HK_FAMILY, HK_PHASE) RANGE(law.order, 1, 2)
    RANGE(law.kp, 0.0, 1e9) RANGE(law.kd, 0.0, 1e9) RANGE(law.eta_step, 1e-4, 1.0)
    RANGE(law.burn_min_mps, 0.0, 1e3) RANGE(law.trigger, 0.0, 2.0) RANGE(law.phase_count, 0, HK_MOST_PHASES)
    REQUIRE(law.phases, are_below(law->phases, law->phase_count, 1.0))
    RANGE(limits.far_km, 0.0, 1e15) RANGE(limits.jump_km, 0.0, 1e15) RANGE(limits.jump_mps, 0.0, 1e15)
    RANGE(limits.burn_mps, 0.0, 1e15) RANGE(limits.age_s, 0.0, 1e15) RANGE(limits.strikes, 1, INT32_MAX)
    REQUIRE(target.t, !target->given || is_below(target->t, LATEST))
    REQUIRE(target.state, !target->given || are_below(target->state, 6, FARTHEST))
    if (!settings->filter.given) return NULL;
    static const unsigned short places[] = {EACH_OF_FILTER(PLACE)};
    static const char names[][30] = {EACH_OF_FILTER(NAME)};
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        double value;
        memcpy(&value, (const char *)&settings->filter + places[i], sizeof value);
        if (!between(value, 0.0, 1e9)) return names[i];
    }
    RANGE(filter.initial_km, 1e-300, 1e9) RANGE(filter.initial_mps, 1e-300, 1e9) RANGE(filter.uncertain_km, 1e-300, 1e9)
    return NULL;
}

/* A filter also needs a law with set phases, on one member. */
const char *hk_bad_setting(const hk_settings *settings, const hk_table *table) {
    const hk_law *law = &settings->law;
    const char *field = hk_out_of_range(settings);
    if (field || !settings->filter.given) return field;
    REQUIRE(law.eta_step, hk_asked_at(law) >= 0)
    if (table->baseline) return NULL;
    REQUIRE(law.name, law->name != HK_PD)
    REQUIRE(target.given, settings->target.given) REQUIRE(target.has_goal, !settings->target.has_goal)
    REQUIRE(law.hold, law->name == HK_TRACKING || law->hold != HK_FAMILY)
    return NULL;
}

static bool is_for(const hk_gains *gains, const hk_law *law) {
    bool same = gains->hold == (int32_t)law->hold && gains->schedule.count == law->phase_count;
    for (int32_t i = 0; same && i < law->phase_count; i++)
        same = fabs(gains->schedule.phases[i] - law->phases[i]) < 5e-10;
    return same;
}

/* A law with no phases burns at eta = 0 if the table has gains for that, and otherwise as the first with its hold do.
 * HK_FAMILY is the default, and so it takes any hold. */
static void choose_phases(const hk_table *table, hk_law *law) {
    const hk_gains *first = NULL;
    law->phase_count = 1, law->phases[0] = 0.0;
    for (const hk_gains *gains = table->gains; gains < table->gains + table->schedules; gains++) {
        if (is_for(gains, law)) return;
        if (!first && (law->hold == HK_FAMILY || gains->hold == (int32_t)law->hold)) first = gains;
    }
    if (!first) return;
    law->hold = (hk_hold)first->hold, law->order = first->order > law->order ? first->order : law->order;
    law->phase_count = first->schedule.count;
    copy(law->phases, first->schedule.phases, law->phase_count);
}

/* Which of the table's gains the optimal law flies, or -1. */
RARE int32_t hk_gains_for(const hk_table *table, hk_law *law) {
    for (int32_t i = 0; i < table->schedules; i++)
        hk_read(table, table->gains[i].schedule.phases, (size_t)table->gains[i].schedule.count);
    if (!law->phase_count) choose_phases(table, law);
    if (is_damaged(table)) return -1;
    if (law->hold != HK_PHASE && (table->baseline || law->order == 2)) return -1;
    for (int32_t i = 0; i < table->schedules; i++) {
        const hk_gains *gains = &table->gains[i];
        if (is_for(gains, law) && gains->order >= law->order && (gains->refined || !(law->burn_min_mps > 0.0)))
            return i;
    }
    return -1;
}
