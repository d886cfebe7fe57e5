/* The stage that gives the state to guide on: the one that was measured, or the filter's estimate. */
#include "stages.h"

typedef struct { /* those that are numbers */
    double values[READINGS][8];
    bool usable[READINGS];
    int count;
} readings;

/* What became of a reading. It may pass only once the covariance is inflated, or be unusable for its time. */
enum { TAKEN = 1, INFLATED = 2, OUTLIER = 4, UNUSABLE = 8 };

static void note(hk_draft *draft, hk_event event) { draft->notes[draft->note_count++] = event; }

static bool is_finite(const double *values, int count) {
    return are_below(values, count, FARTHEST) && dot(values, values, count) < square(FARTHEST);
}

/* Of the step, among the nodes. On a family, the belief keeps their clock. */
static double eta_of(const hk_draft *draft, const hk_belief *belief) {
    hk_track clock = draft->self->held.anchor;
    if (belief && !draft->table->baseline) clock.t = belief->t, clock.eta = belief->eta;
    return eta_at(&clock, draft->t);
}

/* The node that is nearest to the step, or one after it. */
hk_node_at hk_node_near(const hk_draft *draft, const hk_belief *belief, int later) {
    const hk_table *table = draft->table;
    const double eta = eta_of(draft, belief);
    const int64_t number = hk_nearest(table, &table->maps.schedule, eta) + later;
    const double ahead = hk_schedule_eta(table, &table->maps.schedule, number) - eta;
    return (hk_node_at){draft->t + ahead * draft->self->held.anchor.period, hk_leeway(table, number),
                        hk_has_node(table, number)};
}

/* Takes in the burn that was last commanded, or what the host says became of it. */
void hk_settle(const hk_draft *draft, hk_belief *belief) {
    const double *fired = draft->input->fired, none[3] = {0.0};
    if (!belief->burning) return;
    const bool usable =
        draft->input->has_fired && is_number(fired[0]) && fired[0] < NEVER && are_below(fired + 1, 3, FARTHEST);
    const double *burn = usable ? fired : belief->burn;
    const bool reached_the_host = burn[0] >= belief->burn[0]; /* if it did not, the host reports an earlier one */
    hk_burned(draft->kalman, belief, burn[0], reached_the_host ? burn + 1 : none);
}

static hk_refusal outside_table(hk_draft *draft) {
    const double *span = draft->table->span;
    if (span[0] <= draft->t && draft->t < span[1]) return PASSED;
    draft->trusted = draft->trusted && draft->guards->asked >= span[1];
    return draft->trusted ? REFUSE_TABLE_ENDED : REFUSE_OUTSIDE_TABLE;
}

/* A camera's bearing may have any length, and a late state counts only once. */
static void screen(hk_draft *draft, readings *found) {
    static const int lengths[READINGS] = LENGTHS;
    const hk_input *input = draft->input;
    int given = found->count = 0;
    for (int sensor = 0; sensor < READINGS; sensor++) {
        const bool was_tried = sensor == HK_STATE && input->has_state_t && input->state_t <= draft->trust.state_tag;
        double *reading = found->values[sensor];
        found->usable[sensor] = false;
        if (was_tried || !(sensor == HK_BEACON ? input->has_beacon : input->has[sensor])) continue;
        copy(reading, sensor == HK_BEACON ? input->beacon : input->readings[sensor], lengths[sensor]);
        const double length = !is_finite(reading, lengths[sensor]) ? 0.0 : sensor == HK_CAMERA ? norm(reading) : 1.0;
        found->usable[sensor] = length > 0.0;
        for (int i = 0; i < 3 && found->usable[sensor] && sensor == HK_CAMERA; i++) reading[i] /= length;
        found->count += found->usable[sensor], given++;
    }
    if (found->count < given) note(draft, HK_NOT_FINITE);
}

/* After a sensor's outliers, its reading is tried again with the covariance magnified, or after more, inflated. */
RARE static bool passes_widened(hk_draft *draft, const hk_reading *reading, double square) {
    static const double inflation[] = INFLATION;
    const int32_t doubts = draft->doubts[reading->sensor];
    const double times = inflation[doubts < INFLATIONS ? doubts : INFLATIONS - 1];
    hk_belief *belief = &draft->work->trial;
    hk_innovation unheeded;
    double before[6][6];
    for (int i = 0; i < 6; i++) {
        copy(before[i], belief->covariance[i], 6);
        for (int j = 0; j < 6 && !times; j++) belief->covariance[i][j] *= lesser(square, MOST_MAGNIFIED);
    }
    hk_inflate(draft->kalman, belief, times);
    if (hk_updated(draft->kalman, belief, reading, &unheeded)) return true;
    for (int i = 0; i < 6; i++) copy(belief->covariance[i], before[i], 6);
    return false;
}

