/* The guidance step: a measurement in, a burn and the next call time out. */
#include "internal.h"

#define RETRY 0.01     /* of a period: the wait after a step that was refused */
#define WARNING 2.0    /* revolutions before a baseline's end */
#define AGREEMENT 0.25 /* these three are of the guard on a law's reach, as in gnc/guidance/reach.py */
#define NOISE 0.005
#define WINDOWS 1.5

double hk_last_time(const hk_guidance *self) { return self->guards.last.given ? self->guards.last.track.t : -NEVER; }

void hk_forget(hk_guidance *self) {
    self->guards.last.given = self->guards.suspect.given = self->decisive.given = false;
    self->guards.earliest = self->guards.asked = -NEVER;
    self->guards.expected_at = NEVER;
    self->timetable = (hk_timetable){-NEVER, -NEVER, -NEVER, 0};
}

void hk_report(hk_command *command, hk_event event) {
    if (command->event_count < HK_MOST_EVENTS) command->events[command->event_count++] = event;
}

/* A tag that is not `trusted` has no say in when the host is told to call again. */
void hk_refuse(hk_guidance *self, const hk_table *table, double t, hk_event fault, bool trusted, hk_command *command) {
    hk_guards *guards = &self->guards;
    const hk_gains *refined = hk_refined_gains(self, table);
    const hk_track *known = guards->last.given ? &guards->last.track : self->held.anchored ? &self->held.anchor : NULL;
    const double retry = refined ? lesser(RETRY, 0.4 * refined->schedule.window) : RETRY;
    const double wait = retry * (known ? known->period : table->shortest_period);
    if (trusted) {
        command->next_time = t + wait;
        guards->asked = greater(guards->asked, command->next_time);
    } else if (guards->last.given) {
        command->next_time = (t <= hk_last_time(self) ? hk_last_time(self) : guards->asked) + wait;
    } else {
        command->next_time = greater(guards->asked, table->baseline ? table->span[0] : known ? known->t : 0.0) + wait;
    }
    if (self->mode != HK_SAFE) hk_report(command, fault);
    const bool fatal = trusted && fault == HK_TABLE_EXPIRED;
    if (self->mode == HK_GUIDING && (++self->strikes >= self->settings.limits.strikes || fatal)) {
        self->mode = HK_SAFE;
        hk_report(command, HK_ENTERED_SAFE);
    }
}

/* What a step would keep and command. None of it is kept unless the law, if it is asked, has a usable answer. */
typedef struct {
    hk_held held;
    hk_observation seen;
    hk_fix fix;
    hk_timetable timetable;
    double delta_v[3], next_time;
    bool move_finished, beyond_reach;
} draft;

/* Past the law's reach, a burn needs two measurements that ask for much the same, in each order. */
static hk_event unless_borne_out(hk_guidance *self, const hk_table *table, const hk_situation *now, const draft *step) {
    hk_guards *guards = &self->guards;
    const hk_observation *earlier = guards->suspect.given ? &guards->suspect : &guards->last;
    const hk_track *track = &earlier->track;
    const double age = now->t - track->t, oldest = WINDOWS * table->gains[self->gains].schedule.window * now->period;
    bool agreed = earlier->given && 0.0 < age && age <= oldest;
    for (int order = 1; agreed && order <= self->settings.law.order; order++) {
        double point[6], burn[3], other[3];
        hk_state_on(table, track, track->t, point);
        const hk_situation then = {track->t, track->kappa, track->eta, now->period, earlier->state, point, now->issued};
        if (!(hk_recover(self, table, now, order, burn) && hk_recover(self, table, &then, order, other)))
            return HK_LAW_FAILED;
        agreed = apart(burn, other) <= AGREEMENT * norm(burn) + NOISE * self->monitor.burn;
    }
    if (agreed) return HK_NO_EVENT;
    guards->suspect = step->seen;
    return HK_BEYOND_REACH;
}

/* Ask the law. Returns why the step is refused, if it is. */
static hk_event ask(hk_guidance *self, const hk_table *table, const double state[6], draft *step) {
    const hk_observation *decisive = &self->decisive;
    const hk_gains *refined = hk_refined_gains(self, table);
    const hk_law *law = &self->settings.law;
    const hk_fix *fix = &step->fix;
    const double t = step->seen.track.t;
    double issued[6], eta_step;
    if (step->held.goal.given && step->held.anchored && decisive->given && !step->held.provisional) {
        hk_advance(table, &step->held, t, greater(t - decisive->track.t, 0.0));
        step->fix = hk_reference_fix(table, self->hold, &step->held, t, state, &step->seen.track);
        step->seen = hk_observation_of(t, state, fix);
        step->move_finished = !step->held.goal.given;
    }
    const bool compares = decisive->given && law->name == HK_PD;
    if (compares) hk_predicted(&self->guards, table, decisive, t, issued);
    const hk_situation now = {t, fix->kappa, fix->eta, fix->period, state, fix->state, compares ? issued : NULL};
    if (!hk_decide(self, table, &now, step->delta_v, &eta_step)) return HK_LAW_FAILED;

    step->beyond_reach = refined && !hk_covers(refined, fix->kappa, law->order, fix->distance, norm(step->delta_v));
    if (step->beyond_reach) {
        if (!hk_recover(self, table, &now, law->order, step->delta_v)) return HK_LAW_FAILED;
        const hk_event fault = self->settings.filter.given ? HK_NO_EVENT : unless_borne_out(self, table, &now, step);
        if (fault) return fault;
    }
    /* An early call does not bring the later ones forward. A schedule's steps end at its phases in any case. */
    const double start = law->name == HK_OPTIMAL || self->mode != HK_GUIDING ? t : greater(t, step->timetable.due);
    step->next_time = start + eta_step * fix->period;
    if (!(start < step->next_time && step->next_time < NEVER)) return HK_LAW_FAILED;
    if (!(norm(step->delta_v) <= self->monitor.burn)) return HK_BURN_LIMIT;
    if (self->mode == HK_GUIDING) step->timetable.decided = t, step->timetable.due = step->next_time;
    self->decisive = step->seen;
    return HK_NO_EVENT;
}

