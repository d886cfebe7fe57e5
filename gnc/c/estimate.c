/* The stage that gives the state to guide on: the one that was measured, or the filter's estimate. */
#include "stages.h"

typedef struct { /* those that are numbers */
    double values[HK_SENSORS][6];
    bool usable[HK_SENSORS];
    int count;
} readings;

static void note(hk_draft *draft, hk_event event) { draft->notes[draft->note_count++] = event; }

static hk_kalman kalman_of(const hk_draft *draft) { return hk_kalman_of(draft->self, draft->table, draft->work); }

static bool is_finite(const double *values, int count) {
    return are_below(values, count, FARTHEST) && dot(values, values, count) < square(FARTHEST);
}

/* The node that is nearest to the step, or one after it. On a family, the belief keeps the nodes' clock. */
hk_node_at hk_node_near(const hk_draft *draft, const hk_belief *belief, int later) {
    const hk_table *table = draft->table;
    hk_track clock = draft->self->held.anchor;
    if (belief && !table->baseline) clock.t = belief->t, clock.eta = belief->eta;
    const int64_t number = hk_nearest(table, &table->maps.schedule, eta_at(&clock, draft->t)) + later;
    const double t = clock.t + (hk_schedule_eta(table, &table->maps.schedule, number) - clock.eta) * clock.period;
    return (hk_node_at){number, t, hk_leeway(table, number), hk_has_node(table, number)};
}

/* Takes in the burn that was last commanded, or what the host says became of it. */
void hk_settle(const hk_draft *draft, hk_belief *belief) {
    const double *fired = draft->input->fired, none[3] = {0.0};
    if (!belief->burning) return;
    const bool usable = draft->input->has_fired && is_number(fired[0]) && fired[0] < NEVER && are_below(fired + 1, 3, FARTHEST);
    const double *burn = usable ? fired : belief->burn;
    const bool reached_the_host = burn[0] >= belief->burn[0]; /* if it did not, the host reports an earlier one */
    const hk_kalman kalman = kalman_of(draft);
    hk_burned(&kalman, belief, burn[0], reached_the_host ? burn + 1 : none);
}

static hk_refusal outside_table(hk_draft *draft) {
    const double *span = draft->table->span;
    if (span[0] <= draft->t && draft->t < span[1]) return PASSED;
    draft->trusted = draft->trusted && draft->guards->asked >= span[1];
    return draft->trusted ? REFUSE_TABLE_ENDED : REFUSE_OUTSIDE_TABLE;
}

/* A camera's bearing may have any length. */
static void screen(hk_draft *draft, readings *found) {
    int given = found->count = 0;
    for (int sensor = 0; sensor < HK_SENSORS; sensor++) {
        double *reading = found->values[sensor];
        copy(reading, draft->input->readings[sensor], 6);
        const bool are_numbers = draft->input->has[sensor] && is_finite(reading, hk_length((hk_sensor)sensor));
        const double length = are_numbers && sensor == HK_CAMERA ? norm(reading) : 1.0;
        found->usable[sensor] = are_numbers && length > 0.0;
        for (int i = 0; i < 3 && found->usable[sensor] && sensor == HK_CAMERA; i++) reading[i] /= length;
        found->count += found->usable[sensor], given += draft->input->has[sensor];
    }
    if (found->count < given) note(draft, HK_NOT_FINITE);
}

/* After a sensor's outliers, its reading is tried again with the covariance inflated. */
static bool takes(hk_draft *draft, const hk_kalman *kalman, hk_sensor sensor, const double *reading, bool *inflated) {
    static const double inflation[] = INFLATION;
    hk_belief *belief = &draft->work->trial;
    const double times = inflation[draft->doubts[sensor] < INFLATIONS ? draft->doubts[sensor] : INFLATIONS - 1];
    if (hk_updated(kalman, belief, draft->t, sensor, reading)) return true;
    if (!times) return false;
    double prior[HK_SIZE], before[6];
    hk_prior(kalman->filter, kalman->table, prior);
    for (int i = 0; i < 6; i++) {
        before[i] = belief->covariance[i][i];
        belief->covariance[i][i] += times * times * prior[i];
    }
    if (hk_updated(kalman, belief, draft->t, sensor, reading)) return *inflated = true;
    for (int i = 0; i < 6; i++) belief->covariance[i][i] = before[i];
    return false;
}

