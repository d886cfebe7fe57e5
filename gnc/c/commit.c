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

/* The time of the first whose leeway has not begun. */
static double next_node(const hk_draft *draft, const hk_belief *belief) {
    hk_node_at node = hk_node_near(draft, belief, 0);
    if (!node.exists || draft->t >= node.t - node.leeway) node = hk_node_near(draft, belief, 1);
    return lesser(node.t, draft->table->span[1]);
}

static double next_call(const hk_guidance *self, const hk_draft *draft, hk_call call) {
    const hk_guards *guards = &self->guards;
    const hk_belief *belief = self->belief.given ? &self->belief : NULL;
    const double t = draft->t, last = last_time(guards);
    if (call != CALL_SOON && t > last) {
        const hk_node_at node = hk_node_near(draft, belief, 0);
        const double again = t + RETRY_IN_LEEWAY * node.leeway;
        return call == CALL_SAME_NODE && again < node.t + node.leeway ? again : next_node(draft, belief);
    }
    const hk_gains *refined = hk_refined_gains(self, draft->table);
    const hk_track *known = guards->last.given ? &guards->last.track : self->held.anchored ? &self->held.anchor : NULL;
    const double retry = refined ? lesser(RETRY, RETRY_IN_WINDOW * refined->schedule.window) : RETRY;
    const double wait = retry * (known ? known->period : draft->table->shortest_period);
    if (draft->trusted) return t + wait;
    if (guards->last.given) return (t <= last ? last : guards->asked) + wait; /* from a time that is not in doubt */
    return greater(guards->asked, draft->table->baseline ? draft->table->span[0] : known ? known->t : 0.0) + wait;
}

/* This is all that a refused step changes: the fault counter, the next call, the suspect, and the filter. */
static void refused(hk_guidance *self, const hk_draft *draft, hk_refusal refusal, hk_command *command) {
    const hk_event own = RULES[refusal].event;
    const bool counts = self->mode == HK_GUIDING && RULES[refusal].count != COUNT_NOT;
    if (draft->keeps_belief)
        self->belief = draft->work->trial, self->begun = true;
    else if (draft->settles && self->belief.given)
        hk_settle(draft, &self->belief);
    self->strikes += counts && own;
    const bool fails = counts && (RULES[refusal].count == COUNT_AT_ONCE || self->strikes >= self->settings.limits.strikes);
    if (self->mode != HK_SAFE) {
        if (!(fails && own)) report_notes(draft, command);
        report(command, own, own);
        report(command, HK_ENTERED_SAFE, fails);
    }
    command->next_time = next_call(self, draft, RULES[refusal].call);
    if (fails) self->mode = HK_SAFE;
    if (draft->trusted) self->guards.asked = greater(self->guards.asked, command->next_time);
    if (draft->suspect) self->guards.suspect = draft->seen;
}

/* In safe mode only the guards and the filter keep up, so that they are ready for a resume. */
static void accepted(hk_guidance *self, const hk_draft *draft, hk_command *command) {
    const hk_fix *fix = &draft->fix;
    const double t = draft->t, *burn = draft->delta_v, end = draft->table->span[1];
    const bool missed = draft->timetable.missed > self->timetable.missed;
    hk_guards *guards = &self->guards;
    command->next_time = self->mode == HK_SAFE ? t + RETRY * fix->period : lesser(draft->next_time, end);
    if (self->settings.filter.given) {
        self->belief = draft->work->trial, self->begun = command->estimate.given = true;
        self->belief.burning = burn[0] || burn[1] || burn[2], self->belief.burn[0] = t;
        copy(self->belief.burn + 1, burn, 3);
        command->next_time = next_node(draft, &self->belief);
    }
    guards->earliest = guards->last.given ? lesser(guards->last.track.t, t) : -NEVER;
    guards->last = draft->seen, guards->suspect.given = false;
    guards->asked = command->next_time, guards->expected_at = NEVER;
    self->timetable = draft->timetable, self->opening = NEVER;
    if (self->mode == HK_SAFE) return;
    if (draft->asks_law && self->mode == HK_GUIDING) self->timetable.decided = t, self->timetable.due = draft->next_time;
    if (draft->asks_law) self->decisive = draft->seen;
    self->held = draft->held, self->strikes = 0;
    hk_state_on(draft->table, &draft->seen.track, command->next_time, guards->expected);
    guards->expected_at = command->next_time;

    copy(command->delta_v, burn, 3);
    copy(command->reference, guards->expected, 6);
    command->located = true, command->kappa = fix->kappa, command->eta = fix->eta, command->distance = fix->distance;
    report_notes(draft, command);
    report(command, HK_PAST_END, draft->past_end);
    report(command, HK_MOVE_FINISHED, draft->move_finished);
    report(command, HK_BEYOND_REACH, draft->beyond_reach);
    report(command, HK_TABLE_ENDING, end - t < ENDING * fix->period);
    report(command, HK_BURN_MISSED, missed);
}

void hk_commit(hk_guidance *self, hk_draft *draft, hk_refusal refusal, hk_command *command) {
    if (draft->new_flight && refusal && !self->settings.filter.given) { /* the old flight goes on */
        refusal = REFUSE_OUT_OF_ORDER, draft->trusted = draft->suspect = false;
    } else if (draft->new_flight) {
        self->guards = *draft->guards, self->timetable = *draft->past_timetable;
        self->decisive.given = self->belief.given = self->begun = false;
    }
    memcpy(self->doubts, draft->doubts, sizeof self->doubts);
    if (refusal)
        refused(self, draft, refusal, command);
    else
        accepted(self, draft, command);
    command->mode = self->mode;
}
