/* What each sensor should read, the derivative of that in the filter's states, and the variances that it assumes. */
#include "navigation.h"

static void variances(double *to, int count, double three_sigma, double finest) {
    for (int i = 0; i < count; i++) to[i] = square(three_sigma / 3.0) + square(finest);
}

void hk_prior(const hk_filter *filter, const hk_table *table, double prior[HK_SIZE]) {
    variances(prior, 3, filter->initial_km / table->length_km, 0.0);
    variances(prior + 3, 3, filter->initial_mps / table->speed_mps, 0.0);
    variances(prior + PRESSURE, 1, filter->solar_pressure_percent / 100.0, 0.0);
    variances(prior + STATE_BIAS, 3, filter->bias_km / table->length_km, 0.0);
    variances(prior + STATE_BIAS + 3, 3, filter->bias_mps / table->speed_mps, 0.0);
    variances(prior + CAMERA_BIAS, 3, filter->bearing_bias_arcsec * ARCSEC, 0.0);
    variances(prior + CAMERA_BIAS + 3, 1, filter->radius_bias_arcsec * ARCSEC, 0.0);
    variances(prior + RADIO_BIAS, 1, filter->range_bias_m / (1e3 * table->length_km), 0.0);
    variances(prior + RADIO_BIAS + 1, 1, filter->range_rate_bias_mps / table->speed_mps, 0.0);
}

/* No reading is taken to be finer than the table that it is compared with. */
void hk_noises(const hk_filter *filter, const hk_table *table, hk_sensor sensor, double noise[6]) {
    const double length_m = 1e3 * table->length_km, position = table->position_error_m / length_m + 1e-10;
    const double velocity = table->velocity_error_mps / table->speed_mps + 1e-10;
    if (sensor == HK_STATE) {
        variances(noise, 3, filter->navigation_km / table->length_km, position);
        variances(noise + 3, 3, filter->navigation_mps / table->speed_mps, velocity);
    } else if (sensor == HK_CAMERA) {
        variances(noise, 3, filter->bearing_arcsec * ARCSEC, FINEST_ANGLE);
        variances(noise + 3, 1, filter->radius_arcsec * ARCSEC, FINEST_ANGLE);
    } else {
        variances(noise, 1, filter->range_m / length_m, position);
        variances(noise + 1, 1, filter->range_rate_mps / table->speed_mps, velocity);
    }
    if (sensor != HK_BEACON) return;
    noise[0] += square(filter->beacon_km / table->length_km / 3.0);
    noise[1] += square(filter->beacon_mps / table->speed_mps / 3.0);
}

/* The unit vector toward the secondary's centre, and the angle of its radius. False from within it. */
static bool camera(const hk_table *table, const double x[HK_SIZE], double expected[6], double slope[6][HK_SIZE]) {
    double unit[3] = {(table->baseline ? 0.0 : 1.0 - table->mu) - x[0], -x[1], -x[2]};
    const double distance = norm(unit), radius = table->secondary_radius_km / table->length_km;
    const double *bias = x + CAMERA_BIAS;
    if (!(distance > radius)) return false;
    const double sine = radius / distance;
    for (int i = 0; i < 3; i++) unit[i] /= distance;
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        for (int n = 0; n < 3; n++) slope[i][n] = (unit[i] * unit[n] - (i == n)) / distance;
        slope[3][i] = unit[i] * (sine / (distance * sqrt(1.0 - sine * sine)));
        slope[i][CAMERA_BIAS + j] = unit[k], slope[i][CAMERA_BIAS + k] = -unit[j];
        expected[i] = unit[i] + bias[j] * unit[k] - bias[k] * unit[j];
    }
    slope[3][CAMERA_BIAS + 3] = 1.0;
    expected[3] = asin(sine) + bias[3];
    return true;
}

/* Range and range rate from a point, at one instant. False at the point itself. */
static bool ranging(const double point[6], const double x[HK_SIZE], double expected[6], double slope[6][HK_SIZE]) {
    double relative[6];
    copy(relative, x, 6);
    add(relative, -1.0, point, 6);
    const double distance = norm(relative);
    if (!(distance > 0.0)) return false;
    const double rate = dot(relative, relative + 3, 3) / distance;
    for (int i = 0; i < 3; i++) {
        slope[0][i] = slope[1][3 + i] = relative[i] / distance;
        slope[1][i] = (relative[3 + i] - rate * slope[0][i]) / distance;
    }
    slope[0][RADIO_BIAS] = slope[1][RADIO_BIAS + 1] = 1.0;
    expected[0] = x[RADIO_BIAS] + distance, expected[1] = x[RADIO_BIAS + 1] + rate;
    return true;
}

bool hk_expected(const hk_table *table, const hk_reading *reading, const double x[HK_SIZE], double expected[6],
                 double slope[6][HK_SIZE]) {
    for (int i = 0; i < reading->length; i++) clear(slope[i], 10), clear(slope[i] + 10, HK_SIZE - 10);
    if (reading->sensor == HK_CAMERA) return camera(table, x, expected, slope);
    if (reading->sensor != HK_STATE) return ranging(reading->point, x, expected, slope);
    for (int i = 0; i < 6; i++) {
        slope[i][i] = slope[i][STATE_BIAS + i] = 1.0;
        if (reading->late) copy(slope[i] + PRESSURE, reading->owed[i], CONSTANTS);
        expected[i] = x[i] + (reading->late ? dot(reading->owed[i], x + PRESSURE, CONSTANTS) : x[STATE_BIAS + i]);
    }
    return true;
}
