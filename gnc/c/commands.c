/* What comes between steps: starting, resuming, moving, and changing the settings or the table. */
#include "navigation.h"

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

static bool is_measurement(const hk_measurement *known) {
    return !known->given || (is_below(known->t, LATEST) && are_below(known->state, 6, FARTHEST));
}

static bool is_belief(const hk_belief *belief) {
    bool sound = is_below(belief->t, LATEST) && is_below(belief->eta, LATEST) && is_below(belief->counted, LATEST) &&
                 are_below(belief->mean, HK_SIZE, FARTHEST) && are_below(belief->trend, 6, 1e30) &&
                 (!belief->burning || are_below(belief->burn, 4, LATEST)) && 0 <= belief->burn_count &&
                 belief->burn_count <= HK_MOST_BURNS;
    for (int i = 0; sound && i < belief->burn_count; i++) sound = are_below(belief->burns[i], 4, LATEST);
    for (int i = 0; sound && i < HK_SIZE; i++) sound = are_below(belief->covariance[i], HK_SIZE, 1e30);
    return sound;
}

/* A time may be infinite, for none. */
static bool is_sound(const hk_memory *memory) {
    const hk_timetable *timetable = &memory->timetable;
    const double times[] = {memory->earliest,        memory->asked,           -memory->opening,
                            timetable->decided,      timetable->due,          timetable->served,
                            timetable->manoeuvred,   memory->watch.failed_at, memory->watch.commanded,
                            memory->trust.state_tag};
    bool sound = is_measurement(&memory->last) && is_measurement(&memory->suspect) &&
                 is_measurement(&memory->decisive) && memory->strikes >= 0 && timetable->missed >= 0 &&
                 is_below(memory->watch.peak, NEVER) && is_below(memory->trust.evidence, 1e30) &&
                 are_below(memory->trust.scales, HK_SCALES, 1e30);
    for (size_t i = 0; i < sizeof times / sizeof *times; i++)
        sound = sound && (is_below(times[i], 2.0 * LATEST) || is_exactly(times[i], -NEVER));
    for (int i = 0; i < READINGS; i++) sound = sound && memory->doubts[i] >= 0;
    return sound && (!memory->belief.given || is_belief(&memory->belief));
}

static hk_status recall(hk_guidance *self, const hk_table *table, const hk_memory *memory) {
    if (!is_sound(memory)) return HK_DAMAGED;
    self->held.provisional = memory->provisional && !table->baseline;
    self->guards.last = relocated(self, table, &memory->last);
    self->guards.suspect = relocated(self, table, &memory->suspect);
    self->decisive = relocated(self, table, &memory->decisive);
    self->guards.earliest = memory->earliest, self->guards.asked = memory->asked, self->opening = memory->opening;
    self->timetable = memory->timetable, self->watch = memory->watch;
    self->strikes = memory->strikes < INT32_MAX ? memory->strikes : INT32_MAX - 1;
    if (self->settings.filter.given) {
        self->belief = memory->belief, self->begun = memory->belief.given;
        memcpy(self->doubts, memory->doubts, sizeof self->doubts);
        if (memory->trust.scales[0] >= 1.0) self->trust = memory->trust; /* or a host has left it as zeros */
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
        bool found = false;
        for (int32_t node = 0; node < nodes->count; node++)
            found = found || same_phase(hk_asked_phase(law, i), nodes->phases[node]);
        if (!found) return HK_NO_MAPS;
    }
    return HK_OK;
}

RARE static hk_status prepare(hk_guidance *self, const hk_table *table, const hk_target *target,
                              const hk_memory *memory) {
    hk_law *law = &self->settings.law;
    if (hk_out_of_range(&self->settings)) return HK_BAD_SETTING;
    if (law->name == HK_OPTIMAL && (self->gains = hk_gains_for(table, law)) < 0) return HK_NO_GAINS;
    self->hold = table->baseline || law->name == HK_TRACKING ? HK_PHASE : law->name == HK_PD ? HK_FAMILY : law->hold;
    self->checksum = table->checksum, self->monitor = hk_monitor_of(table, &self->settings.limits);
    self->guards = (hk_guards)NO_GUARDS, self->timetable = (hk_timetable)NO_TIMETABLE;
    self->watch = (hk_watch)NO_WATCH, self->trust = hk_full_trust(), self->opening = NEVER;
    hk_status status = hk_held_for(table, self->hold, target, &self->held);
    if (status == HK_OK && memory) status = recall(self, table, memory);
    if (status == HK_OK && self->settings.filter.given) status = require_maps(self, table);
    if (!self->belief.given) memset(&self->belief, 0, sizeof self->belief);
    if (status == HK_OK && self->belief.given) {
        hk_kalman kalman;
        hk_open_kalman(&kalman, self, table, NULL);
        self->belief.given = hk_adopted(&kalman, &self->belief);
    }
    return status;
}

