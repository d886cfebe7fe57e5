/* The Kalman filter. A belief stands at a node, and whatever happens within that node's leeway is referred to it. */
#include "internal.h"

hk_kalman hk_kalman_of(const hk_guidance *self, const hk_table *table, hk_workspace *work) {
    return (hk_kalman){table, &self->settings.filter, self->held.anchor.kappa, self->held.anchor.period, work};
}

static void reference(const hk_kalman *kalman, double eta, double state[6]) {
    const hk_track track = {0.0, kalman->kappa, eta, 1.0};
    hk_state_on(kalman->table, &track, 0.0, state);
}

static const double *node_of(const hk_kalman *kalman, const hk_belief *belief) {
    return hk_node(kalman->table, hk_nearest(kalman->table, &kalman->table->maps.schedule, belief->eta));
}

static void deviation(const hk_kalman *kalman, double eta, const double mean[6], double x[6]) {
    reference(kalman, eta, x);
    for (int i = 0; i < 6; i++) x[i] = mean[i] - x[i];
}

/* A deviation at a node, on the way to an eta. If the reference manoeuvres between them, it is taken to do so there. */
static void leave(const hk_table *table, double node_eta, double eta, double x[6]) {
    if (!table->manoeuvre_count) return;
    const int32_t index = hk_interval(table, table->manoeuvre_etas, table->manoeuvre_count, node_eta + 2.0 * TIE);
    const double at = table->manoeuvre_etas[index];
    if (fabs(at - node_eta) < 2.0 * TIE && eta >= at) add(x + 3, -1.0, hk_read(table, table->manoeuvres + 4 * index + 1, 3), 3);
}

/* A mean of the belief's node, at a time within its leeway; and the state's transition matrix from the node. */
static void at(const hk_kalman *kalman, const hk_belief *belief, const double mean[HK_SIZE], double t,
               double there[HK_SIZE], double transition[6][6]) {
    const double offset = t - belief->t;
    double x[6], change[6];
    copy(there, mean, HK_SIZE);
    hk_identity((double *)transition, 6);
    if (fabs(offset) <= AT_ONCE) return;
    deviation(kalman, belief->eta, mean, x);
    leave(kalman->table, belief->eta, belief->eta + offset / kalman->period, x);
    hk_near(node_of(kalman, belief), x, offset, change, transition);
    reference(kalman, belief->eta + offset / kalman->period, there);
    for (int i = 0; i < 6; i++) there[i] = x[i] + (change[i] + there[i]);
}

/* Adds M S M' to a 6 x 6 covariance, where M is the last `size` columns of a matrix. */
static void add_carried(double matrix[6][6], const double *spread, int size, int stride, double *covariance, int row) {
    for (int i = 0; i < 6; i++) {
        double line[6] = {0.0};
        for (int k = 0; k < size; k++) add(line, matrix[i][6 - size + k], spread + k * stride, size);
        for (int j = 0; j < 6; j++) covariance[i * row + j] += dot(line, matrix[j] + 6 - size, size);
    }
}

void hk_first(const hk_kalman *kalman, int64_t number, double t, hk_belief *belief) {
    double prior[HK_SIZE];
    memset(belief, 0, sizeof *belief);
    belief->given = true, belief->t = t, belief->eta = hk_schedule_eta(kalman->table, &kalman->table->maps.schedule, number);
    reference(kalman, belief->eta, belief->mean);
    hk_prior(kalman->filter, kalman->table, prior);
    for (int i = 0; i < HK_SIZE; i++) belief->covariance[i][i] = prior[i];
}

/* Moves one from another table, or a restart, to a node of this one. False if no node is near. */
bool hk_adopted(const hk_kalman *kalman, hk_belief *belief) {
    const hk_table *table = kalman->table;
    const double t = belief->t, eta = table->baseline ? (t - table->epoch) / kalman->period : belief->eta;
    const int64_t number = hk_nearest(table, &table->maps.schedule, eta);
    belief->eta = hk_schedule_eta(table, &table->maps.schedule, number);
    const double offset = (eta - belief->eta) * kalman->period;
    if (!(hk_has_node(table, number) && fabs(offset) <= hk_leeway(table, number))) return false;
    if (fabs(offset) <= AT_ONCE) return true;
    double wanted[6], there[HK_SIZE], back[6][6];
    copy(wanted, belief->mean, 6);
    deviation(kalman, eta, wanted, there);
    reference(kalman, belief->eta, belief->mean);
    add(belief->mean, 1.0, there, 6);
    belief->t -= offset;
    for (int pass = 0; pass < PASSES; pass++) {
        at(kalman, belief, belief->mean, t, there, back);
        if (!hk_invert(back, 6)) return false;
        add(there, -1.0, wanted, 6);
        for (int i = 0; i < 6; i++) belief->mean[i] -= dot(back[i], there, 6);
    }
    hk_carry((double *)back, 6, 6, belief->covariance);
    return true;
}

