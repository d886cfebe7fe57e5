/* The stage that says whether a decision may stand: it is confirmed, within the limit, and not running away. */
#include "stages.h"

static double error_of(const hk_observation *seen) { return seen->velocity_error + seen->distance / SEARCH_TAU; }

/* Whether the spacecraft is as far from a recent measurement's track as it was then, and in the same direction. */
static bool agrees(const hk_draft *draft, const hk_observation *earlier, double turning) {
    const double age = draft->t - earlier->track.t, tau = lesser(SEARCH_TAU, turning);
    double then[6], change[6];
    if (!(earlier->given && 0.0 < age && age <= RECENT * turning)) return false;
    hk_state_on(draft->table, &earlier->track, earlier->track.t, then);
    hk_predicted(draft, earlier, draft->t, change);
    for (int i = 0; i < 6; i++)
        then[i] = earlier->state[i] - then[i], change[i] = draft->state[i] - change[i] - then[i];
    add(change, -age, then + 3, 3);
    const double size = norm(then + 3) + norm(then) / tau, missed = norm(change + 3) + norm(change) / tau;
    return missed <= draft->self->monitor.surprise * SEARCH_TAU / tau + TURNING * size * age / turning;
}

/* The other guards open as a spacecraft drifts. So on a surprise, one measurement alone decides nothing. */
static hk_refusal confirm(const hk_draft *draft, double burn) {
    const hk_guards *guards = draft->guards;
    const double surprise = draft->self->monitor.surprise;
    if (!draft->beyond_reach) {
        if (!guards->last.given || draft->watch.unconfirmed >= MOST_WAITS) return PASSED;
        const double expected =
            lesser(EXPECTED_GROWTH * error_of(&guards->last) + surprise, ALWAYS_SURPRISING * surprise);
        if (greater(error_of(&draft->seen), burn) <= expected) return PASSED;
    }
    const double turning = hk_turning_time(draft->table, draft->fix.state);
    if (agrees(draft, &guards->suspect, turning) || agrees(draft, &guards->last, turning)) return PASSED;
    if (draft->beyond_reach) return REFUSE_BEYOND_REACH;
    /* A host that does not call back soon would otherwise never burn. */
    const bool waited =
        draft->watch.unconfirmed && guards->suspect.given && draft->t - guards->suspect.track.t > RECENT * turning;
    return waited ? PASSED : REFUSE_UNCONFIRMED;
}

/* A large burn that outgrows all before it is a failure to hold the orbit. */
static void watch_burn(hk_watch *watch, double t, double period, double burn, double large) {
    const double since = fabs(t - watch->failed_at) / period;
    if (since > FORGIVEN) *watch = (hk_watch)NO_WATCH;
    if (burn <= greater(large, RECORD * watch->peak)) return;
    if (since > RECORD_GAP) fail(watch, t);
    watch->peak = burn;
}

hk_refusal hk_check_limits(hk_draft *draft) {
    const hk_guidance *self = draft->self;
    const double size = norm(draft->delta_v), surprise = self->monitor.surprise;
    const bool decides =
        self->mode == HK_GUIDING &&
        (draft->asks_law || draft->manoeuvres || draft->timetable.served != draft->past_timetable->served);
    const hk_refusal fault = decides && !self->settings.filter.given ? confirm(draft, size) : PASSED;
    if (fault) return draft->suspect = true, fault;
    if (!(size <= self->monitor.burn)) return REFUSE_BURN_LIMIT;
    if (!(decides && (size > COUNTED_BURN * surprise || draft->watch.failures))) return PASSED;
    hk_watch watch = draft->watch;
    watch_burn(&watch, draft->t, draft->fix.period, size, COUNTED_BURN * surprise);
    const int32_t failures = watch.failed_at == draft->t ? watch.failures : 0;
    draft->diverging = failures >= WARNING_FAILURES && size > WARNING_BURN * surprise;
    if (failures >= greater(self->settings.limits.strikes, HOPELESS_FAILURES) && size > HOPELESS_BURN * surprise)
        return REFUSE_DIVERGED;
    draft->watch = watch;
    return PASSED;
}
