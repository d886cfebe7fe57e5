/* sim/targets/wire.py is the other end of each function here. */
#include <math.h>
#include <string.h>

#include "bridge.h"

/* Writes the value and returns it; or returns the one that is read. */
double wire_number(wire *line, double value) {
    uint64_t bits = 0;
    if (!line->next) {
        memcpy(&bits, &value, sizeof bits);
        for (int shift = 0; shift < 64; shift += 8) frame_put(&line->crc, (uint8_t)(bits >> shift));
        return value;
    }
    line->sound = line->sound && line->left >= sizeof bits;
    for (int shift = 0; shift < 64 && line->sound; shift += 8, line->left--) bits |= (uint64_t)*line->next++ << shift;
    memcpy(&value, &bits, sizeof value);
    return value;
}

void wire_numbers(wire *line, double *values, size_t count) {
    for (size_t i = 0; i < count; i++) values[i] = wire_number(line, values[i]);
}

int32_t wire_count(wire *line, int32_t value, int32_t most) {
    const double found = wire_number(line, value);
    line->sound = line->sound && 0.0 <= found && found <= most;
    return line->sound ? (int32_t)found : 0;
}

static bool flag(wire *line, bool *value) { return *value = wire_count(line, *value, 1); }

static void each(wire *line, double *const *values, size_t count) {
    for (size_t i = 0; i < count; i++) wire_numbers(line, values[i], 1);
}

static void wire_law(wire *line, hk_law *law) {
    double *const numbers[] = {&law->kp, &law->kd, &law->eta_step, &law->burn_min_mps, &law->trigger};
    law->name = (hk_law_name)wire_count(line, (int32_t)law->name, HK_OPTIMAL);
    law->hold = (hk_hold)wire_count(line, (int32_t)law->hold, HK_PHASE);
    law->order = wire_count(line, law->order, 2);
    flag(line, &law->compare_nearest);
    each(line, numbers, sizeof numbers / sizeof *numbers);
    law->phase_count = wire_count(line, law->phase_count, HK_MOST_PHASES);
    wire_numbers(line, law->phases, (size_t)law->phase_count);
}

void wire_target(wire *line, hk_target *target) {
    if (!flag(line, &target->given)) return;
    wire_numbers(line, &target->t, 1);
    wire_numbers(line, target->state, 6);
    if (!flag(line, &target->has_goal)) return;
    wire_numbers(line, target->goal, 6);
    wire_numbers(line, &target->rate, 1);
}

void wire_settings(wire *line, hk_settings *settings) {
    hk_limits *l = &settings->limits;
    hk_filter *f = &settings->filter;
    double *const limits[] = {&l->far_km, &l->jump_km, &l->jump_mps, &l->burn_mps, &l->age_s};
    double *const filter[] = {
        &f->navigation_km, &f->navigation_mps, &f->bias_km, &f->bias_mps, &f->bearing_arcsec, &f->radius_arcsec,
        &f->bearing_bias_arcsec, &f->radius_bias_arcsec, &f->range_m, &f->range_rate_mps, &f->range_bias_m,
        &f->range_rate_bias_mps, &f->burn_percent, &f->burn_pointing_deg, &f->burn_fixed_mps, &f->desaturation_mps,
        &f->solar_pressure_percent, &f->unmodelled_mps, &f->initial_km, &f->initial_mps, &f->uncertain_km,
    };
    wire_law(line, &settings->law);
    each(line, limits, sizeof limits / sizeof *limits);
    l->strikes = wire_count(line, l->strikes, INT32_MAX);
    wire_target(line, &settings->target);
    if (flag(line, &f->given)) each(line, filter, sizeof filter / sizeof *filter);
}

void wire_timetable(wire *line, hk_timetable *timetable) {
    double *const times[] = {&timetable->decided, &timetable->due, &timetable->served};
    each(line, times, 3);
    const double missed = wire_number(line, (double)timetable->missed);
    timetable->missed = fabs(missed) < 9e18 ? (int64_t)missed : 0;
}

static void wire_measurement(wire *line, hk_measurement *measurement) {
    if (!flag(line, &measurement->given)) return;
    wire_numbers(line, &measurement->t, 1);
    wire_numbers(line, measurement->state, 6);
}

void wire_memory(wire *line, hk_memory *memory) {
    hk_belief *belief = &memory->belief;
    double *const times[] = {&memory->earliest, &memory->asked, &memory->opening}, *const node[] = {&belief->t,
                                                                                                    &belief->eta};
    wire_measurement(line, &memory->last);
    wire_measurement(line, &memory->suspect);
    wire_measurement(line, &memory->decisive);
    each(line, times, 3);
    memory->strikes = wire_count(line, memory->strikes, INT32_MAX);
    wire_timetable(line, &memory->timetable);
    flag(line, &memory->provisional);
    if (flag(line, &memory->goal.given)) {
        wire_numbers(line, memory->goal.state, 6);
        wire_numbers(line, &memory->goal.rate, 1);
    }
    if (flag(line, &belief->given)) {
        each(line, node, 2);
        wire_numbers(line, belief->mean, HK_SIZE);
        for (int i = 0; i < HK_SIZE; i++) wire_numbers(line, belief->covariance[i], HK_SIZE);
        if (flag(line, &belief->burning)) wire_numbers(line, belief->burn, 4);
    }
    for (int i = 0; i < HK_SENSORS; i++) memory->doubts[i] = wire_count(line, memory->doubts[i], INT32_MAX);
}

void wire_input(wire *line, hk_input *input) {
    wire_numbers(line, &input->t, 1);
    if (flag(line, &input->has_now)) wire_numbers(line, &input->now, 1);
    for (size_t sensor = 0; sensor < HK_SENSORS; sensor++)
        if (flag(line, &input->has[sensor])) wire_numbers(line, input->readings[sensor], 6 - 2 * sensor);
    if (flag(line, &input->has_fired)) wire_numbers(line, input->fired, 4);
}

/* This one is only ever written. */
void wire_command(wire *line, hk_command *command) {
    double *const place[] = {&command->kappa, &command->eta, &command->distance};
    wire_numbers(line, command->delta_v, 3);
    wire_number(line, command->next_time);
    wire_number(line, command->event_count);
    for (int32_t i = 0; i < command->event_count; i++) wire_number(line, command->events[i]);
    if (flag(line, &command->located)) {
        wire_numbers(line, command->reference, 6);
        each(line, place, 3);
    }
    if (flag(line, &command->estimate.given)) {
        wire_numbers(line, command->estimate.state, 6);
        for (int i = 0; i < 6; i++) wire_numbers(line, command->estimate.covariance[i] + i, (size_t)(6 - i));
        wire_number(line, command->estimate.solar_pressure);
    }
}