/* New guidance is made in a spare, so that a failure leaves the old flying. `target` is the orbit that it holds. */
static hk_status begin(hk_guidance *spare, const hk_table *table, const hk_settings *settings, const hk_target *target,
                       hk_mode mode, const hk_memory *memory) {
    memset(spare, 0, sizeof *spare);
    spare->settings = *settings;
    spare->mode = ready(spare, mode);
    return prepare(spare, table, target, memory);
}

static hk_status adopt(hk_guidance *guidance, hk_guidance *spare, const hk_table *table, hk_status status) {
    if (is_damaged(table)) return HK_DAMAGED;
    if (status != HK_OK) return status;
    hk_seal(spare);
    memcpy(guidance, spare, sizeof *guidance);
    return HK_OK;
}

RARE hk_status hk_start(hk_guidance *guidance, const hk_table *table, const hk_settings *settings, hk_mode mode,
                   const hk_memory *memory) {
    hk_guidance spare;
    hk_view view;
    const hk_status status = hk_open(&view, table, NULL);
    if (status != HK_OK) return status;
    return adopt(guidance, &spare, &view.table, begin(&spare, &view.table, settings, &settings->target, mode, memory));
}

/* The guards stay, but two measurements that agree may now set the clock back. */
RARE void hk_resume(hk_guidance *guidance) {
    if (hk_state_status(guidance) != HK_OK || guidance->mode != HK_SAFE) return;
    guidance->mode = ready(guidance, HK_STANDBY);
    guidance->strikes = 0, guidance->guards.earliest = -NEVER, guidance->watch = (hk_watch)NO_WATCH;
    memset(guidance->doubts, 0, sizeof guidance->doubts);
    hk_seal(guidance);
}

RARE hk_status hk_move(hk_guidance *guidance, const hk_table *table, double kappa, double rate) {
    hk_view view;
    hk_goal goal;
    hk_status status = hk_open(&view, table, guidance);
    if (status != HK_OK) return status;
    status =
        guidance->settings.filter.given ? HK_CANNOT_MOVE : hk_goal_at(&view.table, guidance->hold, kappa, rate, &goal);
    if (view.audit.damaged || status != HK_OK) return view.audit.damaged ? HK_DAMAGED : status;
    guidance->held.goal = goal;
    hk_seal(guidance);
    return HK_OK;
}

static hk_measurement measurement(const hk_observation *seen) {
    hk_measurement found = {seen->given, seen->track.t, {0.0}};
    copy(found.state, seen->state, 6);
    return found;
}

RARE void hk_remember(const hk_guidance *guidance, hk_memory *memory) {
    const hk_guards *guards = &guidance->guards;
    if (hk_state_status(guidance) == HK_DAMAGED) {
        *memory = (hk_memory){.strikes = -1}; /* which hk_start refuses */
        return;
    }
    memory->last = measurement(&guards->last), memory->suspect = measurement(&guards->suspect);
    memory->decisive = measurement(&guidance->decisive);
    memory->earliest = guards->earliest, memory->asked = guards->asked, memory->opening = guidance->opening;
    memory->strikes = guidance->strikes, memory->timetable = guidance->timetable;
    memory->provisional = guidance->held.provisional, memory->goal = guidance->held.goal;
    memory->belief = guidance->belief, memory->watch = guidance->watch, memory->trust = guidance->trust;
    memcpy(memory->doubts, guidance->doubts, sizeof memory->doubts);
}

/* The guards and the burns served stay. The held orbit goes, and another law starts at once. */
void hk_reconfigured(hk_memory *memory, bool same_law, double opening) {
    memory->earliest = -NEVER, memory->opening = opening;
    memory->provisional = memory->goal.given = false;
    if (!same_law) memory->timetable.due = -NEVER;
}

