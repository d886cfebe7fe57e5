/* A schedule of burns, which are numbered on from revolution 0, and its feedback gains, evaluated in kappa. */
#include "internal.h"

double hk_window(double gap) { return lesser(WIDEST_WINDOW, WINDOW_IN_GAP * gap); }

/* The phase of a burn, from the last of the revolution before to the first of the one after next. */
static double mark(const hk_schedule *schedule, int32_t index) {
    const int32_t from_before = index + schedule->count;
    return schedule->phases[from_before % schedule->count] + (from_before / schedule->count - 1);
}

/* A plan's list reaches past both ends of the table. */
static double entry(const hk_table *table, const hk_schedule *schedule, const double *list, int64_t number) {
    return *hk_read(table, list + (number < 0 ? 0 : number < schedule->listed ? number : schedule->listed - 1), 1);
}

double hk_window_of(const hk_table *table, const hk_schedule *schedule, int64_t number) {
    return schedule->listed ? entry(table, schedule, schedule->windows, number) : schedule->window;
}

double hk_schedule_eta(const hk_table *table, const hk_schedule *schedule, int64_t number) {
    if (schedule->listed) return entry(table, schedule, schedule->etas, number);
    const int32_t index = wrapped(number, schedule->count);
    const int64_t start = number - index;
    const bool is_small = INT32_MIN <= start && start <= INT32_MAX;
    return (is_small ? (int32_t)start / schedule->count : (double)(start / schedule->count)) + schedule->phases[index];
}

/* The first burn whose window has not closed. */
int64_t hk_first_open(const hk_table *table, const hk_schedule *schedule, double eta) {
    if (schedule->listed) {
        const int64_t burn = hk_nearest(table, schedule, eta);
        return burn + (eta > hk_schedule_eta(table, schedule, burn) + hk_window_of(table, schedule, burn) + TIE);
    }
    const double phase = fraction(eta) - schedule->window - TIE;
    int32_t index = -1;
    while (index < schedule->count && mark(schedule, index) < phase) index++;
    return whole(floor(eta)) * schedule->count + index;
}

int64_t hk_nearest(const hk_table *table, const hk_schedule *schedule, double eta) {
    if (schedule->listed) {
        const int32_t before = hk_interval(table, schedule->etas, schedule->listed - 1, eta);
        return before + (0.5 * (schedule->etas[before] + schedule->etas[before + 1]) < eta);
    }
    const double phase = fraction(eta);
    int32_t index = -1;
    while (index < schedule->count && 0.5 * (mark(schedule, index) + mark(schedule, index + 1)) < phase) index++;
    return whole(floor(eta)) * schedule->count + index;
}

/* The Chebyshev terms at kappa, and the number of this burn's record. */
static int32_t place(const hk_table *table, const hk_gains *gains, double kappa, int64_t number,
                     double basis[MAX_TERMS]) {
    const int32_t piece = hk_interval(table, gains->kappa_edges, gains->pieces, kappa);
    const double *edges = gains->kappa_edges + piece;
    hk_basis(clamp((kappa - edges[0]) * (2.0 / (edges[1] - edges[0])) - 1.0, -1.0, 1.0), gains->terms, basis);
    return piece * gains->burns + wrapped(number - gains->first, gains->burns);
}

/* Coefficients by term in kappa and then by power of s, summed over both. On time, the powers need no unpacking. */
static void summed(hk_record record, double quantum, const double *basis, int terms, double s, int powers, int size,
                   double *sum) {
    const bool is_plain = record.end - record.next == terms * powers * size;
    double run[63 + SPARE];
    for (int i = 0; i < size; i += 3) clear(sum + i, 3); /* each size is a multiple of 3 */
    for (int term = 0; term < terms; term++) {
        double weight = basis[term];
        for (int power = 0; power < powers && (is_plain || terms > 1 || fabs(weight) > 1e-9); power++, weight *= s) {
            if (!is_plain) hk_unpack(&record, quantum, size, run);
            const double *numbers = is_plain ? record.next + (term * powers + power) * size : run;
            for (int i = 0; i < size; i += 3) add(sum + i, weight, numbers + i, 3);
        }
    }
}

/* K e, and for the second order + M(e, e), where e is the reference less the state. False outside the gains. */
bool hk_gains_burn(const hk_table *table, const hk_gains *gains, double kappa, int64_t number, double eta,
                   const double error[6], int order, double burn[3]) {
    const double *edges = hk_read(table, gains->kappa_edges, (size_t)gains->pieces + 1);
    if (!(edges[0] <= kappa && kappa <= edges[gains->pieces])) return false;
    double basis[MAX_TERMS], gain[63];
    const int32_t index = place(table, gains, kappa, number, basis);
    const hk_schedule *burns = &gains->schedule;
    const double s = (eta - hk_schedule_eta(table, burns, number)) / hk_window_of(table, burns, number);
    summed(hk_record_at(table, gains->linear, index), gains->quantum, basis, gains->terms, s, gains->powers, 18, gain);
    for (int i = 0; i < 3; i++) burn[i] = dot(gain + 6 * i, error, 6);
    if (order == 2) {
        const hk_record record = hk_record_at(table, gains->quadratic, index);
        summed(record, QUADRATIC_QUANTA * gains->quantum, basis, gains->terms, s, gains->quadratic_powers, 63, gain);
        for (int i = 0; i < 3; i++) burn[i] += hk_quadratic(gain + 21 * i, error, 6);
    }
    return true;
}

/* Of the cost's Hessian in the burn. */
void hk_gains_modes(const hk_table *table, const hk_gains *gains, double kappa, int64_t number, double values[3],
                    double vectors[3][3]) {
    double basis[MAX_TERMS], triangle[6], hessian[3][3];
    const int32_t index = place(table, gains, kappa, number, basis);
    summed(hk_record_at(table, gains->hessian, index), gains->quantum, basis, gains->terms, 0.0, 1, 6, triangle);
    hk_symmetric(triangle, 3, (double *)hessian);
    hk_modes(hessian, values, vectors);
}

/* Whether the law was verified this far from the reference, and for a burn of this size. */
bool hk_covers(const hk_table *table, const hk_gains *gains, double kappa, int order, double distance, double burn) {
    const int32_t piece = hk_interval(table, gains->kappa_edges, gains->pieces, kappa);
    const double *reach = hk_read(table, gains->reach + 2 * (piece * gains->order + order - 1), 2);
    return distance <= reach[0] && burn <= reach[1];
}
