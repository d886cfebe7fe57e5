/* The filter's dynamics: a deviation from the reference, carried by the table's maps. */
#include "navigation.h"

typedef struct {
    double terms[3][6][6], bend[2][3][6], spare[SPARE];
} near_maps;

typedef struct {
    double a[6][7], t[6][28], slip[2][6], pushes[21], unmodelled[21], spare[SPARE];
} leg_maps;

#define UNPACK(record, quantum, array) hk_unpack(&record, quantum, sizeof array / (sizeof(double)), (double *)array)

static int32_t row_of(const hk_table *table, int64_t number) {
    return wrapped(number - table->maps.first, table->maps.count);
}

static void read_near(const hk_table *table, int64_t number, near_maps *maps) {
    hk_record record = hk_record_at(table, table->maps.nodes, row_of(table, number));
    UNPACK(record, QUANTUM_NEAR, maps->terms), UNPACK(record, QUANTUM_BEND, maps->bend);
}

static void read_leg(const hk_table *table, int64_t number, leg_maps *maps) {
    hk_record record = hk_record_at(table, table->maps.legs, row_of(table, number));
    UNPACK(record, QUANTUM_A, maps->a), UNPACK(record, QUANTUM_T, maps->t), UNPACK(record, QUANTUM_SLIP, maps->slip);
    UNPACK(record, QUANTUM_PUSHES, maps->pushes), UNPACK(record, QUANTUM_UNMODELLED, maps->unmodelled);
}

bool hk_has_node(const hk_table *table, int64_t number) {
    return !table->baseline || (table->maps.first <= number && number - table->maps.first < table->maps.count);
}

double hk_leeway(const hk_table *table, int64_t number) {
    return *hk_read(table, table->maps.leeways + row_of(table, number), 1);
}

/* The time by which a deviation is ahead along the orbit. */
double hk_lead(const hk_table *table, int64_t number, const double x[3]) {
    return dot(hk_read(table, table->maps.leads + 3 * row_of(table, number), 3), x, 3);
}

/* Up to the fifth; and their rates, where s rises by 1 in that unit of time. */
static void powers_of(double s, double unit, double powers[2][6]) {
    powers[0][0] = 1.0, powers[1][0] = 0.0;
    for (int n = 1; n < 6; n++) powers[0][n] = s * powers[0][n - 1], powers[1][n] = n * powers[0][n - 1] / unit;
}

/* The weights, for a position and then for a velocity, of a value and its two rates at each end of a leg. */
static void hermite(double offset, double length, double weights[2][6]) {
    static const double quintic[6][6] = HERMITE;
    const double scales[3] = {1.0, length, length * length};
    double powers[2][6];
    powers_of(offset / length, length, powers);
    for (int i = 0; i < 12; i++) weights[i / 6][i % 6] = dot(powers[i / 6], quintic[i % 6], 6) * scales[i % 3];
}

/* Its state within a node's leeway; or given the `length` of the leg, anywhere on that. */
void hk_primary(const hk_table *table, int64_t number, double offset, double length, double state[6]) {
    double weights[2][6], terms[18 + SPARE];
    if (length)
        hermite(offset, length, weights);
    else
        powers_of(offset / hk_leeway(table, number), hk_leeway(table, number), weights);
    for (int end = 0; end < (length ? 2 : 1); end++) {
        hk_record record = hk_record_at(table, table->maps.primaries, row_of(table, number + end));
        hk_unpack(&record, QUANTUM_PRIMARY, length ? 9 : 18, terms + 9 * end);
        const double leeway = hk_leeway(table, number + end);
        for (int i = 0; i < 2 && length; i++)
            weights[i][3 * end + 1] /= leeway, weights[i][3 * end + 2] *= 2.0 / square(leeway);
    }
    memset(state, 0, 6 * sizeof *state);
    for (int n = 0; n < 6; n++)
        add(state, weights[0][n], terms + 3 * n, 3), add(state + 3, weights[1][n], terms + 3 * n, 3);
}

/* The deviation at the next node, its derivative, and the slip's own part of it. */
static void mapped(const leg_maps *maps, const double x[7], double lead, double moved[6], double slope[6][7],
                   double slip[6]) {
    double y[7];
    copy(y, x, 7);
    for (int i = 0; i < 6; i++) {
        const double *t = maps->t[i];
        double bent[7];
        clear(bent, 7);
        for (int j = 0; j < 7; j++) {
            bent[j] += *t++ * y[j];
            for (int k = j + 1; k < 7; k++, t++) bent[j] += *t * y[k], bent[k] += *t * y[j];
        }
        slip[i] = lead * lead * lead * (maps->slip[0][i] + lead * maps->slip[1][i]);
        moved[i] = dot(maps->a[i], y, 7) + 0.5 * dot(bent, y, 7) + slip[i];
        for (int j = 0; j < 7; j++) slope[i][j] = maps->a[i][j] + bent[j];
    }
}

