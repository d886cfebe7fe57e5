/* The stages that decide the burn: whether one is due, and what the law asks for. */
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
    const double fired = draft->input->fired[0], commanded = draft->watch.commanded, period = draft->fix.period;
    if (draft->input->has_fired && is_number(fired) && fired < commanded && commanded < draft->t) {
        timetable->missed++; /* it never reached the thruster */
        draft->lost_manoeuvre = fabs(commanded - timetable->manoeuvred) <= WIDEST_WINDOW * period;
    }
    if (self->mode != HK_GUIDING)
        draft->asks_law = self->mode == HK_STANDBY;
    else if (self->settings.law.name == HK_OPTIMAL)
        draft->asks_law = hk_by_phase(timetable, draft->table, &draft->table->gains[self->gains].schedule,
                                      &draft->seen.track, interval);
    else
        draft->asks_law = hk_by_interval(timetable, &draft->seen.track, interval);
    draft->next_time = timetable->due;
    if (!(draft->pending && self->mode == HK_GUIDING)) return PASSED;
    draft->manoeuvres =
        !hk_can_wait(draft->manoeuvre_time - draft->t, draft->manoeuvre.window * period, interval, period);
    if (draft->manoeuvres && self->settings.law.name == HK_OPTIMAL) /* even if a burn has just been served */
        draft->asks_law = true, timetable->served = draft->manoeuvre_time;
    return PASSED;
}

/* Carries the held orbit toward a move's goal, and locates the state again. */
static void move_on(hk_draft *draft, double elapsed) {
    hk_advance(draft->table, &draft->held, draft->t, elapsed);
    draft->fix =
        hk_reference_fix(draft->table, draft->self->hold, &draft->held, draft->t, draft->state, &draft->seen.track);
    draft->seen = observation_of(draft->t, draft->state, &draft->fix), draft->move_finished = !draft->held.goal.given;
}

hk_refusal hk_ask_law(hk_draft *draft) {
    if (!draft->asks_law) return PASSED;
    const hk_guidance *self = draft->self;
    const hk_gains *refined = hk_refined_gains(self, draft->table);
    const hk_law *law = &self->settings.law;
    const hk_fix *fix = &draft->fix;
    const double t = draft->t;
    double issued[6], state[6], eta_step;
    copy(state, draft->state, 6); /* the law answers the error that will be left after a manoeuvre */
    if (draft->manoeuvres) add(state, draft->manoeuvre_time - t, draft->manoeuvre.delta_v, 3);
    if (draft->decisive->given && draft->held.goal.given && draft->held.anchored && !draft->held.provisional)
        move_on(draft, greater(t - draft->decisive->track.t, 0.0));
    const bool compares = draft->decisive->given && law->name == HK_PD;
    if (compares) hk_predicted(draft, draft->decisive, t, issued);
    const hk_situation now = {t, fix->kappa, fix->eta, fix->period, state, fix->state, compares ? issued : NULL,
                              draft->manoeuvres};
    if (!hk_decide(self, draft->table, &now, draft->delta_v, &eta_step)) return REFUSE_LAW_FAILED;
    draft->beyond_reach =
        refined && draft->to_manoeuvre > CLEAR_OF_MANOEUVRE &&
        !hk_covers(draft->table, refined, fix->kappa, law->order, fix->distance, norm(draft->delta_v));
    if (draft->beyond_reach && !hk_recover(self, draft->table, &now, draft->delta_v)) return REFUSE_LAW_FAILED;
    /* An early call does not bring the later ones forward. A schedule's steps end at its phases in any case. */
    const double start = law->name == HK_OPTIMAL || self->mode != HK_GUIDING ? t : greater(t, draft->timetable.due);
    draft->next_time = start + eta_step * fix->period;
    return start < draft->next_time && draft->next_time < NEVER ? PASSED : REFUSE_LAW_FAILED;
}