/* Carries the belief to this step's node, and takes in each reading that passes the innovation test. */
static hk_refusal update(hk_draft *draft, const hk_kalman *kalman, const readings *given) {
    const hk_guidance *self = draft->self;
    const bool begun = self->begun && !draft->new_flight;
    bool carried = self->belief.given && !draft->new_flight, inflated = false, failed = false;
    hk_belief *belief = &draft->work->trial;
    const hk_node_at node = hk_node_near(draft, carried ? &self->belief : NULL, 0);
    if (!(node.exists && fabs(draft->t - node.t) <= node.leeway + TIE)) return REFUSE_NO_ESTIMATE;
    if (carried) {
        *belief = self->belief;
        hk_settle(draft, belief);
        carried = hk_advanced(kalman, belief, node.number);
    }
    if (!(carried || given->count)) return begun ? REFUSE_TOO_UNCERTAIN : REFUSE_NO_ESTIMATE;
    if (!carried) hk_first(kalman, node.number, node.t, belief);
    int passed = 0;
    for (int sensor = 0; sensor < HK_SENSORS; sensor++) {
        int32_t *doubts = &draft->doubts[sensor];
        if (given->usable[sensor]) {
            const bool taken = takes(draft, kalman, (hk_sensor)sensor, given->values[sensor], &inflated);
            *doubts = taken ? 0 : *doubts + (*doubts < INT32_MAX), passed += taken;
        }
        failed = failed || *doubts >= INFLATIONS;
    }
    if (passed < given->count) note(draft, HK_MEASUREMENT_REFUSED);
    if (passed && (inflated || (begun && !carried))) note(draft, HK_ESTIMATE_RESET);
    if (failed && self->mode == HK_GUIDING) return REFUSE_SENSOR_FAILED;
    draft->keeps_belief = inflated && !draft->tag_fault; /* but a burn waits for a reading that passes as it is */
    return draft->keeps_belief || (given->count && !passed) ? REFUSE_OUTLIER : PASSED;
}

/* The estimate at the step's own time, if it is certain enough to burn on. */
static hk_refusal evaluate(hk_draft *draft, const hk_kalman *kalman) {
    const double certain = square(kalman->filter->uncertain_km / draft->table->length_km / 3.0);
    const hk_law *law = &draft->self->settings.law;
    hk_belief *belief = &draft->work->trial;
    hk_estimate *found = draft->estimate;
    if (draft->self->hold == HK_MEMBER) hk_retimed(kalman, belief);
    hk_estimate_at(kalman, belief, draft->t, found);
    draft->state = found->state;
    if (found->covariance[0][0] + found->covariance[1][1] + found->covariance[2][2] > certain && !draft->tag_fault) {
        draft->keeps_belief = found->given = true;
        for (int32_t i = 0; i < hk_asked_at(law); i++)
            if (same_phase(belief->eta, hk_asked_phase(law, i))) return REFUSE_TOO_UNCERTAIN;
        return draft->table->manoeuvre_count ? REFUSE_TOO_UNCERTAIN : REFUSE_NO_ESTIMATE;
    }
    return is_finite(found->state, 6) ? PASSED : REFUSE_NOT_FINITE;
}

/* Only a reading that passes can confirm a doubtful tag. Without one, the tag is the step's fault. */
static hk_refusal filtered(hk_draft *draft) {
    if (draft->tag_fault == REFUSE_STALE) return REFUSE_STALE;
    const hk_kalman kalman = kalman_of(draft);
    readings given;
    draft->settles = true;
    screen(draft, &given);
    hk_refusal fault = update(draft, &kalman, &given);
    if (!fault) fault = evaluate(draft, &kalman);
    if (!(fault && draft->tag_fault && fault != REFUSE_SENSOR_FAILED)) return fault;
    draft->note_count = 0;
    return draft->tag_fault == REFUSE_TIME_JUMP ? REFUSE_TIME_JUMP_WITHOUT_ESTIMATE : draft->tag_fault;
}

hk_refusal hk_estimate_state(hk_draft *draft) {
    if (draft->self->settings.filter.given) {
        const hk_refusal outside = outside_table(draft);
        return outside ? outside : filtered(draft);
    }
    draft->state = draft->input->readings[HK_STATE];
    return is_finite(draft->state, 6) ? outside_table(draft) : REFUSE_NOT_FINITE;
}