/* What would hold this orbit again, in this table or another. */
RARE void hk_held_target(const hk_guidance *guidance, const hk_table *table, hk_target *target) {
    const hk_held *held = &guidance->held;
    target->given = held->anchored && !table->baseline, target->has_goal = target->given && held->goal.given;
    target->t = held->anchor.t, target->rate = held->goal.rate;
    copy(target->state, held->state, 6);
    copy(target->goal, held->goal.state, 6);
}

static bool are_same(const double *a, const double *b, int count) { return !memcmp(a, b, (size_t)count * sizeof *a); }

static bool is_new_target(const hk_target *given, const hk_target *before) {
    return given->given &&
           !(before->given && is_exactly(given->t, before->t) && are_same(given->state, before->state, 6) &&
             given->has_goal == before->has_goal && (!given->has_goal || are_same(given->goal, before->goal, 6)));
}

static bool is_same_law(const hk_law *a, const hk_law *b) {
    return a->name == b->name && a->eta_step == b->eta_step && a->phase_count == b->phase_count &&
           are_same(a->phases, b->phases, a->phase_count);
}

RARE hk_status hk_configure(hk_guidance *guidance, const hk_table *table, const hk_settings *settings) {
    hk_guidance spare;
    hk_memory memory;
    hk_view view;
    hk_target target = settings->target;
    hk_status status = hk_open(&view, table, guidance);
    if (status != HK_OK || hk_out_of_range(settings)) return status != HK_OK ? status : HK_BAD_SETTING;
    hk_remember(guidance, &memory);
    if (is_new_target(&target, &guidance->settings.target))
        hk_reconfigured(&memory, true, target.t);
    else if (guidance->held.anchored)
        hk_held_target(guidance, table, &target);
    memory.goal.given = memory.goal.given && !guidance->held.anchored; /* an anchored move goes on in the target */
    status = begin(&spare, &view.table, settings, &target, guidance->mode, &memory);
    if (status == HK_OK && !is_same_law(&spare.settings.law, &guidance->settings.law)) spare.timetable.due = -NEVER;
    return adopt(guidance, &spare, &view.table, status);
}

/* Whether the next table has the orbit that the spacecraft was last seen on. */
static hk_status takes_over(const hk_guidance *successor, const hk_table *next, const hk_guidance *guidance,
                            const hk_table *table) {
    const hk_observation *before = &guidance->guards.last, *after = &successor->guards.last;
    const hk_track start = {0.0, before->track.kappa, 0.0, 1.0};
    double state[6];
    hk_fix fix;
    if (next->baseline) {
        const bool covers = guidance->mode != HK_GUIDING || within(before->track.t, next->span);
        return covers && after->distance <= before->distance + guidance->monitor.jump ? HK_OK : HK_NOT_COVERED;
    }
    hk_state_on(table, &start, 0.0, state);
    return hk_member_through(next, state, &fix);
}

RARE hk_status hk_on(hk_guidance *successor, const hk_table *next, const hk_guidance *guidance, const hk_table *table,
                hk_memory *memory) {
    hk_guidance spare;
    hk_view view, old;
    hk_target target;
    hk_status status = hk_open(&old, table, guidance);
    if (status == HK_OK) status = hk_open(&view, next, NULL);
    if (status != HK_OK) return status;
    const bool burns = guidance->settings.law.name != HK_COAST;
    const bool same = next->mu == table->mu && next->length_km == table->length_km && next->time_s == table->time_s &&
                      next->secondary_radius_km == table->secondary_radius_km && next->baseline == table->baseline;
    if (burns && !same) return HK_OTHER_SYSTEM;
    hk_held_target(guidance, table, &target);
    target.given = target.given && same;
    hk_remember(guidance, memory);
    status = begin(&spare, &view.table, &guidance->settings, &target, guidance->mode, same ? memory : NULL);
    if (status == HK_OK && guidance->guards.last.given && burns)
        status = takes_over(&spare, &view.table, guidance, &old.table);
    return adopt(successor, &spare, &view.table, old.audit.damaged ? HK_DAMAGED : status);
}
