/* The step in seconds, metres and ICRF, from the Moon or the Earth. ground/mission.py has it in Python. */
#include "stages.h"

#define ABSURD 1e20 /* no number that a host means is larger, and none that is smaller overflows when converted */

/* The origin's state from the Moon, or zeros outside the baseline. */
static void centre(const hk_table *table, hk_origin origin, double t, double state[6]) {
    memset(state, 0, 6 * sizeof *state);
    if (origin != HK_EARTH || !within(t, table->span)) return;
    const double width = (table->span[1] - table->span[0]) / table->earth_pieces, place = (t - table->span[0]) / width;
    const int32_t piece = (int32_t)lesser(place, table->earth_pieces - 1);
    hk_record record = hk_record_at(table, table->earth, piece);
    double basis[3][MAX_TERMS], terms[3 * EARTH_TERMS + SPARE];
    hk_unpack(&record, EARTH_QUANTUM, 3 * EARTH_TERMS, terms);
    hk_derivatives(2.0 * (place - piece) - 1.0, EARTH_TERMS, basis);
    for (int k = 0; k < EARTH_TERMS; k++)
        add(state, basis[0][k], terms + 3 * k, 3), add(state + 3, basis[1][k] * 2.0 / width, terms + 3 * k, 3);
}

/* What is no number is left as it is, for the step to refuse. */
static void scale(double *values, int count, double by) {
    for (int i = 0; i < count; i++)
        if (is_below(values[i], ABSURD)) values[i] *= by;
}

static double miss(const double given[6], const double times[2], const double origin[6], const double reference[6]) {
    double gap[6];
    for (int i = 0; i < 6; i++) gap[i] = given[i] * times[i / 3] + origin[i] - reference[i];
    return norm(gap) + SEARCH_TAU * norm(gap + 3);
}

/* The events for another reading of a state, if one would put it far nearer to the baseline. Returns their number. */
static int mistakes(const hk_guidance *self, const hk_table *table, hk_origin origin, double t, const double given[6],
                    hk_event events[2]) {
    /* As it is; in km, with km/s or with m/s; in m with km/s; or in the table's units. */
    const double units[5][2] = {
        {1.0, 1.0}, {1e3, 1e3}, {1e3, 1.0}, {1.0, 1e3}, {1e3 * table->length_km, table->speed_mps}};
    double reference[6], origins[2][6];
    hk_state_on(table, &self->held.anchor, t, reference);
    centre(table, HK_MOON, t, origins[HK_MOON]), centre(table, HK_EARTH, t, origins[HK_EARTH]);
    const double as_given = miss(given, units[0], origins[origin], reference);
    for (int other = 0; other < 10 && as_given > 0.1 * RECOGNISED; other++) {
        if (!(miss(given, units[other % 5], origins[other / 5], reference) < lesser(RECOGNISED, 0.2 * as_given)))
            continue;
        int count = 0;
        if (other % 5) events[count++] = HK_WRONG_UNITS;
        if (other / 5 != (int)origin) events[count++] = HK_WRONG_ORIGIN;
        return count;
    }
    return 0;
}

static void to_table_units(const hk_table *table, hk_input *input) {
    const double per_m = 1e-3 / table->length_km, per_mps = 1.0 / table->speed_mps, per_s = 1.0 / table->time_s;
    scale(&input->t, 1, per_s), scale(&input->now, 1, per_s), scale(input->fired, 1, per_s);
    scale(&input->state_t, 1, per_s), scale(input->fired + 1, 3, per_mps);
    scale(input->readings[HK_STATE], 3, per_m), scale(input->readings[HK_STATE] + 3, 3, per_mps);
    scale(input->readings[HK_RADIO], 1, per_m), scale(input->readings[HK_RADIO] + 1, 1, per_mps);
    scale(input->beacon, 1, per_m), scale(input->beacon + 1, 1, per_mps);
    scale(input->beacon + 2, 3, per_m), scale(input->beacon + 5, 3, per_mps);
}

static void state_to_si(const hk_table *table, hk_origin origin, double t, const double units[2], double state[6]) {
    double from[6];
    centre(table, origin, t, from);
    for (int i = 0; i < 6; i++) state[i] = (state[i] - from[i]) * units[i / 3];
}

static void to_si(const hk_table *table, hk_origin origin, double t, hk_command *command) {
    const double units[2] = {1e3 * table->length_km, table->speed_mps};
    if (command->located) state_to_si(table, origin, command->next_time, units, command->reference);
    if (command->estimate.given) state_to_si(table, origin, t, units, command->estimate.state);
    for (int i = 0; i < 36; i++) command->estimate.covariance[i / 6][i % 6] *= units[i / 18] * units[i % 6 / 3];
    scale(command->delta_v, 3, units[1]);
    command->distance *= units[0], command->next_time *= table->time_s;
}

/* The step has refused a state that was spoiled for it: say why. */
static void explain(hk_command *command, const hk_event *events, int count) {
    hk_event others[HK_MOST_EVENTS];
    const int32_t reported = command->event_count;
    memcpy(others, command->events, sizeof others);
    for (command->event_count = 0; command->event_count < count; command->event_count++)
        command->events[command->event_count] = events[command->event_count];
    for (int32_t i = 0; i < reported && command->event_count < HK_MOST_EVENTS; i++)
        if (others[i] != HK_NOT_FINITE) command->events[command->event_count++] = others[i];
}

static bool is_convertible(const hk_table *table, double t, const double state[6]) {
    return are_below(state, 6, ABSURD) && is_below(t, LATEST) && within(t, table->span);
}

static hk_status step(hk_guidance *guidance, hk_origin origin, hk_input *input, hk_command *command,
                      hk_workspace *work) {
    const hk_table *table = &work->view.table;
    double *state = input->readings[HK_STATE], from[6];
    hk_event events[2];
    int wrong = 0;
    if (!table->baseline || (unsigned)origin > HK_EARTH) return HK_OTHER_SYSTEM;
    to_table_units(table, input);
    const double tag = input->has_state_t ? input->state_t : input->t;
    if (input->has[HK_STATE] && is_convertible(table, tag, state)) {
        wrong = mistakes(guidance, table, origin, tag, state, events);
        centre(table, origin, tag, from);
        add(state, 1.0, from, 6);
    }
    if (input->has_beacon && is_convertible(table, input->t, input->beacon + 2) && is_below(input->beacon[0], ABSURD)) {
        centre(table, origin, input->t - light_time(table, input->beacon[0]), from);
        add(input->beacon + 2, 1.0, from, 6);
    }
    if (wrong) state[0] = NEVER;
    const hk_status status = hk_step_on(guidance, input, command, work);
    if (status != HK_OK) return status;
    if (wrong) explain(command, events, wrong);
    to_si(table, origin, input->t, command);
    return work->view.audit.damaged ? HK_DAMAGED : HK_OK;
}

hk_status hk_step_si(hk_guidance *guidance, const hk_table *table, hk_origin origin, const hk_input *input,
                     hk_command *command, hk_workspace *work) {
    hk_input converted = *input;
    hk_status status = hk_open(&work->view, table, guidance);
    if (status == HK_OK) status = step(guidance, origin, &converted, command, work);
    if (status == HK_OK) return HK_OK;
    status = hk_abstain(guidance, status, 0.0, command);
    command->next_time = command->next_time * MOON_TIME_S + (is_below(input->t, ABSURD) ? input->t : 0.0);
    return status;
}