/* With a burn at about the node's time, and its error by Gates's model. */
void hk_burned(const hk_kalman *kalman, hk_belief *belief, double t, const double delta_v[3]) {
    const hk_filter *filter = kalman->filter;
    const double along = square(filter->burn_percent / 100.0), across = square(filter->burn_pointing_deg * DEGREE);
    const double even = across * dot(delta_v, delta_v, 3) + square(filter->burn_fixed_mps / kalman->table->speed_mps);
    double there[HK_SIZE], back[6][6], spread[9];
    belief->burning = false;
    if (!(delta_v[0] || delta_v[1] || delta_v[2])) return;
    const double leeway = hk_leeway(kalman->table, hk_nearest(kalman->table, &kalman->table->maps.schedule, belief->eta));
    at(kalman, belief, belief->mean, lesser(t, belief->t + leeway), there, back);
    if (!hk_invert(back, 6)) return;
    for (int i = 0; i < 6; i++) belief->mean[i] += dot(back[i] + 3, delta_v, 3);
    for (int i = 0; i < 9; i++)
        spread[i] = ((along - across) * delta_v[i / 3] * delta_v[i % 3] + even * !(i % 4)) / 9.0;
    add_carried(back, spread, 3, 3, (double *)belief->covariance, HK_SIZE);
}

/* To a later node. False, with the belief spoiled, if that is too far or it has grown too vague to carry. */
bool hk_advanced(const hk_kalman *kalman, hk_belief *belief, int64_t number) {
    const hk_table *table = kalman->table;
    const int64_t start = hk_nearest(table, &table->maps.schedule, belief->eta);
    const double pushes[2] = {square(kalman->filter->desaturation_mps / table->speed_mps) / 27.0,
                              square(kalman->filter->unmodelled_mps / table->speed_mps) / 9.0};
    double(*covariance)[HK_SIZE] = belief->covariance, point[6];
    if (!(start <= number && number - start <= MOST_LEGS)) return false;
    reference(kalman, belief->eta, point);
    for (int64_t next = start + 1; next <= number; next++) {
        const double eta = hk_schedule_eta(table, &table->maps.schedule, next);
        double x[7], moved[6], slope[6][7], added[6][6];
        copy(x, belief->mean, 7);
        add(x, -1.0, point, 6);
        leave(table, belief->eta, eta, x);
        hk_leg(hk_leg_from(table, next - 1), hk_node(table, next), x, belief, pushes, moved, slope, added, kalman->work);
        reference(kalman, eta, point);
        hk_carry((double *)slope, 6, 7, covariance);
        for (int i = 0; i < 6; i++) {
            belief->mean[i] = point[i] + moved[i];
            add(covariance[i], 1.0, added[i], 6);
        }
        belief->t += (eta - belief->eta) * kalman->period, belief->eta = eta, belief->burning = false;
        const double variance = covariance[0][0] + covariance[1][1] + covariance[2][2];
        if (!(variance < square(LOST * table->hill_radius) && norm(moved) < table->hill_radius)) return false;
    }
    return true;
}

/* The product of two matrices with rows of the filter's size. Much of `left` is zero, and that is skipped. */
static void multiply(double (*to)[HK_SIZE], double (*left)[HK_SIZE], double (*right)[HK_SIZE], int rows, int size) {
    for (int i = 0; i < rows; i++) {
        memset(to[i], 0, (size_t)size * sizeof **to);
        for (int k = 0; k < size; k++)
            if (left[i][k]) add(to[i], left[i][k], right[k], size);
    }
}

