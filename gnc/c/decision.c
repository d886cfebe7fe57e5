/* The stages that decide the burn: whether one is due, what the law asks for, and whether that is allowed. */
#include "stages.h"

hk_refusal hk_consult_timetable(hk_draft *draft) {
    const hk_guidance *self = draft->self;
    hk_timetable *timetable = &draft->timetable;
    double interval = draft->t - last_time(draft->guards);
    *timetable = *draft->past_timetable;
    if (interval < 0.0) { /* the earlier tags were ahead */
        if (timetable->decided > draft->t) hk_rewind(timetable, -interval, draft->guards->earliest == -NEVER);
        interval = NEVER;
    }
    if (self->mode != HK_GUIDING)
        draft->asks_law = self->mode == HK_STANDBY;
    else if (self->settings.law.name == HK_OPTIMAL)
        draft->asks_law = hk_by_phase(timetable, &draft->table->gains[self->gains].schedule, &draft->seen.track, interval);
    else
        draft->asks_law = hk_by_interval(timetable, &draft->seen.track, interval);
    draft->next_time = timetable->due;
    return PASSED;
}

/* Carries the held orbit toward a move's goal, and locates the state again. */
static void move_on(hk_draft *draft, double elapsed) {
    hk_advance(draft->table, &draft->held, draft->t, elapsed);
    draft->fix = hk_reference_fix(draft->table, draft->self->hold, &draft->held, draft->t, draft->state, &draft->seen.track);
    draft->seen = observation_of(draft->t, draft->state, &draft->fix), draft->move_finished = !draft->held.goal.given;
}

static hk_situation situation(const hk_draft *draft, const double *issued) {
    const hk_fix *fix = &draft->fix;
    return (hk_situation){draft->t, fix->kappa, fix->eta, fix->period, draft->state, fix->state, issued};
}

hk_refusal hk_ask_law(hk_draft *draft) {
    if (!draft->asks_law) return PASSED;
    const hk_guidance *self = draft->self;
    const hk_gains *refined = hk_refined_gains(self, draft->table);
    const hk_law *law = &self->settings.law;
    const hk_fix *fix = &draft->fix;
    const double t = draft->t;
    double issued[6], eta_step;
    if (draft->decisive->given && draft->held.goal.given && draft->held.anchored && !draft->held.provisional)
        move_on(draft, greater(t - draft->decisive->track.t, 0.0));
    const bool compares = draft->decisive->given && law->name == HK_PD;
    if (compares) hk_predicted(draft, draft->decisive, t, issued);
    const hk_situation now = situation(draft, compares ? issued : NULL);
    if (!hk_decide(self, draft->table, &now, draft->delta_v, &eta_step)) return REFUSE_LAW_FAILED;
    draft->beyond_reach = refined && !hk_covers(refined, fix->kappa, law->order, fix->distance, norm(draft->delta_v));
    if (draft->beyond_reach && !hk_recover(self, draft->table, &now, law->order, draft->delta_v))
        return REFUSE_LAW_FAILED;
    /* An early call does not bring the later ones forward. A schedule's steps end at its phases in any case. */
    const double start = law->name == HK_OPTIMAL || self->mode != HK_GUIDING ? t : greater(t, draft->timetable.due);
    draft->next_time = start + eta_step * fix->period;
    return start < draft->next_time && draft->next_time < NEVER ? PASSED : REFUSE_LAW_FAILED;
}

/* In each order, since the quadratic term alone would take two opposite errors for the same. */
static hk_refusal confirm(const hk_draft *draft) {
    const hk_guidance *self = draft->self;
    const hk_observation *earlier = draft->guards->suspect.given ? &draft->guards->suspect : &draft->guards->last;
    const hk_track *track = &earlier->track;
    const hk_situation now = situation(draft, NULL);
    const double age = now.t - track->t, window = draft->table->gains[self->gains].schedule.window * now.period;
    if (draft->suspect || !(earlier->given && 0.0 < age && age <= OLDEST_WINDOWS * window)) return REFUSE_BEYOND_REACH;
    for (int order = 1; order <= self->settings.law.order; order++) {
        double point[6], burn[3], other[3];
        hk_state_on(draft->table, track, track->t, point);
        const hk_situation then = {track->t, track->kappa, track->eta, now.period, earlier->state, point, NULL};
        if (!(hk_recover(self, draft->table, &now, order, burn) && hk_recover(self, draft->table, &then, order, other)))
            return REFUSE_LAW_FAILED;
        if (!(apart(burn, other) <= AGREEMENT * norm(burn) + BURN_NOISE * self->monitor.burn)) return REFUSE_BEYOND_REACH;
    }
    return PASSED;
}

/* The other guards open as a spacecraft drifts. So past the law's reach, one measurement alone commands nothing. */
hk_refusal hk_check_limits(hk_draft *draft) {
    if (draft->beyond_reach && !draft->self->settings.filter.given) { /* a filter has tested each reading itself */
        const hk_refusal fault = confirm(draft);
        draft->suspect = draft->suspect || fault == REFUSE_BEYOND_REACH;
        if (fault) return fault;
    }
    return norm(draft->delta_v) <= draft->self->monitor.burn ? PASSED : REFUSE_BURN_LIMIT;
}