static int take(hk_draft *draft, hk_sensor sensor, const double *numbers) {
    const hk_input *input = draft->input;
    hk_belief *belief = &draft->work->trial;
    hk_trust *trust = &draft->trust;
    int32_t *doubts = &draft->doubts[sensor];
    hk_reading reading;
    hk_innovation found;
    if (sensor == HK_STATE && input->has_state_t && input->state_t != draft->t) {
        if (input->state_t < draft->t) trust->state_tag = input->state_t;
        const int legs = MOST_LEGS - draft->legs;
        if (!hk_late_reading(draft->kalman, belief, draft->t, input->state_t, numbers, trust, legs, &reading))
            return UNUSABLE;
    } else {
        hk_reading_of(draft->kalman, belief, draft->t, sensor, numbers, trust, &reading);
    }
    if (reading.t < draft->table->span[0]) return UNUSABLE;
    if (sensor >= HK_RADIO) hk_ranging(draft->kalman, belief, trust);
    int taken = hk_updated(draft->kalman, belief, &reading, &found) ? TAKEN : OUTLIER;
    if (taken == OUTLIER && found.given && *doubts >= MAGNIFIED_AT && passes_widened(draft, &reading, found.square))
        taken = INFLATED;
    if (found.given && !draft->tag_fault && (*doubts || found.square < WILD) && hk_heed(trust, &found))
        draft->inconsistent = true;
    if (taken != OUTLIER && hk_reopened(draft->kalman, belief, trust)) draft->inconsistent = true;
    *doubts = taken == OUTLIER ? *doubts + (*doubts < INT32_MAX) : 0;
    return taken;
}

/* The events and the refusal that follow from what became of the readings. */
static hk_refusal judged(hk_draft *draft, int taken, bool begun, bool restarted) {
    const bool inflated = taken & INFLATED, passed = taken & (TAKEN | INFLATED);
    if (taken & (OUTLIER | UNUSABLE)) note(draft, HK_MEASUREMENT_REFUSED);
    if (passed && (inflated || restarted)) note(draft, HK_ESTIMATE_RESET);
    if (draft->inconsistent) note(draft, HK_FILTER_INCONSISTENT);
    for (int sensor = 0; sensor < READINGS; sensor++)
        if (draft->doubts[sensor] >= INFLATIONS && draft->self->mode == HK_GUIDING) return REFUSE_SENSOR_FAILED;
    draft->keeps_belief = inflated && !draft->tag_fault; /* but a burn waits for a reading that passes as it is */
    if (draft->keeps_belief || (taken & OUTLIER && !passed)) return REFUSE_OUTLIER;
    return taken && !passed && (restarted || !begun || draft->tag_fault) ? REFUSE_NO_ESTIMATE : PASSED;
}

/* Carries the belief to this step's node, and takes in each reading that passes the innovation test. */
static hk_refusal update(hk_draft *draft, const readings *given) {
    const hk_guidance *self = draft->self;
    const bool begun = self->begun && !draft->new_flight;
    const hk_belief *past = self->belief.given && !draft->new_flight ? &self->belief : NULL;
    hk_kalman *kalman = draft->kalman;
    hk_belief *belief = &draft->work->trial;
    hk_node node;
    if (!hk_place(kalman, draft->t, eta_of(draft, past), &node)) return REFUSE_NO_ESTIMATE;
    if (fabs(draft->t - node.t) > hk_leeway(draft->table, node.number) + TIE) { /* between nodes, only for a reading */
        const bool passed = past && node.number < hk_node_of(kalman, past->eta) && !draft->tag_fault;
        if (passed || !given->count) return REFUSE_NO_ESTIMATE;
    }
    if (past)
        hk_copy_belief(belief, past), hk_settle(draft, belief);
    else
        memset(belief, 0, offsetof(hk_belief, covariance));
    const int64_t legs = past ? node.number - hk_node_of(kalman, past->eta) : 0;
    draft->legs = 0 < legs && legs <= MOST_LEGS ? (int)legs : 0;
    const bool carried = past && hk_advanced(kalman, belief, node.number, &draft->trust);
    if (!(carried || given->count)) return begun ? REFUSE_TOO_UNCERTAIN : REFUSE_NO_ESTIMATE;
    if (!carried) hk_first(kalman, &node, &draft->trust, belief);
    hk_reaching(kalman, belief, draft->t, &draft->trust);
    int taken = 0;
    for (int sensor = 0; sensor < READINGS; sensor++)
        if (given->usable[sensor]) taken |= take(draft, (hk_sensor)sensor, given->values[sensor]);
    return judged(draft, taken, begun, begun && !carried);
}

/* The estimate at the step's own time, if it is certain enough to burn on. */
static hk_refusal evaluate(hk_draft *draft) {
    hk_kalman *kalman = draft->kalman;
    const double certain = square(kalman->filter->uncertain_km / draft->table->length_km / 3.0);
    const hk_law *law = &draft->self->settings.law;
    hk_belief *belief = &draft->work->trial;
    hk_estimate *found = draft->estimate;
    if (draft->self->hold == HK_MEMBER && !hk_is_between(kalman, belief, draft->t)) hk_retimed(kalman, belief);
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
    readings given;
    hk_open_kalman(draft->kalman, draft->self, draft->table, draft->work);
    draft->settles = true;
    screen(draft, &given);
    hk_refusal fault = update(draft, &given);
    if (!fault) fault = evaluate(draft);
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
