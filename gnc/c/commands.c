/* What comes between steps: starting, resuming, moving, and changing the settings or the table. */
#include "internal.h"

/* Safe mode stays. Otherwise guidance guides if it has a law that burns. */
static hk_mode ready(const hk_guidance *self, hk_mode mode) {
    return mode == HK_SAFE ? HK_SAFE : self->settings.law.name == HK_COAST ? HK_STANDBY : HK_GUIDING;
}

/* An earlier measurement in this table. One from outside a baseline's span is taken to have been on it. */
static hk_observation relocated(const hk_guidance *self, const hk_table *table, const hk_measurement *known) {
    const hk_track *anchor = &self->held.anchor;
    if (!known->given) return (hk_observation){.given = false};
    if (self->held.anchored && !within(known->t, table->span)) {
        const hk_fix on = {.kappa = anchor->kappa, .eta = eta_at(anchor, known->t), .period = anchor->period};
        return observation_of(known->t, known->state, &on);
    }
    const hk_fix fix = hk_reference_fix(table, self->hold, &self->held, known->t, known->state, NULL);
    return observation_of(known->t, known->state, &fix);
}

static hk_status recall(hk_guidance *self, const hk_table *table, const hk_memory *memory) {
    self->held.provisional = memory->provisional && !table->baseline;
    self->guards.last = relocated(self, table, &memory->last);
    self->guards.suspect = relocated(self, table, &memory->suspect);
    self->decisive = relocated(self, table, &memory->decisive);
    self->guards.earliest = memory->earliest, self->guards.asked = memory->asked, self->opening = memory->opening;
    self->timetable = memory->timetable;
    self->strikes = memory->strikes < INT32_MAX ? memory->strikes : INT32_MAX - 1;
    if (self->settings.filter.given) {
        self->belief = memory->belief, self->begun = memory->belief.given;
        memcpy(self->doubts, memory->doubts, sizeof self->doubts);
    }
    const hk_goal *goal = &memory->goal;
    return goal->given ? hk_goal_through(table, self->hold, goal->state, goal->rate, &self->held.goal) : HK_OK;
}

static hk_status require_maps(const hk_guidance *self, const hk_table *table) {
    const hk_schedule *nodes = &table->maps.schedule;
    const hk_law *law = &self->settings.law;
    if (!self->held.anchored || self->held.goal.given || hk_asked_at(law) < 0) return HK_BAD_SETTING;
    double ours[6], theirs[6];
    if (!nodes->count || hk_state(table, table->maps.kappa, table->eta_range[0], theirs) != HK_OK ||
        hk_state(table, self->held.anchor.kappa, table->eta_range[0], ours) != HK_OK ||
        apart(ours, theirs) > SAME_MEMBER * table->hill_radius)
        return HK_NO_MAPS;
    for (int32_t i = 0; i < hk_asked_at(law); i++) {
        const double phase = hk_asked_phase(law, i);
        if (!same_phase(phase, hk_schedule_eta(nodes, hk_nearest(nodes, phase)))) return HK_NO_MAPS;
    }
    return HK_OK;
}

/* From settings that are in place already. */
static hk_status begin(hk_guidance *self, const hk_table *table, hk_mode mode, const hk_memory *memory) {
    hk_law *law = &self->settings.law;
    if (!table->regions) return HK_NOT_AN_IMAGE;
    if (!hk_are_sound(&self->settings)) return HK_BAD_SETTING;
    if (law->name == HK_OPTIMAL && (self->gains = hk_gains_for(table, law)) < 0) return HK_NO_GAINS;
    self->hold = table->baseline || law->name == HK_TRACKING ? HK_PHASE : law->name == HK_PD ? HK_FAMILY : law->hold;
    self->monitor = hk_monitor_of(table, &self->settings.limits);
    self->mode = ready(self, mode), self->opening = NEVER;
    self->guards = (hk_guards)NO_GUARDS, self->timetable = (hk_timetable)NO_TIMETABLE;
    hk_status status = hk_held_for(table, self->hold, &self->settings.target, &self->held);
    if (status == HK_OK && memory) status = recall(self, table, memory);
    if (status == HK_OK && self->settings.filter.given) status = require_maps(self, table);
    if (status != HK_OK) return status;
    if (self->belief.given) {
        const hk_kalman kalman = hk_kalman_of(self, table, NULL);
        self->belief.given = hk_adopted(&kalman, &self->belief);
    }
    self->checksum = table->checksum; /* last, so that no step is taken by guidance that failed to start */
    return HK_OK;
}

