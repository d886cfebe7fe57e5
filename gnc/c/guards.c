/* The stages that judge a measurement against those before it: its time, its place, and whether it is plausible. */
#include "stages.h"

static bool is_at_target(const hk_draft *draft) {
    const hk_target *target = &draft->self->settings.target;
    const hk_monitor *monitor = &draft->self->monitor;
    const double *state = draft->input->readings[HK_STATE];
    return draft->input->has[HK_STATE] && target->given && !draft->table->baseline && are_below(state, 6, FARTHEST) &&
           apart(state, target->state) <= monitor->jump &&
           apart(state + 3, target->state + 3) <= monitor->velocity_jump;
}

/* Refuses a tag that is wrong on its face. One that disagrees with the last is left to hk_check_plausibility. */
hk_refusal hk_check_time(hk_draft *draft) {
    static const hk_guards no_guards = NO_GUARDS;
    static const hk_timetable no_timetable = NO_TIMETABLE;
    const hk_input *input = draft->input;
    const double t = draft->t;
    if (!(is_below(t, LATEST) && (!input->has_now || is_below(input->now, NEVER)))) return REFUSE_NOT_FINITE;
    if (input->has_state_t && !is_below(input->state_t, LATEST)) return REFUSE_NOT_FINITE;
    if (input->has_now && fabs(input->now - t) > draft->self->monitor.age) return REFUSE_STALE;
    if (input->has_state_t && input->state_t != t && !draft->self->settings.filter.given)
        return REFUSE_STALE; /* only a filter can carry it on */
    if (t == draft->self->opening && t < last_time(draft->guards)) { /* time starts again, at a new target's own */
        draft->guards = &no_guards, draft->past_timetable = &no_timetable, draft->decisive = &no_guards.last;
        draft->new_flight = true, draft->watch = (hk_watch)NO_WATCH, draft->trust = hk_full_trust();
    } else if (t == draft->self->opening && t > last_time(draft->guards) && is_at_target(draft)) {
        draft->guards = &no_guards, draft->decisive = &no_guards.last; /* the operator has said where it now is */
    }
    const hk_track *last = &draft->guards->last.track;
    if (draft->guards->last.given) {
        if (t <= last->t)
            draft->tag_fault = t == last->t ? REFUSE_STALE : REFUSE_OUT_OF_ORDER;
        else if (!input->has_now && t > draft->guards->asked + OVERDUE * last->period)
            draft->tag_fault = REFUSE_TIME_JUMP; /* the host's own clock would have confirmed it */
    }
    draft->trusted = !draft->tag_fault;
    return PASSED;
}

/* Finds the point of the table to steer toward. A law that holds a member takes the first that it is seen on. */
hk_refusal hk_locate_state(hk_draft *draft) {
    const hk_guidance *self = draft->self;
    const hk_table *table = draft->table;
    const hk_observation *last = &draft->guards->last;
    hk_held *held = &draft->held;
    hk_fix *fix = &draft->fix, cold;
    *held = self->held;
    *fix = hk_reference_fix(table, self->hold, held, draft->t, draft->state, last->given ? &last->track : NULL);
    const bool lost = last->given && !(fix->converged && fix->distance <= self->monitor.far);
    const bool searched = lost && !(held->anchored && self->hold == HK_PHASE); /* so that no step searches twice */
    if (searched) {
        cold = hk_cold_fix(table, draft->state);
        *fix = held->anchored ? hk_follow(table, draft->state, held->anchor.kappa, cold.eta, true) : cold;
    }
    if (held->provisional && last->given && greater(fix->distance, last->distance) > self->monitor.jump) {
        held->anchored = false; /* the first measurement was wrong */
        *fix = searched ? cold : hk_cold_fix(table, draft->state);
    }
    draft->seen = observation_of(draft->t, draft->state, fix), draft->past_end = fix->at_end;
    held->provisional = !held->anchored && self->hold != HK_FAMILY;
    if (held->provisional) {
        held->anchored = true, held->anchor = draft->seen.track;
        copy(held->state, fix->state, 6);
    }
    return PASSED;
}

/* Where an earlier measurement's track has come to. */
void hk_predicted(const hk_draft *draft, const hk_observation *earlier, double t, double state[6]) {
    const hk_track *track = &earlier->track, *last = &draft->guards->last.track;
    if (t == draft->guards->expected_at && track->t == last->t && track->kappa == last->kappa &&
        track->eta == last->eta)
        copy(state, draft->guards->expected, 6);
    else
        hk_state_on(draft->table, track, t, state);
}

static bool could_reach(const hk_draft *draft, const hk_observation *earlier, double t) {
    double predicted[6];
    hk_predicted(draft, earlier, t, predicted);
    const double drift = earlier->distance + earlier->velocity_error * (t - earlier->track.t);
    return hk_allows_position(&draft->self->monitor, draft->state, predicted, drift);
}

/* Whether this measurement could have come from an earlier one, in position and in velocity. */
static bool explains(const hk_draft *draft, const hk_observation *earlier) {
    return could_reach(draft, earlier, draft->t) &&
           hk_allows_velocity(&draft->self->monitor, draft->table, &draft->fix, earlier->velocity_error);
}

/* Two measurements in a row that agree with each other outweigh the one before them. */
static hk_refusal implausibility(hk_draft *draft) {
    const hk_guards *guards = draft->guards;
    const hk_observation *suspect = &guards->suspect;
    if (!(draft->fix.distance <= draft->self->monitor.far)) return REFUSE_FAR;
    if (!draft->fix.converged) return REFUSE_NO_FIX;
    if (!guards->last.given || (!draft->tag_fault && explains(draft, &guards->last))) return PASSED;
    if (draft->tag_fault == REFUSE_STALE || draft->t <= guards->earliest) return draft->tag_fault;
    const double since = draft->t - suspect->track.t;
    const bool is_recent = suspect->given && 0.0 < since && since <= (1.0 + OVERDUE) * suspect->track.period;
    draft->suspect = true;
    return is_recent && explains(draft, suspect) ? PASSED : REFUSE_JUMP;
}

hk_refusal hk_check_plausibility(hk_draft *draft) {
    const hk_refusal fault = implausibility(draft);
    const hk_guards *guards = draft->guards;
    if (!fault)
        draft->trusted = true;
    else if (guards->last.given && could_reach(draft, &guards->last, guards->asked))
        draft->trusted = false; /* the state suits the time that was asked for, so the fault may be in its tag */
    return fault && draft->tag_fault ? draft->tag_fault : fault;
}
