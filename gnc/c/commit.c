/* The last stage, and the only one that changes guidance. It also makes the command. */
#include "stages.h"

static const struct {
    hk_event event;
    hk_count count;
    hk_call call;
} RULES[] = REFUSALS;

static void report(hk_command *command, hk_event event, bool happened) {
    if (happened && command->event_count < HK_MOST_EVENTS) command->events[command->event_count++] = event;
}

static void report_notes(const hk_draft *draft, hk_command *command) {
    for (int i = 0; i < draft->note_count; i++) report(command, draft->notes[i], true);
}

/* The time of the first whose leeway has not begun; or of a burn that an early call has left `due` at this one. */
static double next_node(const hk_draft *draft, const hk_belief *belief, double due) {
    hk_node_at node = hk_node_near(draft, belief, 0);
    if (node.exists && node.t - node.leeway - TIE <= draft->t && draft->t < due && due <= node.t + node.leeway)
        return due;
    if (!node.exists || draft->t >= node.t - node.leeway - TIE) node = hk_node_near(draft, belief, 1);
    return lesser(node.t, draft->table->span[1]);
}

static double next_call(const hk_draft *draft, const hk_belief *belief, hk_call call) {
    const hk_guidance *self = draft->self;
    const hk_guards *guards = draft->guards;
    const double t = draft->t, last = last_time(guards);
    if ((call == CALL_SAME_NODE || call == CALL_NEXT_NODE) && t > last) {
        const hk_node_at node = hk_node_near(draft, belief, 0);
        const double again = t + RETRY_IN_LEEWAY * node.leeway;
        return call == CALL_SAME_NODE && again < node.t + node.leeway - TIE ? again : next_node(draft, belief, NEVER);
    }
    const hk_gains *refined = hk_refined_gains(self, draft->table);
    const hk_track *known = guards->last.given ? &guards->last.track : self->held.anchored ? &self->held.anchor : NULL;
    const double retry = refined ? lesser(RETRY, RETRY_IN_WINDOW * refined->schedule.window) : RETRY;
    double wait = retry * (known ? known->period : draft->table->shortest_period);
    if (draft->pending) wait = lesser(wait, RETRY_IN_WINDOW * draft->manoeuvre.window * draft->table->shortest_period);
    if (call == CALL_TO_CONFIRM)
        wait = lesser(wait, RETRY_IN_TURNING * hk_turning_time(draft->table, draft->fix.state));
    if (draft->trusted) return t + wait;
    if (guards->last.given)
        return (is_below(t, LATEST) && t <= last ? last : guards->asked) + wait; /* a time not in doubt */
    return greater(guards->asked, draft->table->baseline ? draft->table->span[0] : known ? known->t : 0.0) + wait;
}

/* Those from before a flight's first call are not its own. A refused step reports one, and an accepted one notes it. */
static bool missed_manoeuvre(const hk_draft *draft) {
    return draft->passed_by < NEVER && draft->trusted && draft->guards->asked > -NEVER;
}

/* Makes what the step was judged against guidance's own. It comes after the last read of the image, and is false if
 * any of those was damaged: then nothing may change. */
static bool begin_changes(hk_guidance *self, const hk_draft *draft, const hk_belief *belief) {
    if (is_damaged(draft->table)) return false;
    if (draft->guards != &self->guards) self->guards = *draft->guards, self->decisive.given = false;
    if (draft->new_flight) self->timetable = *draft->past_timetable, self->belief.given = self->begun = false;
    if (belief && belief != &self->belief) {
        if (belief->size < self->belief.size) memset(self->belief.covariance, 0, sizeof belief->covariance);
        hk_copy_belief(&self->belief, belief);
    }
    memcpy(self->doubts, draft->doubts, sizeof self->doubts);
    self->watch = draft->watch, self->trust = draft->trust;
    return true;
}

/* This is all that a refused step changes: the fault counters, the next call, the suspect, and the filter. */
RARE static void refused(hk_guidance *self, const hk_draft *draft, hk_refusal refusal, hk_command *command) {
    const hk_event own = RULES[refusal].event;
    const hk_count count = self->mode == HK_GUIDING ? RULES[refusal].count : COUNT_NOT;
    hk_belief *trial = &draft->work->trial;
    const hk_belief *belief = draft->keeps_belief                        ? trial
                              : self->belief.given && !draft->new_flight ? &self->belief
                                                                         : NULL;
    if (belief == &self->belief && draft->settles && belief->burning) {
        hk_copy_belief(trial, belief), belief = trial;
        hk_settle(draft, trial);
    }
    command->next_time =
        lesser(next_call(draft, belief, RULES[refusal].call), draft->trusted ? draft->next_manoeuvre : NEVER);
    report(command, HK_MANOEUVRE_MISSED, self->mode != HK_SAFE && missed_manoeuvre(draft));
    if (!begin_changes(self, draft, belief)) return;
    self->begun = self->begun || draft->keeps_belief;
    self->strikes += count != COUNT_NOT && own;
    self->watch.unconfirmed += refusal == REFUSE_UNCONFIRMED;
    if (count == COUNT_FAILURE) fail(&self->watch, draft->t);
    const double counted = greater(self->strikes, count == COUNT_FAILURE ? self->watch.failures : 0);
    const bool fails = count == COUNT_AT_ONCE || (count != COUNT_NOT && counted >= self->settings.limits.strikes);
    if (self->mode != HK_SAFE) {
        if (!(fails && own)) report_notes(draft, command);
        report(command, own, own);
        report(command, HK_ENTERED_SAFE, fails);
    }
    if (fails) self->mode = HK_SAFE;
    if (draft->trusted) self->guards.asked = greater(self->guards.asked, command->next_time);
    if (draft->suspect) self->guards.suspect = draft->seen;
}