hk_status hk_start(hk_guidance *guidance, const hk_table *table, const hk_settings *settings, hk_mode mode,
                   const hk_memory *memory) {
    memset(guidance, 0, sizeof *guidance);
    guidance->checksum = ~table->checksum;
    guidance->settings = *settings;
    return begin(guidance, table, mode, memory);
}

/* The guards stay, but two measurements that agree may now set the clock back. */
void hk_resume(hk_guidance *guidance) {
    if (guidance->mode != HK_SAFE) return;
    guidance->mode = ready(guidance, HK_STANDBY);
    guidance->strikes = 0, guidance->guards.earliest = -NEVER;
    memset(guidance->doubts, 0, sizeof guidance->doubts);
}

/* Along the family to another member, by at most `rate` in kappa each revolution. */
hk_status hk_move(hk_guidance *guidance, const hk_table *table, double kappa, double rate) {
    if (guidance->checksum != table->checksum) return HK_OTHER_TABLE;
    if (guidance->settings.filter.given) return HK_CANNOT_MOVE;
    return hk_goal_at(table, guidance->hold, kappa, rate, &guidance->held.goal);
}

static hk_measurement measurement(const hk_observation *seen) {
    hk_measurement found = {seen->given, seen->track.t, {0.0}};
    copy(found.state, seen->state, 6);
    return found;
}

void hk_remember(const hk_guidance *guidance, hk_memory *memory) {
    const hk_guards *guards = &guidance->guards;
    memory->last = measurement(&guards->last), memory->suspect = measurement(&guards->suspect);
    memory->decisive = measurement(&guidance->decisive);
    memory->earliest = guards->earliest, memory->asked = guards->asked, memory->opening = guidance->opening;
    memory->strikes = guidance->strikes, memory->timetable = guidance->timetable;
    memory->provisional = guidance->held.provisional, memory->goal = guidance->held.goal;
    memory->belief = guidance->belief;
    memcpy(memory->doubts, guidance->doubts, sizeof memory->doubts);
}

/* The guards and the burns served stay. The held orbit goes, and another law starts at once. */
void hk_reconfigured(hk_memory *memory, bool same_law, double opening) {
    memory->earliest = -NEVER, memory->opening = opening;
    memory->provisional = memory->goal.given = false;
    if (!same_law) memory->timetable.due = -NEVER;
}

/* What would hold this orbit again, in this table or another. */
void hk_held_target(const hk_guidance *guidance, const hk_table *table, hk_target *target) {
    const hk_held *held = &guidance->held;
    target->given = held->anchored && !table->baseline, target->has_goal = target->given && held->goal.given;
    target->t = held->anchor.t, target->rate = held->goal.rate;
    copy(target->state, held->state, 6);
    copy(target->goal, held->goal.state, 6);
}

hk_status hk_on(hk_guidance *successor, const hk_table *next, const hk_guidance *guidance, const hk_table *table,
                hk_memory *memory) {
    const bool burns = guidance->settings.law.name != HK_COAST;
    const bool same = next->mu == table->mu && next->length_km == table->length_km && next->time_s == table->time_s &&
                      next->secondary_radius_km == table->secondary_radius_km && next->baseline == table->baseline;
    memset(successor, 0, sizeof *successor);
    successor->checksum = ~next->checksum;
    if (guidance->checksum != table->checksum) return HK_OTHER_TABLE;
    if (burns && !same) return HK_OTHER_SYSTEM;
    successor->settings = guidance->settings;
    hk_held_target(guidance, table, &successor->settings.target);
    successor->settings.target.given &= same;
    hk_remember(guidance, memory);
    hk_status status = begin(successor, next, guidance->mode, same ? memory : NULL);

    const hk_observation *before = &guidance->guards.last, *after = &successor->guards.last;
    if (status != HK_OK || !(before->given && burns)) return status;
    if (!next->baseline) {
        const hk_track start = {0.0, before->track.kappa, 0.0, 1.0};
        double state[6];
        hk_fix fix;
        hk_state_on(table, &start, 0.0, state);
        status = hk_member_through(next, state, &fix);
    } else if ((guidance->mode == HK_GUIDING && !within(before->track.t, next->span)) ||
               after->distance > before->distance + guidance->monitor.jump) {
        status = HK_NOT_COVERED;
    }
    if (status != HK_OK) successor->checksum = ~next->checksum;
    return status;
}
