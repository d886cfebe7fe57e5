/* The Kalman filter's update: a belief with one more reading. */
#include "navigation.h"

/* A beacon's is of the instant at which its signal turned round, one light time ago. */
void hk_reading_of(hk_kalman *kalman, const hk_belief *belief, double t, hk_sensor sensor, const double *numbers,
                   const hk_trust *trust, hk_reading *reading) {
    static const int lengths[READINGS] = LENGTHS;
    double noise[6];
    reading->sensor = sensor, reading->t = t, reading->late = false;
    reading->length = lengths[sensor] - (sensor == HK_BEACON ? 6 : 0);
    if (sensor == HK_RADIO) hk_primary_at(kalman, belief, t, reading->point);
    if (sensor == HK_BEACON) {
        copy(reading->point, numbers + 2, 6);
        reading->t -= light_time(kalman->table, numbers[0]);
    }
    hk_noises(kalman->filter, kalman->table, sensor, noise);
    clear((double *)reading->noise, 36);
    for (int i = 0; i < reading->length; i++)
        reading->values[i] = numbers[i], reading->noise[i][i] = noise[i] * trust->scales[sensor];
}

/* Its variance, before any reading. */
static double range_bias(const hk_kalman *kalman) {
    double noise[6];
    hk_noises(kalman->filter, kalman->table, HK_RADIO, noise);
    return greater(kalman->prior[RADIO_BIAS], LEAST_BIAS * noise[0]);
}

/* Makes it ready for a range. Its bias hardly shows in the innovations, so one is allowed for from the first. */
void hk_ranging(const hk_kalman *kalman, hk_belief *belief, const hk_trust *trust) {
    double *variance = &belief->covariance[RADIO_BIAS][RADIO_BIAS];
    for (; belief->size < HK_SIZE; belief->size++)
        for (int i = 0; i <= belief->size; i++)
            belief->covariance[i][belief->size] = belief->covariance[belief->size][i] = 0.0;
    if (fabs(*variance - kalman->prior[RADIO_BIAS]) <= 1e-14 * *variance)
        *variance = range_bias(kalman) * trust->scales[BIAS_SCALE];
}

/* A row has the first seven states or all, and each of those two lengths is compiled by itself. */
static inline double dot_rows(const double *a, const double *b, int size) {
    const double first = dot(a, b, STATE_BIAS);
    return size == HK_SIZE ? first + dot(a + STATE_BIAS, b + STATE_BIAS, HK_SIZE - STATE_BIAS) : first;
}

ONCE static void add_row(double *restrict to, double times, const double *restrict from, int size) {
    add(to, times, from, STATE_BIAS);
    if (size == HK_SIZE) add(to + STATE_BIAS, times, from + STATE_BIAS, HK_SIZE - STATE_BIAS);
}

static inline void scale_row(double *to, double times, const double *from, int size) {
    for (int k = 0; k < STATE_BIAS; k++) to[k] = times * from[k];
    for (int k = STATE_BIAS; k < size; k++) to[k] = times * from[k];
}

/* Gives the residual, its slope in the node's states, and in `gain` that times the covariance. */
static bool linearise(hk_kalman *kalman, const hk_belief *belief, const double mean[HK_SIZE], const hk_reading *reading,
                      double residual[6]) {
    double(*slope)[HK_SIZE] = kalman->work->slope, (*gain)[HK_SIZE] = kalman->work->gain;
    double there[HK_SIZE], transition[6][6];
    const bool moved = hk_at(kalman, belief, mean, reading->t, there, transition);
    if (!hk_expected(kalman->table, reading, there, residual, slope)) return false;
    for (int i = 0; i < reading->length; i++) {
        if (moved) {
            double row[6] = {0.0};
            for (int k = 0; k < 6; k++) add(row, slope[i][k], transition[k], 6);
            copy(slope[i], row, 6);
        }
        residual[i] = reading->values[i] - residual[i] + slope[i][0] * (mean[0] - belief->mean[0]);
        scale_row(gain[i], slope[i][0], belief->covariance[0], belief->size);
        for (int k = 1; k < belief->size; k++) {
            if (is_exactly(slope[i][k], 0.0)) continue; /* as most are */
            add_row(gain[i], slope[i][k], belief->covariance[k], belief->size);
            residual[i] += slope[i][k] * (mean[k] - belief->mean[k]);
        }
    }
    return true;
}

/* Takes out of each row what those before it explain, and scales it to unit variance. That divides all three by the
 * Cholesky factor of the residual's covariance. */
static bool whiten(const hk_reading *reading, int size, double residual[6], hk_workspace *work) {
    double spread[6][6];
    for (int i = 0; i < reading->length; i++)
        for (int j = 0; j <= i; j++)
            spread[i][j] = dot_rows(work->gain[i], work->slope[j], size) + reading->noise[i][j];
    for (int j = 0; j < reading->length; j++) {
        if (!(spread[j][j] > 0.0)) return false;
        const double inverse = 1.0 / sqrt(spread[j][j]);
        residual[j] *= inverse;
        scale_row(work->slope[j], inverse, work->slope[j], size);
        scale_row(work->gain[j], inverse, work->gain[j], size);
        for (int i = j + 1; i < reading->length; i++) {
            const double times = spread[i][j] *= inverse;
            for (int k = j + 1; k <= i; k++) spread[i][k] -= times * spread[k][j];
            residual[i] -= times * residual[j];
            add_row(work->slope[i], -times, work->slope[j], size), add_row(work->gain[i], -times, work->gain[j], size);
        }
    }
    return true;
}

