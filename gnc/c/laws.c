/* The control laws: each is one function from a situation to a burn. False means that it has no answer. */
#include "internal.h"

/* The paper's u t_t, with u = -kp (r - r_ref) - kd (v - v_ref) and t_t = eta_t T. */
static void impulse(const hk_law *law, const hk_situation *now, const double *reference, double burn[3]) {
    const double kp = law->kp * law->eta_step * now->period, kd = law->kd * law->eta_step * now->period;
    for (int i = 0; i < 3 && reference; i++)
        burn[i] = kp * (reference[i] - now->state[i]) + kd * (reference[3 + i] - now->state[3 + i]);
}

static bool by_gains(const hk_table *table, const hk_gains *gains, int64_t number, int order, const hk_situation *now,
                     double burn[3]) {
    double error[6];
    for (int i = 0; i < 6; i++) error[i] = now->reference[i] - now->state[i];
    return hk_gains_burn(table, gains, now->kappa, number, now->eta, error, order, burn);
}

static void make_flyable(const hk_guidance *self, const hk_table *table, double kappa, int64_t number, double burn[3]) {
    const hk_law *law = &self->settings.law;
    if (law->burn_min_mps > 0.0) {
        double values[3], vectors[3][3];
        hk_gains_modes(table, &table->gains[self->gains], kappa, number, values, vectors);
        hk_planned(burn, values, vectors, law->burn_min_mps / table->speed_mps, law->trigger);
    }
}

static bool optimal(const hk_guidance *self, const hk_table *table, const hk_situation *now, double burn[3],
                    double *wait) {
    const hk_gains *gains = &table->gains[self->gains];
    const int64_t number = hk_first_open(table, &gains->schedule, now->eta);
    *wait = hk_schedule_eta(table, &gains->schedule, number) - now->eta;
    if (*wait > hk_window_of(table, &gains->schedule, number) + 2.0 * TIE) return true;
    *wait = hk_schedule_eta(table, &gains->schedule, number + 1) - now->eta;
    if (!by_gains(table, gains, number, self->settings.law.order, now, burn)) return false;
    if (!now->correcting) make_flyable(self, table, now->kappa, number, burn);
    return true;
}

/* The burn, and the fraction of a period until the law is next asked. */
bool hk_decide(const hk_guidance *self, const hk_table *table, const hk_situation *now, double burn[3], double *wait) {
    const hk_law *law = &self->settings.law;
    memset(burn, 0, 3 * sizeof *burn);
    *wait = law->eta_step;
    if (law->name == HK_PD) impulse(law, now, law->compare_nearest ? now->reference : now->issued, burn);
    if (law->name == HK_TRACKING) impulse(law, now, now->reference, burn);
    return law->name != HK_OPTIMAL || optimal(self, table, now, burn, wait);
}

/* The nearest scheduled burn, for an error past the reach within which the gains were verified. */
bool hk_recover(const hk_guidance *self, const hk_table *table, const hk_situation *now, double burn[3]) {
    const hk_gains *gains = &table->gains[self->gains];
    const int64_t number = hk_nearest(table, &gains->schedule, now->eta);
    const bool found = self->hold == HK_PHASE
                           ? hk_own_phase_burn(table, gains, self->settings.law.order, number, now, burn)
                           : by_gains(table, gains, number, 1, now, burn);
    if (found) make_flyable(self, table, now->kappa, number, burn);
    return found;
}

/* Those being flown, if they have a verified reach. */
const hk_gains *hk_refined_gains(const hk_guidance *self, const hk_table *table) {
    return self->settings.law.name == HK_OPTIMAL && table->gains[self->gains].refined ? &table->gains[self->gains]
                                                                                      : NULL;
}

/* At how many phases a law must have an estimate. Negative if they are not the same in each revolution. */
int32_t hk_asked_at(const hk_law *law) {
    if (law->name == HK_OPTIMAL || law->name == HK_COAST) return law->name == HK_OPTIMAL ? law->phase_count : 0;
    const double steps = 1.0 / law->eta_step, rounded = floor(steps + 0.5);
    return fabs(steps - rounded) <= 1e-6 && rounded <= HK_MOST_PHASES ? (int32_t)rounded : -1;
}

double hk_asked_phase(const hk_law *law, int32_t index) {
    return law->name == HK_OPTIMAL ? law->phases[index] : (double)index / hk_asked_at(law);
}
