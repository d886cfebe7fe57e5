/* The choice between no burn and one of at least a minimum; and a burn from beyond the reach of its polynomial.
 * gnc/guidance/burns/ gives the reasoning of both. */
#include "internal.h"

#define SERIES_TERMS 24

/* Along the Hessian's eigenvectors. The first of the gaps is zero. */
static void of_size(const double pull[3], const double gaps[3], double size, double u[3]) {
    double soft = 1e-12, length = 0.0;
    for (int i = 0; i < 3; i++) soft = greater(soft, fabs(pull[i]) / size - gaps[i]);
    for (int step = 0; step < NEWTON_STEPS; step++) {
        double slope = 0.0;
        for (int i = 0; i < 3; i++) {
            u[i] = pull[i] / (gaps[i] + soft);
            slope += u[i] * u[i] / (gaps[i] + soft);
        }
        length = norm(u);
        if (length <= (1.0 + 1e-4) * size) break;
        soft += (length / size - 1.0) * length * length / slope;
    }
    if (length < size) /* nothing pulls along the cheapest direction, so the rest of the burn is spent there */
        u[0] = copysign(sqrt(size * size - u[1] * u[1] - u[2] * u[2]), pull[0]);
    else
        for (int i = 0; i < 3; i++) u[i] *= size / length;
}

/* Turns the gentle burn into none, until the thorough one reaches `trigger` times the `least`. */
void hk_planned(double burn[3], const double values[3], double vectors[3][3], double least, double trigger) {
    const double soft = greater(values[0] - 1.0, 0.0) + CHARGE;
    double pull[3], gaps[3], u[3];
    for (int i = 0; i < 3; i++) {
        pull[i] = values[i] * dot(burn, vectors[i], 3);
        gaps[i] = values[i] - values[0];
        u[i] = pull[i] / (gaps[i] + soft);
    }
    const double thorough = norm(u), size = greater(MARGIN * least, lesser(thorough, THOROUGH * least));
    const bool due = thorough > trigger * least;
    if (due && norm(burn) >= size) return;
    memset(burn, 0, 3 * sizeof *burn);
    if (!due) return;
    of_size(pull, gaps, size, u);
    for (int i = 0; i < 3; i++) add(burn, u[i], vectors[i], 3);
}

static void cross(const double a[3], const double b[3], double product[3]) {
    for (int i = 0; i < 3; i++) product[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

/* Each of `count` vectors, as far as the orbit spins in so many revolutions, which is under half a turn. By the
 * exponential's series, so that the core needs no sine or cosine. */
static void turn(double *vectors, int count, const double spin[3], double revolutions) {
    for (double *vector = vectors; vector < vectors + 3 * count; vector += 3) {
        double term[3], crossed[3];
        copy(term, vector, 3);
        for (int n = 1; n <= SERIES_TERMS; n++) {
            cross(spin, term, crossed);
            for (int i = 0; i < 3; i++) vector[i] += term[i] = crossed[i] * revolutions / n;
        }
    }
}

/* The state later on the reference, turned back to where the Earth is now. False past a baseline's end. */
static bool ahead(const hk_table *table, const hk_situation *now, const double spin[3], double by, double state[6]) {
    if (hk_state(table, now->kappa, now->eta + by, state) != HK_OK) return false;
    turn(state, 2, spin, -by);
    return true;
}

RARE bool hk_own_phase_burn(const hk_table *table, const hk_gains *gains, int order, int64_t number,
                       const hk_situation *now, double burn[3]) {
    double spin[3] = {0.0}, point[6], slip[6], along[3], lead = 0.0;
    const int32_t row = wrapped(number - gains->first, gains->burns);
    if (gains->refined) add(spin, now->period, hk_read(table, gains->spin + 3 * row, 3), 3);
    for (int step = 0; step < LEAD_STEPS; step++) {
        double rate[3];
        if (!ahead(table, now, spin, lead, point)) return false;
        cross(point, spin, rate);
        add(rate, now->period, point + 3, 3);
        add(point, -1.0, now->state, 3);
        lead += clamp(-dot(point, rate, 3) / (dot(rate, rate, 3) + 1e-300), -LONGEST_LEAD, LONGEST_LEAD);
    }

    const double phase = hk_schedule_eta(table, &gains->schedule, number);
    const double most = FOLLOWED_WINDOWS * hk_window_of(table, &gains->schedule, number);
    if (!ahead(table, now, spin, lead, point)) return false;
    add(point, -1.0, now->state, 6);
    turn(point, 2, spin, lead);
    if (!hk_gains_burn(table, gains, now->kappa, number, clamp(now->eta + lead, phase - most, phase + most), point,
                       order, burn))
        return false;
    turn(burn, 1, spin, -lead);

    if (!(ahead(table, now, spin, NUDGE, point) && ahead(table, now, spin, -NUDGE, slip))) return false;
    for (int i = 0; i < 6; i++) slip[i] = (slip[i] - point[i]) * lead / (2.0 * NUDGE);
    hk_gains_burn(table, gains, now->kappa, number, now->eta, slip, 1, along);
    add(burn, 1.0, along, 3);
    return true;
}
