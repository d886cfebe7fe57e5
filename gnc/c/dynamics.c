/* The filter's dynamics: a deviation from the reference, carried by the table's maps. */
#include "internal.h"

bool hk_has_node(const hk_table *table, int64_t number) {
    return !table->baseline || (table->maps.first <= number && number - table->maps.first < table->maps.count);
}

static const double *node_at(const hk_table *table, int64_t number) {
    return table->maps.nodes + (size_t)wrapped(number - table->maps.first, table->maps.count) * NODE_WORDS;
}

/* A node's maps for times near it; and those for the leg that leaves it. Each is checked only when it is needed. */
const double *hk_node(const hk_table *table, int64_t number) { return hk_read(table, node_at(table, number), LEG_A); }

const double *hk_leg_from(const hk_table *table, int64_t number) {
    return hk_read(table, node_at(table, number) + LEAD, NODE_WORDS - LEAD) - LEAD;
}

double hk_leeway(const hk_table *table, int64_t number) { return *hk_read(table, node_at(table, number) + LEEWAY, 1); }

/* Adds variance U'U, for U an upper triangle times I + lead N', where N is the next node's first term in time. */
static void add_spread(const double *triangle, double variance, const double *next, double lead, double added[6][6]) {
    for (int i = 0; i < 6; triangle += 6 - i, i++) {
        double row[6] = {0.0};
        copy(row + i, triangle, 6 - i);
        for (int j = 0; j < 6; j++) row[j] += lead * dot(triangle, next + NEAR + 6 * j + i, 6 - i);
        for (int j = 0; j < 6; j++) add(added[j], variance * row[j], row, 6);
    }
}

/* The deviation at the next node, its derivative in x, and the covariance that the leg adds. As in a second-order
 * filter, the map's curvature moves the mean and widens the covariance. */
void hk_leg(const double *node, const double *next, const double x[7], const hk_belief *belief, const double pushes[2],
            double moved[6], double slope[6][7], double added[6][6], hk_workspace *work) {
    double *spread = (double *)work->product, *turned = (double *)work->kept, slip[6]; /* T P, and each transposed */
    const double lead = dot(node + LEAD, x, 3);
    for (int i = 0; i < 6; i++) {
        double t[49];
        hk_symmetric(node + LEG_T + 28 * i, 7, t);
        moved[i] = slip[i] = lead * lead * lead * (node[SLIP + i] + lead * node[SLIP + 6 + i]);
        for (int j = 0; j < 7; j++) {
            const double a = node[LEG_A + 7 * i + j], bent = dot(t + 7 * j, x, 7);
            slope[i][j] = a + bent;
            for (int k = 0; k < 7; k++) /* P is symmetric, so a row serves for a column */
                spread[49 * i + 7 * j + k] = turned[49 * i + 7 * k + j] = dot(t + 7 * j, belief->covariance[k], 7);
            moved[i] += (a + 0.5 * bent) * x[j] + 0.5 * spread[49 * i + 8 * j];
        }
    }
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j <= i; j++)
            added[i][j] = added[j][i] =
                0.5 * dot(spread + 49 * i, turned + 49 * j, 49) + square(SLIP_DOUBT) * slip[i] * slip[j];
        added[i][i] += square(SLIP_DOUBT_ACROSS * norm(slip + 3 * (i / 3)));
    }
    /* A spacecraft that is ahead has had each push for that much longer. */
    add_spread(node + PUSHES, pushes[0], next, dot(next + LEAD, moved, 3) / next[LEEWAY], added);
    add_spread(node + UNMODELLED, pushes[1], next, 0.0, added);
}

/* What a time within the node's leeway adds to the deviation, and the transition matrix. */
void hk_near(const double *node, const double x[6], double offset, double change[6], double transition[6][6]) {
    const double s = offset / node[LEEWAY], *near = node + NEAR;
    double midway[3];
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++, near++) transition[i][j] = s * (near[0] + s * (near[36] + s * near[72]));
        change[i] = dot(transition[i], x, 6);
        transition[i][i] += 1.0;
    }
    for (int i = 0; i < 3; i++) midway[i] = x[i] + 0.5 * offset * x[3 + i];
    for (int i = 0; i < 3; i++) {
        const double *bend = node + BEND + 6 * i;
        const double pull = 0.5 * offset * (hk_quadratic(bend, midway, 3) + s * hk_quadratic(bend + 18, midway, 3));
        change[i] += 0.5 * offset * pull;
        change[3 + i] += pull;
    }
}