static void report_accepted(const hk_draft *draft, hk_command *command) {
    const hk_fix *fix = &draft->fix;
    copy(command->delta_v, draft->delta_v, 3);
    command->located = true, command->kappa = fix->kappa, command->eta = fix->eta, command->distance = fix->distance;
    hk_state_on(draft->table, &draft->seen.track, command->next_time, command->reference);
    report_notes(draft, command);
    report(command, HK_PAST_END, draft->past_end);
    report(command, HK_MOVE_FINISHED, draft->move_finished);
    report(command, HK_BEYOND_REACH, draft->beyond_reach);
    report(command, HK_DIVERGING, draft->diverging);
    report(command, HK_TABLE_ENDING, draft->table->span[1] - draft->t < ENDING * fix->period - TIE);
    report(command, HK_BURN_MISSED, draft->timetable.missed > draft->past_timetable->missed);
    report(command, HK_MANOEUVRE_MISSED, draft->lost_manoeuvre || missed_manoeuvre(draft));
}

/* In safe mode only the guards and the filter keep up, so that they are ready for a resume. */
static void accepted(hk_guidance *self, hk_draft *draft, hk_command *command) {
    if (draft->manoeuvres) {
        add(draft->delta_v, 1.0, draft->manoeuvre.delta_v, 3);
        draft->timetable.manoeuvred = draft->manoeuvre_time;
    } else if (draft->passed_by < NEVER && self->mode != HK_SAFE) {
        draft->timetable.manoeuvred = draft->passed_by;
    }
    const double t = draft->t, *burn = draft->delta_v;
    const bool is_safe = self->mode == HK_SAFE, burns = burn[0] || burn[1] || burn[2];
    hk_belief *belief = self->settings.filter.given ? &draft->work->trial : NULL;
    hk_guards *guards = &self->guards;
    command->next_time = is_safe ? t + RETRY * draft->fix.period : lesser(draft->next_time, draft->table->span[1]);
    if (draft->next_manoeuvre > draft->timetable.manoeuvred)
        command->next_time = lesser(command->next_time, draft->next_manoeuvre);
    if (belief) {
        belief->burning = burns, belief->burn[0] = t;
        copy(belief->burn + 1, burn, 3);
        const bool leaves_burn = self->mode == HK_GUIDING && !(draft->asks_law || draft->manoeuvres);
        command->next_time = next_node(draft, belief, leaves_burn ? command->next_time : NEVER);
        command->estimate.given = true;
    }
    if (!is_safe) report_accepted(draft, command);
    if (!begin_changes(self, draft, belief)) return;
    guards->earliest = guards->last.given ? lesser(guards->last.track.t, t) : -NEVER;
    guards->last = draft->seen, guards->suspect.given = false;
    guards->asked = command->next_time, guards->expected_at = is_safe ? NEVER : command->next_time;
    copy(guards->expected, command->reference, 6);
    self->timetable = draft->timetable, self->opening = NEVER, self->begun = belief != NULL;
    self->watch.unconfirmed = 0, self->watch.commanded = burns ? t : -NEVER;
    if (is_safe) return;
    if (draft->asks_law && self->mode == HK_GUIDING)
        self->timetable.decided = t, self->timetable.due = draft->next_time;
    if (draft->asks_law) self->decisive = draft->seen;
    self->held = draft->held, self->strikes = 0;
}

void hk_commit(hk_guidance *self, hk_draft *draft, hk_refusal refusal, hk_command *command) {
    if (draft->new_flight && refusal && !self->settings.filter.given) { /* the old flight goes on */
        refusal = REFUSE_OUT_OF_ORDER, draft->trusted = draft->suspect = draft->new_flight = false;
        draft->guards = &self->guards, draft->watch = self->watch, draft->trust = self->trust;
    }
    if (refusal)
        refused(self, draft, refusal, command);
    else
        accepted(self, draft, command);
    command->mode = self->mode;
    hk_seal(self);
}
