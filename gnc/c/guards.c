/* Fault protection's limits, and the plausibility checks that a measurement must pass against those before it. */
#include "internal.h"

#define MOON_TIME_S 375190.26
#define MOON_HILL_KM 61273.9
#define GROWTH 4.0  /* of a known error, from one step to the next */
#define OVERDUE 1.5 /* periods past the time that was asked for */

static double or_else(double given, double usual) { return given > 0.0 ? given : usual; }

hk_monitor hk_monitor_of(const hk_table *table, const hk_limits *limits) {
    const double size = table->hill_radius * table->length_km / MOON_HILL_KM, slowness = table->time_s / MOON_TIME_S;
    return (hk_monitor){
        .far = or_else(limits->far_km, 10000.0 * size) / table->length_km,
        .jump = or_else(limits->jump_km, 1000.0 * size) / table->length_km,
        .velocity_jump = or_else(limits->jump_mps, 30.0 * size / slowness) / table->speed_mps,
        .burn = or_else(limits->burn_mps, 20.0 * size / slowness) / table->speed_mps,
        .age = or_else(limits->age_s, 3600.0 * slowness) / table->time_s,
    };
}

hk_event hk_screen_time(const hk_monitor *monitor, const hk_input *input) {
    if (!(fabs(input->t) < 1e12 && (!input->has_now || fabs(input->now) < NEVER))) return HK_NOT_FINITE;
    return input->has_now && fabs(input->now - input->t) > monitor->age ? HK_STALE : HK_NO_EVENT;
}

hk_observation hk_observation_of(double t, const double state[6], const hk_fix *fix) {
    hk_observation seen = {true, {t, fix->kappa, fix->eta, fix->period}, fix->distance, fix->velocity_error, {0.0}};
    copy(seen.state, state, 6);
    return seen;
}

/* Where an earlier measurement's track has come to. */
void hk_predicted(const hk_guards *guards, const hk_table *table, const hk_observation *earlier, double t,
                  double state[6]) {
    const hk_track *track = &earlier->track, *last = &guards->last.track;
    if (t == guards->expected_at && track->t == last->t && track->kappa == last->kappa && track->eta == last->eta)
        copy(state, guards->expected, 6);
    else
        hk_state_on(table, track, t, state);
}

/* Whether a position at t could have come from an earlier measurement. */
static bool reaches(const hk_guidance *self, const hk_table *table, const hk_observation *earlier, double t,
                    const double state[6]) {
    double predicted[6];
    hk_predicted(&self->guards, table, earlier, t, predicted);
    const double drift = earlier->distance + earlier->velocity_error * (t - earlier->track.t);
    return apart(state, predicted) <= self->monitor.jump + GROWTH * drift;
}

static bool explains(const hk_guidance *self, const hk_table *table, const hk_observation *earlier,
                     const hk_observation *seen, const hk_fix *fix) {
    if (!reaches(self, table, earlier, seen->track.t, seen->state)) return false;
    const double excess = seen->velocity_error - self->monitor.velocity_jump - GROWTH * earlier->velocity_error;
    if (excess <= 0.0) return true;
    /* Near the secondary, being a little early or late is also a large difference in velocity. */
    const double secondary[3] = {table->baseline ? 0.0 : 1.0 - table->mu, 0.0, 0.0};
    const double radius = apart(fix->state, secondary);
    return excess * sqrt(radius * radius * radius) <= GROWTH * fix->distance * sqrt(table->mu);
}

hk_event hk_mistimed(const hk_guards *guards, const hk_input *input) {
    const hk_track *track = &guards->last.track;
    if (!guards->last.given) return HK_NO_EVENT;
    if (input->t <= track->t) return input->t == track->t ? HK_STALE : HK_OUT_OF_ORDER;
    return input->t > guards->asked + OVERDUE * track->period && !input->has_now ? HK_TIME_JUMP : HK_NO_EVENT;
}

/* The held orbit goes, if it rested on one measurement and this does not bear that out. */
hk_fix hk_guards_locate(const hk_guidance *self, const hk_table *table, hk_held *held, double t,
                        const double state[6]) {
    const hk_observation *last = &self->guards.last;
    hk_fix fix = hk_reference_fix(table, self->hold, held, t, state, last->given ? &last->track : NULL);
    const bool again = last->given && !(fix.converged && fix.distance <= self->monitor.far);
    const bool searches = again && !(held->anchored && self->hold == HK_PHASE);
    const hk_fix cold = searches ? hk_cold_fix(table, state) : fix; /* kept, so that no step searches twice */
    if (searches) fix = held->anchored ? hk_follow(table, state, held->anchor.kappa, cold.eta, true) : cold;
    if (held->provisional && last->given && greater(fix.distance, last->distance) > self->monitor.jump) {
        held->anchored = held->provisional = false;
        return searches ? cold : hk_cold_fix(table, state);
    }
    return fix;
}

/* Why a located measurement is refused, if it is. Two in a row that agree outweigh the one before. */
hk_event hk_implausible(hk_guidance *self, const hk_table *table, const hk_observation *seen, const hk_fix *fix,
                        hk_event mistimed) {
    hk_guards *guards = &self->guards;
    if (!(fix->distance <= self->monitor.far)) return mistimed ? mistimed : HK_FAR;
    if (!fix->converged) return mistimed ? mistimed : HK_NO_FIX;
    if (!guards->last.given || (!mistimed && explains(self, table, &guards->last, seen, fix))) return HK_NO_EVENT;
    if (mistimed == HK_STALE || seen->track.t <= guards->earliest) return mistimed;
    const hk_observation suspect = guards->suspect;
    const double since = seen->track.t - suspect.track.t;
    guards->suspect = *seen;
    const bool recent = suspect.given && 0.0 < since && since <= (1.0 + OVERDUE) * suspect.track.period;
    if (recent && explains(self, table, &suspect, seen, fix)) return HK_NO_EVENT;
    return mistimed ? mistimed : HK_JUMP;
}

/* Whether the state suits the time that was asked for, so that a refusal may be its tag's fault. */
bool hk_is_as_asked(const hk_guidance *self, const hk_table *table, const double state[6]) {
    return self->guards.last.given && reaches(self, table, &self->guards.last, self->guards.asked, state);
}

void hk_accept(hk_guards *guards, const hk_observation *seen, double next_time, const double *expected) {
    guards->earliest = guards->last.given ? lesser(guards->last.track.t, seen->track.t) : -NEVER;
    guards->last = *seen;
    guards->suspect.given = false;
    guards->asked = next_time;
    guards->expected_at = expected ? next_time : NEVER;
    if (expected) copy(guards->expected, expected, 6);
}