/* Adds variance U'U to a lower triangle, for U an upper triangle. */
ONCE static void add_spread(const double *restrict triangle, double variance, double added[restrict 6][6]) {
    for (int i = 0; i < 6; i++)
        for (int j = 0; j <= i; j++) {
            double sum = 0.0;
            for (int k = 0; k <= j; k++) sum += triangle[k * (11 - k) / 2 + i] * triangle[k * (11 - k) / 2 + j];
            added[i][j] += variance * sum;
        }
}

/* The same for U times I + lead N'. */
static void add_led(const double *triangle, double variance, const double *n, double lead, double added[6][6]) {
    double u[6][6]; /* transposed */
    for (int k = 0; k < 6; triangle += 6 - k, k++) {
        double row[6], change[6];
        for (int j = 0; j < 6; j++) row[j] = j < k ? 0.0 : triangle[j - k];
        apply(change, n, 6, 6, row, 6);
        for (int j = 0; j < 6; j++) u[j][k] = row[j] + lead * change[j];
    }
    for (int i = 0; i < 6; i++)
        for (int j = 0; j <= i; j++) added[i][j] += variance * dot(u[i], u[j], 6);
}

/* The maps do not say when on a leg the wheels unload, so its first part has all of that. */
static void part(const hk_node *start, double length, double offset, const double pushes[2], double variances[2]) {
    variances[0] = start->counted ? 0.0 : pushes[0], variances[1] = pushes[1] * (offset - start->counted) / length;
}

/* What the map's curvature adds to the mean, and a bound on the root of what it adds to each variance. */
static void curve(const leg_maps *maps, const hk_belief *belief, double moved[6], double bound[6]) {
    double sigma[7], mean[6] = {0.0}, most[6] = {0.0};
    for (int j = 0; j < 7; j++) sigma[j] = sqrt(fabs(belief->covariance[j][j]));
    for (int j = 0, term = 0; j < 7; j++)
        for (int k = j; k < 7; k++, term++) {
            const double half = j == k ? 0.5 : 1.0, covariance = half * belief->covariance[j][k];
            const double largest = 2.0 * half * sigma[j] * sigma[k];
            for (int i = 0; i < 6; i++)
                mean[i] += maps->t[i][term] * covariance, most[i] += fabs(maps->t[i][term]) * largest;
        }
    add(moved, 1.0, mean, 6), copy(bound, most, 6);
}

/* Half the trace of T P T P, for each pair of components. P is symmetric, so a row serves for a column. */
static void add_curved(const leg_maps *maps, const hk_belief *belief, double spread[6][7][7], double added[6][6]) {
    for (int i = 0; i < 6; i++) {
        double t[7][7];
        hk_symmetric(maps->t[i], 7, (double *)t);
        for (int j = 0; j < 7; j++) apply(spread[i][j], (const double *)belief->covariance, 7, HK_SIZE, t[j], 7);
        for (int other = 0; other <= i; other++) {
            double sum = 0.0;
            for (int j = 0; j < 7; j++)
                for (int k = 0; k < 7; k++) sum += spread[i][j][k] * spread[other][k][j];
            added[i][other] += 0.5 * sum;
        }
    }
}

/* Carries the belief's covariance and trend to the next node, and gives the deviation there. As in a second-order
 * filter, the map's curvature moves the mean and widens the covariance. */
void hk_leg(const hk_table *table, const hk_node *start, double length, const double x[7], const double pushes[2],
            hk_belief *belief, double moved[6], hk_workspace *work) {
    double slope[6][7], slip[6], bound[6], variances[2], next[36 + SPARE], trend[6], added[6][6] = {{0.0}};
    leg_maps maps;
    read_leg(table, start->number, &maps);
    mapped(&maps, x, hk_lead(table, start->number, x), moved, slope, slip);
    curve(&maps, belief, moved, bound);

    /* A spacecraft that is ahead has had each push for that much longer. */
    hk_record record = hk_record_at(table, table->maps.nodes, row_of(table, start->number + 1));
    hk_unpack(&record, QUANTUM_NEAR, 36, next);
    const double lead = hk_lead(table, start->number + 1, moved) / hk_leeway(table, start->number + 1);
    part(start, length, length, pushes, variances);
    add_led(maps.pushes, variances[0], next, lead, added);
    add_spread(maps.unmodelled, variances[1], added);
    bool is_curved = false;
    for (int i = 0; i < 6; i++) is_curved = is_curved || square(bound[i]) > NEGLIGIBLE * added[i][i];
    if (is_curved) add_curved(&maps, belief, work->spread, added);

    hk_carry(slope, belief);
    for (int i = 0; i < 6; i++) {
        const double *own = slip + 3 * (i / 3);
        added[i][i] += square(SLIP_DOUBT_ACROSS) * dot(own, own, 3) + square(ROUNDING * x[PRESSURE]);
        for (int j = 0; j <= i; j++)
            belief->covariance[j][i] = belief->covariance[i][j] += added[i][j] + square(SLIP_DOUBT) * slip[i] * slip[j];
        trend[i] = dot(slope[i], belief->trend, 6);
    }
    copy(belief->trend, trend, 6);
}

