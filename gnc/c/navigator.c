/* Guidance behind the filter: raw measurements in, and the ordinary step on their estimate. */
#include "internal.h"

#define MOST_DOUBTS 8    /* readings of one sensor that are refused in a row, before safe mode */
#define RETRY 0.1        /* of a node's leeway */
#define SAME_MEMBER 3e-4 /* in Hill radii */

/* One step's own facts. Its events wait here, since a step with a wrong tag reports none of them. */
typedef struct {
    hk_guidance *self;
    const hk_input *input;
    hk_command *command;
    hk_kalman kalman;
    hk_event mistimed, events[4];
    int event_count;
} turn;

static void note(turn *now, hk_event event, bool happened) {
    if (happened && now->event_count < 4) now->events[now->event_count++] = event;
}

hk_kalman hk_kalman_of(const hk_guidance *self, const hk_table *table, hk_workspace *work) {
    return (hk_kalman){table, &self->settings.filter, self->held.anchor.kappa, self->held.anchor.period, work};
}

static bool same_phase(double a, double b) { return fabs(fraction(a - b + 0.5) - 0.5) < 1e-9; }

hk_status hk_require_maps(const hk_guidance *self, const hk_table *table) {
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

/* The node that is nearest to the step, or one after it, by the filter's own clock. */
typedef struct {
    int64_t number;
    double t, leeway;
    bool exists;
} node;

static node node_near(const turn *now, int later) {
    const hk_table *table = now->kalman.table;
    const hk_belief *belief = &now->self->belief;
    hk_track clock = now->self->held.anchor;
    if (belief->given && !table->baseline) clock.t = belief->t, clock.eta = belief->eta;
    const int64_t number = hk_nearest(&table->maps.schedule, eta_at(&clock, now->input->t)) + later;
    const double t = clock.t + (hk_schedule_eta(&table->maps.schedule, number) - clock.eta) * clock.period;
    return (node){number, t, hk_node(table, number)[LEEWAY], hk_has_node(table, number)};
}

/* The first whose leeway has not begun. */
static double next_node(const turn *now) {
    const node nearest = node_near(now, 0);
    const bool begun = !nearest.exists || now->input->t >= nearest.t - nearest.leeway;
    return lesser(begun ? node_near(now, 1).t : nearest.t, now->kalman.table->span[1]);
}

/* The step's events, ahead of any that guidance has reported. Safe mode reports only its own start. */
static void publish(const turn *now, bool entered_safe) {
    hk_command *command = now->command;
    const int32_t later = command->event_count;
    hk_event guidances[HK_MOST_EVENTS];
    if (now->self->mode == HK_SAFE && !entered_safe) return;
    memcpy(guidances, command->events, sizeof guidances);
    command->event_count = 0;
    for (int i = 0; i < now->event_count; i++) hk_report(command, now->events[i]);
    for (int32_t i = 0; i < later; i++) hk_report(command, guidances[i]);
}

/* A step that does not reach the law. */
static void wait(const turn *now, bool retry, bool entered_safe) {
    hk_command *command = now->command;
    if (now->mistimed) {
        hk_refuse(now->self, now->kalman.table, now->input->t, now->mistimed, false, command);
        if (now->mistimed == HK_TIME_JUMP) command->next_time = next_node(now); /* where a second can bear it out */
        return;
    }
    const node nearest = node_near(now, 0);
    const double again = now->input->t + RETRY * nearest.leeway;
    command->next_time = retry && again < nearest.t + nearest.leeway ? again : next_node(now);
    now->self->guards.asked = greater(now->self->guards.asked, command->next_time);
    publish(now, entered_safe);
}

/* Take in the burn that was commanded, or what the host says became of it. */
static void settle(const turn *now) {
    hk_belief *belief = &now->self->belief;
    const double *fired = now->input->fired;
    if (!(belief->given && belief->burning)) return;
    bool usable = now->input->has_fired && fired[0] < NEVER;
    for (int i = 1; i < 4; i++) usable = usable && fabs(fired[i]) < FARTHEST;
    const double *burn = usable ? fired : belief->burn, none[3] = {0.0};
    /* A report of an earlier burn means that this one never reached the host. */
    hk_burned(&now->kalman, belief, burn[0], burn[0] >= belief->burn[0] ? burn + 1 : none);
}

/* Which readings are numbers, and how many. A camera's bearing may have any length. */
static int screened(turn *now, double readings[HK_SENSORS][6], bool usable[HK_SENSORS]) {
    int count = 0, given = 0;
    for (int sensor = 0; sensor < HK_SENSORS; sensor++) {
        double *reading = readings[sensor];
        copy(reading, now->input->readings[sensor], 6);
        const double length = sensor == HK_CAMERA ? norm(reading) : 1.0;
        usable[sensor] = now->input->has[sensor] && length > 0.0 &&
                         dot(reading, reading, hk_length((hk_sensor)sensor)) < square(FARTHEST);
        for (int i = 0; i < 3 && usable[sensor]; i++) reading[i] /= length;
        count += usable[sensor], given += now->input->has[sensor];
    }
    note(now, HK_NOT_FINITE, count < given);
    return count;
}

/* After a sensor's refusals, a reading is tried again with some times the first estimate's doubt added. */
static bool updated(const turn *now, hk_belief *belief, hk_sensor sensor, const double *reading, bool *widened) {
    const int32_t doubts = now->self->doubts[sensor];
    const double times = doubts < 2 ? 0.0 : doubts < 4 ? 1.0 : doubts < 6 ? 10.0 : 50.0;
    if (hk_updated(&now->kalman, belief, now->input->t, sensor, reading)) return true;
    if (!times) return false;
    double prior[HK_SIZE], before[6];
    hk_prior(now->kalman.filter, now->kalman.table, prior);
    for (int i = 0; i < 6; i++) {
        before[i] = belief->covariance[i][i];
        belief->covariance[i][i] += times * times * prior[i];
    }
    if (hk_updated(&now->kalman, belief, now->input->t, sensor, reading)) return *widened = true;
    for (int i = 0; i < 6; i++) belief->covariance[i][i] = before[i];
    return false;
}

static void keep(hk_guidance *self, const hk_belief *belief) {
    self->belief = *belief;
    self->begun = true;
}

static void guided(turn *now, hk_belief *belief) {
    hk_guidance *self = now->self;
    const hk_table *table = now->kalman.table;
    const double t = now->input->t, certain = square(now->kalman.filter->uncertain_km / table->length_km / 3.0);
    hk_command *command = now->command;
    hk_estimate *estimate = &command->estimate;
    if (self->hold == HK_MEMBER) hk_retimed(&now->kalman, belief);
    hk_estimate_at(&now->kalman, belief, t, estimate);
    if (estimate->covariance[0][0] + estimate->covariance[1][1] + estimate->covariance[2][2] > certain &&
        !now->mistimed) {
        bool due = false;
        for (int32_t i = 0; i < hk_asked_at(&self->settings.law); i++)
            due = due || same_phase(belief->eta, hk_asked_phase(&self->settings.law, i));
        keep(self, belief);
        estimate->given = true;
        note(now, HK_TOO_UNCERTAIN, due);
        wait(now, false, false);
        return;
    }

    hk_guide(self, table, now->input, estimate->state, command);
    publish(now, false);
    if (hk_last_time(self) != t) return; /* the guards refused it */
    belief->burning = command->delta_v[0] || command->delta_v[1] || command->delta_v[2];
    belief->burn[0] = t;
    copy(belief->burn + 1, command->delta_v, 3);
    keep(self, belief);
    estimate->given = true;
    self->guards.asked = command->next_time = next_node(now);
    if (command->located) hk_state_on(table, &self->guards.last.track, command->next_time, command->reference);
}

/* Within a node's leeway. */
static void at_node(turn *now, const node *nearest, double readings[HK_SENSORS][6], const bool usable[HK_SENSORS],
                    int count) {
    hk_guidance *self = now->self;
    hk_belief *belief = &now->kalman.work->trial;
    *belief = self->belief;
    const bool carried = belief->given && hk_advanced(&now->kalman, belief, nearest->number);
    if (!carried && !count) {
        note(now, HK_TOO_UNCERTAIN, self->begun);
        wait(now, false, false);
        return;
    }
    if (!carried) hk_first(&now->kalman, nearest->number, nearest->t, belief);

    int accepted = 0;
    bool widened = false, hopeless = false;
    for (int sensor = 0; sensor < HK_SENSORS; sensor++) {
        int32_t *doubts = &self->doubts[sensor];
        if (usable[sensor]) {
            const bool passed = updated(now, belief, (hk_sensor)sensor, readings[sensor], &widened);
            *doubts = passed ? 0 : *doubts + (*doubts < INT32_MAX);
            accepted += passed;
        }
        hopeless = hopeless || *doubts >= MOST_DOUBTS;
    }
    note(now, HK_MEASUREMENT_REFUSED, accepted < count);
    note(now, HK_ESTIMATE_RESET, accepted && (widened || (!carried && self->begun)));
    if (hopeless && self->mode == HK_GUIDING) {
        self->mode = HK_SAFE;
        note(now, HK_ENTERED_SAFE, true);
        wait(now, false, true);
    } else if ((count && !accepted) ||
               (widened && !now->mistimed)) { /* a burn waits for a reading that simply passes */
        if (accepted) keep(self, belief);
        wait(now, true, false);
    } else {
        guided(now, belief);
    }
}

void hk_navigate(hk_guidance *self, const hk_table *table, const hk_input *input, hk_command *command,
                 hk_workspace *work) {
    const double t = input->t, nowhere[6] = {0.0};
    if (!(table->span[0] <= t && t < table->span[1])) {
        hk_guide(self, table, input, nowhere, command);
        return;
    }
    if (t == self->opening && t < hk_last_time(self)) {
        self->belief.given = self->begun = false;
        hk_forget(self);
    }
    turn now = {self, input, command, hk_kalman_of(self, table, work), hk_mistimed(&self->guards, input), {0}, 0};
    double readings[HK_SENSORS][6];
    bool usable[HK_SENSORS];
    const int count = screened(&now, readings, usable);
    if (now.mistimed != HK_STALE) settle(&now);
    const node nearest = node_near(&now, 0);
    if (now.mistimed != HK_STALE && nearest.exists && fabs(t - nearest.t) <= nearest.leeway)
        at_node(&now, &nearest, readings, usable, count);
    else
        wait(&now, false, false);
}