/* In Joseph's form, which rounding cannot make indefinite. The gain is stored transposed. */
static void narrow(double covariance[HK_SIZE][HK_SIZE], const double noise[6], int length, int size,
                   hk_workspace *work) {
    double(*kept)[HK_SIZE] = work->kept, (*product)[HK_SIZE] = work->product;
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++) kept[i][j] = i == j;
        for (int k = 0; k < length; k++) add(kept[i], -work->gain[k][i], work->slope[k], size);
    }
    multiply(product, kept, covariance, size, size);
    for (int i = 0; i < size; i++)
        for (int j = 0; j <= i; j++) {
            double sum = dot(product[i], kept[j], size);
            for (int k = 0; k < length; k++) sum += work->gain[k][i] * noise[k] * work->gain[k][j];
            covariance[i][j] = covariance[j][i] = sum;
        }
}

/* False, with the belief as it was, if the reading fails the innovation test. */
bool hk_updated(const hk_kalman *kalman, hk_belief *belief, double t, hk_sensor sensor, const double *reading) {
    static const double gates[HK_SENSORS] = GATES;
    hk_workspace *work = kalman->work;
    const int length = hk_length(sensor), size = hk_in_use(belief->covariance);
    double noise[6], mean[HK_SIZE];
    hk_noises(kalman->filter, kalman->table, sensor, noise);
    copy(mean, belief->mean, HK_SIZE);
    for (int pass = 0; pass < PASSES; pass++) {
        double there[HK_SIZE], matrix[6][6], innovation[6], before[3], test = 0.0;
        at(kalman, belief, mean, t, there, matrix);
        if (!hk_expected(kalman->table, sensor, node_of(kalman, belief), t - belief->t, there, innovation, work->slope))
            return false;
        copy(before, mean, 3);
        add(mean, -1.0, belief->mean, HK_SIZE);
        for (int i = 0; i < length; i++) {
            double row[6] = {0.0};
            for (int k = 0; k < 6; k++) add(row, work->slope[i][k], matrix[k], 6);
            copy(work->slope[i], row, 6);
            innovation[i] = reading[i] - innovation[i] + dot(work->slope[i], mean, HK_SIZE);
        }
        multiply(work->shared, work->slope, belief->covariance, length, size);
        for (int i = 0; i < length; i++)
            for (int j = 0; j < length; j++)
                matrix[i][j] = dot(work->shared[i], work->slope[j], size) + (i == j ? noise[i] : 0.0);
        if (!hk_invert(matrix, length)) return false;
        for (int i = 0; i < length; i++) test += innovation[i] * dot(matrix[i], innovation, length);
        if (!(test <= gates[sensor])) return false;
        copy(mean, belief->mean, HK_SIZE);
        for (int i = 0; i < length; i++) {
            memset(work->gain[i], 0, sizeof work->gain[i]);
            for (int k = 0; k < length; k++) add(work->gain[i], matrix[k][i], work->shared[k], size);
            add(mean, innovation[i], work->gain[i], size);
        }
        if (apart(mean, before) < STRAIGHT * kalman->table->hill_radius) break;
    }
    copy(belief->mean, mean, HK_SIZE);
    narrow(belief->covariance, noise, length, size, work);
    return true;
}

/* Moves its node to when the spacecraft itself is there: for a member that is held at any phase. */
void hk_retimed(const hk_kalman *kalman, hk_belief *belief) {
    const double *node = node_of(kalman, belief), most = 0.5 * node[LEEWAY];
    double there[HK_SIZE], transition[6][6];
    deviation(kalman, belief->eta, belief->mean, there);
    const double t = belief->t - clamp(dot(node + LEAD, there, 3), -most, most);
    at(kalman, belief, belief->mean, t, there, transition);
    copy(belief->mean, there, HK_SIZE);
    hk_carry((double *)transition, 6, 6, belief->covariance);
    belief->t = t;
}

void hk_estimate_at(const hk_kalman *kalman, const hk_belief *belief, double t, hk_estimate *estimate) {
    double there[HK_SIZE], transition[6][6];
    at(kalman, belief, belief->mean, t, there, transition);
    memset(estimate, 0, sizeof *estimate);
    copy(estimate->state, there, 6);
    add_carried(transition, (const double *)belief->covariance, 6, HK_SIZE, (double *)estimate->covariance, 6);
    estimate->solar_pressure = 1.0 + there[PRESSURE];
}