/* What a time within the node's leeway adds to the deviation, and the transition matrix. */
void hk_near(const hk_table *table, int64_t number, const double x[6], double offset, double change[6],
             double transition[6][6]) {
    const double s = offset / hk_leeway(table, number);
    double midway[3];
    near_maps maps;
    read_near(table, number, &maps);
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++)
            transition[i][j] = s * (maps.terms[0][i][j] + s * (maps.terms[1][i][j] + s * maps.terms[2][i][j]));
        change[i] = dot(transition[i], x, 6);
        transition[i][i] += 1.0;
    }
    for (int i = 0; i < 3; i++) midway[i] = x[i] + 0.5 * offset * x[3 + i];
    for (int i = 0; i < 3; i++) {
        const double bend = hk_quadratic(maps.bend[0][i], midway, 3) + s * hk_quadratic(maps.bend[1][i], midway, 3);
        change[i] += 0.25 * offset * offset * bend;
        change[3 + i] += 0.5 * offset * bend;
    }
}

/* Adds one end's share of Hermite's quintic. `end` has a deviation there, and then its derivative in each column. */
static void add_end(const hk_table *table, int64_t number, double end[7][6], const double *to_position,
                    const double *to_velocity, double sum[7][6]) {
    const double leeway = hk_leeway(table, number);
    near_maps maps;
    read_near(table, number, &maps);
    for (int column = 0; column < 7; column++)
        for (int i = 0; i < 3; i++) {
            double values[3] = {end[column][i], end[column][3 + i], dot(maps.terms[0][3 + i], end[column], 6) / leeway};
            if (!column) values[2] += 0.5 * hk_quadratic(maps.bend[0][i], end[0], 3);
            sum[column][i] += dot(to_position, values, 3), sum[column][3 + i] += dot(to_velocity, values, 3);
        }
}

static void far_end(const hk_table *table, int64_t number, const double x[7], double end[7][6]) {
    double slope[6][7], slip[6];
    leg_maps maps;
    read_leg(table, number, &maps);
    mapped(&maps, x, hk_lead(table, number, x), end[0], slope, slip);
    for (int i = 0; i < 36; i++) end[1 + i % 6][i / 6] = slope[i / 6][i % 6];
}

/* The same for a later time on a short leg. The maps give the deviation and its acceleration at both ends. */
void hk_between(const hk_table *table, int64_t number, double length, const double x[7], double offset,
                double change[6], double transition[6][6]) {
    double weights[2][6], end[7][6], sum[7][6] = {{0.0}};
    hermite(offset, length, weights);
    copy(end[0], x, 6), hk_identity(end + 1);
    add_end(table, number, end, weights[0], weights[1], sum);
    far_end(table, number, x, end);
    add_end(table, number + 1, end, weights[0] + 3, weights[1] + 3, sum);
    for (int i = 0; i < 6; i++) {
        change[i] = sum[0][i] - x[i];
        for (int j = 0; j < 6; j++) transition[i][j] = sum[1 + j][i];
    }
}

/* Adds the covariance that the leg adds up to that time from its start, referred to the start. */
RARE void hk_push(const hk_table *table, const hk_node *start, double length, double offset, const double pushes[2],
             hk_belief *belief) {
    double back[6][6], variances[2], added[6][6] = {{0.0}};
    leg_maps maps;
    read_leg(table, start->number, &maps);
    part(start, length, offset, pushes, variances);
    add_spread(maps.pushes, variances[0], added), add_spread(maps.unmodelled, variances[1], added);
    for (int i = 0; i < 6; i++) {
        copy(back[i], maps.a[i], 6);
        for (int j = 0; j < i; j++) added[j][i] = added[i][j];
    }
    if (hk_invert(back)) hk_add_carried(back, (double *)added, 6, (double *)belief->covariance, HK_SIZE);
}