/* On a plausible measurement. */
static void act(hk_guidance *self, const hk_table *table, const double state[6], draft *step, hk_command *command) {
    const double t = step->seen.track.t;
    const bool asking = hk_consult(self, table, &step->seen.track, &step->timetable), past_end = step->fix.at_end;
    step->held.provisional = !step->held.anchored && self->hold != HK_FAMILY;
    if (step->held.provisional) {
        step->held.anchored = true;
        step->held.anchor = step->seen.track;
        copy(step->held.state, step->fix.state, 6);
    }
    if (self->mode == HK_SAFE) { /* the guards keep up, so that they are ready for a resume */
        command->next_time = t + RETRY * step->fix.period;
        hk_accept(&self->guards, &step->seen, command->next_time, NULL);
        self->timetable = step->timetable, self->opening = NEVER;
        return;
    }

    step->next_time = step->timetable.due;
    const hk_event fault = asking ? ask(self, table, state, step) : HK_NO_EVENT;
    if (fault) {
        hk_refuse(self, table, t, fault, true, command);
        return;
    }
    if (past_end) hk_report(command, HK_PAST_END);
    if (step->move_finished) hk_report(command, HK_MOVE_FINISHED);
    if (step->beyond_reach) hk_report(command, HK_BEYOND_REACH);
    if (table->span[1] - t < WARNING * step->fix.period) hk_report(command, HK_TABLE_ENDING);
    if (step->timetable.missed > self->timetable.missed) hk_report(command, HK_BURN_MISSED);

    copy(command->delta_v, step->delta_v, 3);
    command->next_time = lesser(step->next_time, table->span[1]);
    command->located = true;
    command->kappa = step->fix.kappa, command->eta = step->fix.eta, command->distance = step->fix.distance;
    hk_state_on(table, &step->seen.track, command->next_time, command->reference);
    hk_accept(&self->guards, &step->seen, command->next_time, command->reference);
    self->held = step->held, self->timetable = step->timetable, self->opening = NEVER, self->strikes = 0;
}

/* On a state whose tag has been screened: one that was measured, or a filter's estimate. */
void hk_guide(hk_guidance *self, const hk_table *table, const hk_input *input, const double state[6],
              hk_command *command) {
    const double t = input->t;
    const hk_event mistimed = hk_mistimed(&self->guards, input);
    if (!(dot(state, state, 6) < square(FARTHEST))) {
        hk_refuse(self, table, t, HK_NOT_FINITE, !mistimed, command);
    } else if (!(table->span[0] <= t && t < table->span[1])) {
        hk_refuse(self, table, t, HK_TABLE_EXPIRED, !mistimed && self->guards.asked >= table->span[1], command);
    } else {
        draft step = {.held = self->held};
        step.fix = hk_guards_locate(self, table, &step.held, t, state);
        step.seen = hk_observation_of(t, state, &step.fix);
        const hk_event fault = hk_implausible(self, table, &step.seen, &step.fix, mistimed);
        if (fault)
            hk_refuse(self, table, t, fault, !(mistimed || hk_is_as_asked(self, table, state)), command);
        else
            act(self, table, state, &step, command);
    }
}

/* Time starts again at a new target's own. Nothing is forgotten unless this measurement is accepted. */
static void first_of_a_flight(hk_guidance *self, const hk_table *table, const hk_input *input, hk_command *command) {
    const hk_guards guards = self->guards;
    const hk_timetable timetable = self->timetable;
    const hk_observation decisive = self->decisive;
    const hk_mode mode = self->mode;
    const int32_t strikes = self->strikes;
    hk_forget(self);
    hk_guide(self, table, input, input->readings[HK_STATE], command);
    if (self->guards.last.given) return;
    self->guards = guards, self->timetable = timetable, self->decisive = decisive;
    self->mode = mode, self->strikes = strikes, command->event_count = 0;
    hk_refuse(self, table, input->t, HK_OUT_OF_ORDER, false, command);
}

hk_status hk_step(hk_guidance *guidance, const hk_table *table, const hk_input *input, hk_command *command,
                  hk_workspace *work) {
    memset(command, 0, sizeof *command);
    if (!table->regions || guidance->checksum != table->checksum) return HK_OTHER_TABLE;
    if (!(guidance->settings.filter.given || input->has[HK_STATE])) return HK_NEEDS_STATE;
    const hk_event fault = hk_screen_time(&guidance->monitor, input);
    if (fault)
        hk_refuse(guidance, table, input->t, fault, false, command);
    else if (guidance->settings.filter.given)
        hk_navigate(guidance, table, input, command, work);
    else if (input->t == guidance->opening && input->t < hk_last_time(guidance))
        first_of_a_flight(guidance, table, input, command);
    else
        hk_guide(guidance, table, input, input->readings[HK_STATE], command);
    command->mode = guidance->mode;
    return HK_OK;
}