static hk_innovation innovation(const hk_reading *reading, const hk_belief *belief, const double whitened[6],
                                const double *correction, const hk_workspace *work) {
    hk_innovation found = {true, reading->sensor, 0.0, 0.0, 0.0, 0.0};
    double foreseen = 0.0;
    for (int i = 0; i < reading->length; i++) {
        const double trend = dot(work->slope[i], belief->trend, 6);
        found.square += square(whitened[i]), found.trend += whitened[i] * trend, foreseen += square(trend);
        found.model += whitened[i] * dot_rows(work->slope[i], correction, belief->size);
        found.model_expected += dot_rows(work->gain[i], work->slope[i], belief->size);
    }
    found.trend /= sqrt(foreseen) + 1e-30, found.given = found.square < 1e100;
    return found;
}

/* The covariance loses the square of so many rows of the gain. */
static inline void lose(hk_belief *restrict belief, const double (*restrict gain)[HK_SIZE], int rows) {
    for (int i = 0; i < belief->size; i++) {
        double *row = belief->covariance[i], column[6];
        const double kept = KEPT * row[i];
        for (int k = 0; k < rows; k++) column[k] = gain[k][i];
        for (int j = 0; j <= i; j++) {
            double left = row[j];
            for (int k = 0; k < rows; k++) left -= column[k] * gain[k][j];
            belief->covariance[j][i] = row[j] = left;
        }
        row[i] += kept;
    }
}

static void narrow(hk_belief *belief, int length, const double *correction, const hk_workspace *work) {
    double trend[6];
    switch (length) {
    case 2: lose(belief, work->gain, 2); break;
    case 4: lose(belief, work->gain, 4); break;
    default: lose(belief, work->gain, 6);
    }
    add_row(belief->mean, 1.0, correction, belief->size);
    add(belief->trend, 1.0, correction, 6);
    copy(trend, belief->trend, 6);
    for (int i = 0; i < length; i++) add(belief->trend, -dot(work->slope[i], trend, 6), work->gain[i], 6);
}

/* False, with the belief as it was, if the reading fails the innovation test. No innovation is given if it has no model
 * here. An update that moves the estimate far bends the model, and is made again. */
bool hk_updated(hk_kalman *kalman, hk_belief *belief, const hk_reading *reading, hk_innovation *found) {
    static const double gates[READINGS] = GATES;
    hk_workspace *work = kalman->work;
    const int size = belief->size;
    double mean[HK_SIZE], correction[HK_SIZE], whitened[6];
    bool passes = true, is_straight = false;
    found->given = false;
    copy(mean, belief->mean, HK_SIZE);
    for (int pass = 0; pass < PASSES && passes && !is_straight; pass++) {
        if (!(linearise(kalman, belief, mean, reading, whitened) && whiten(reading, size, whitened, work)))
            return false;
        const double before[3] = {mean[0], mean[1], mean[2]};
        scale_row(correction, whitened[0], work->gain[0], size);
        for (int i = 1; i < reading->length; i++) add_row(correction, whitened[i], work->gain[i], size);
        for (int k = 0; k < size; k++) mean[k] = belief->mean[k] + correction[k];
        passes = dot(whitened, whitened, reading->length) <= gates[reading->sensor];
        is_straight = apart(mean, before) < STRAIGHT * kalman->table->hill_radius;
    }
    *found = innovation(reading, belief, whitened, correction, work);
    if (passes) narrow(belief, reading->length, correction, work);
    return passes;
}

/* Where a constant's estimate shows that its prior was too narrow, as if that had been wider from the start. */
static bool reopen(hk_belief *belief, int state, double told, double *scale) {
    if (state >= belief->size) return false;
    const double prior = told * *scale, value = belief->mean[state], left = belief->covariance[state][state];
    double column[HK_SIZE];
    if (!(left < 0.999 * prior && value * value > UNLIKELY * (prior - left) && *scale < LARGEST_SCALE)) return false;
    const double inverse = 1.0 / (prior * WIDER / (WIDER - 1.0) - left);
    copy(column, belief->covariance[state], belief->size);
    add(belief->mean, inverse * value, column, belief->size);
    for (int i = 0; i < belief->size; i++)
        for (int j = 0; j < belief->size; j++) belief->covariance[i][j] += inverse * (column[i] * column[j]);
    *scale *= WIDER;
    return true;
}

bool hk_reopened(const hk_kalman *kalman, hk_belief *belief, hk_trust *trust) {
    const bool pressure = reopen(belief, PRESSURE, kalman->prior[PRESSURE], &trust->scales[PRESSURE_SCALE]);
    return reopen(belief, RADIO_BIAS, range_bias(kalman), &trust->scales[BIAS_SCALE]) || pressure;
}
