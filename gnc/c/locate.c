/* The member and phase nearest to a state: a coarse grid, then a bounded Newton descent. */
#include "internal.h"

typedef struct {
    double cost, kappa, eta;
    bool at_end, converged;
} place;

/* Distance is |dr|^2 + (tau |dv|)^2. */
static double weighted(const double a[6], const double b[6], double tau) {
    return dot(a, b, 3) + tau * tau * dot(a + 3, b + 3, 3);
}

static place descend(const hk_table *table, const double target[6], double tau, place at, double low, double high,
                     int *steps) {
    place base = {NEVER, at.kappa, at.eta, false, false};
    double d_kappa = 0.0, d_eta = 0.0, length = 0.0, predicted = 0.0;
    for (int step = 0; step < MAX_STEPS && *steps > 0; step++) {
        --*steps;
        const hk_cursor cursor = hk_cursor_at(table, at.kappa, at.eta);
        hk_jet jet;
        hk_differentiate(table, &cursor, &jet);
        add(jet.state, -1.0, target, 6);
        const double *r = jet.state, cost = weighted(r, r, tau);
        if (cost > base.cost) { /* overshot: go back most of the way */
            d_kappa *= 0.25, d_eta *= 0.25, length *= 0.25;
            base.converged = length < SETTLED;
            if (base.converged) return base;
        } else {
            const double ru = weighted(r, jet.u, tau), rv = weighted(r, jet.v, tau);
            const double ruu = weighted(r, jet.uu, tau), ruv = weighted(r, jet.uv, tau), rvv = weighted(r, jet.vv, tau);
            double uu = weighted(jet.u, jet.u, tau), uv = weighted(jet.u, jet.v, tau), vv = weighted(jet.v, jet.v, tau);
            base.cost = cost, base.kappa = at.kappa, base.eta = at.eta;
            /* Gauss-Newton, until most of what is left lies off the family: then its curvature matters. */
            const double area = uu * vv - uv * uv;
            const bool off_family = base.at_end || vv * ru * ru - 2.0 * uv * ru * rv + uu * rv * rv < 0.2 * cost * area;
            if (off_family && vv + rvv > 0.0 && (uu + ruu) * (vv + rvv) - square(uv + ruv) > 0.02 * area)
                uu += ruu, uv += ruv, vv += rvv;
            uu = uu * (1.0 + 1e-12) + 1e-24, vv = vv * (1.0 + 1e-12) + 1e-24;
            double du = (uv * rv - vv * ru) / (uu * vv - uv * uv);
            const double wanted = at.kappa + du / cursor.du_dkappa;
            base.at_end = !(low <= wanted && wanted <= high);
            if (base.at_end) du = (clamp(wanted, low, high) - at.kappa) * cursor.du_dkappa;
            const double dv = -(rv + uv * du) / vv, longer = greater(fabs(du), fabs(dv));
            const double shrink = longer > 1.0 ? 1.0 / longer : 1.0; /* to half a patch */
            d_kappa = shrink * du / cursor.du_dkappa, d_eta = shrink * dv / cursor.dv_deta, length = shrink * longer;
            predicted = base.at_end ? cost : cost + ru * du + rv * dv;
        }
        at = (place){predicted, clamp(base.kappa + d_kappa, low, high), fraction(base.eta + d_eta), base.at_end, true};
        if (length < SETTLED) return at;
    }
    return base;
}

hk_fix hk_fix_at(const hk_table *table, const double state[6], double kappa, double eta) {
    const hk_cursor cursor = hk_cursor_at(table, kappa, eta);
    hk_fix fix = {kappa, eta, 0.0, 0.0, {0.0}, hk_cursor_period(table, &cursor), false, true};
    hk_cursor_state(table, &cursor, fix.state);
    fix.distance = apart(state, fix.state);
    fix.velocity_error = apart(state + 3, fix.state + 3);
    return fix;
}

hk_fix hk_follow(const hk_table *table, const double state[6], double kappa, double eta, bool same_member) {
    const double *range = table->kappa_range;
    const place start = {NEVER, kappa, eta, false, false};
    int steps = FOLLOW_STEPS;
    const place end =
        descend(table, state, FIX_TAU, start, same_member ? kappa : range[0], same_member ? kappa : range[1], &steps);
    hk_fix fix = hk_fix_at(table, state, end.kappa, end.eta);
    fix.at_end = end.at_end && !same_member;
    fix.converged = end.converged;
    return fix;
}

/* The middle of one of `count` stretches, which are as dense as the edges are. */
static double spread(const hk_table *table, const double *edges, int32_t intervals, int32_t index, int32_t count) {
    const double at = (index + 0.5) / count * intervals;
    const double *edge = hk_read(table, edges + (int32_t)at, 2);
    return edge[0] + fraction(at) * (edge[1] - edge[0]);
}

/* Its kappa, eta and state. The coarse grid is in the image, and the fine one is computed as it is needed. */
static const double *grid_point(const hk_table *table, int32_t index, bool fine, double point[8]) {
    if (!fine) return table->grid + 8 * index;
    int32_t segments;
    point[0] = spread(table, table->kappa_edges, table->regions, index / FINE_ETAS, FINE_KAPPAS * table->regions);
    const double *edges = hk_eta_edges(table, index / FINE_ETAS / FINE_KAPPAS, &segments);
    point[1] = spread(table, edges, segments, index % FINE_ETAS, FINE_ETAS);
    const hk_cursor cursor = hk_cursor_at(table, point[0], point[1]);
    hk_cursor_state(table, &cursor, point + 2);
    return point;
}

/* The grid lies in equal groups, each of which offers its best point. These are the best of those, in order. */
static void rank(const hk_table *table, const double state[6], bool fine, place starts[SECTORS]) {
    const int32_t groups = SECTORS * (fine ? FINE_KAPPAS * table->regions : 1);
    const int32_t size = (fine ? FINE_ETAS : GRID_KAPPAS * GRID_ETAS) / SECTORS;
    const place none = {NEVER, table->kappa_range[0], 0.0, false, false};
    for (int i = 0; i < SECTORS; i++) starts[i] = none;
    if (!fine) hk_read(table, table->grid, 8 * (size_t)table->grid_points);
    for (int32_t group = 0; group < groups; group++) {
        place best = none;
        for (int32_t index = group * size; index < (group + 1) * size; index++) {
            double computed[8], gap[6];
            const double *point = grid_point(table, index, fine, computed);
            for (int i = 0; i < 6; i++) gap[i] = point[2 + i] - state[i];
            const double cost = weighted(gap, gap, SEARCH_TAU);
            if (cost < best.cost) best.cost = cost, best.kappa = point[0], best.eta = point[1];
        }
        for (int i = SECTORS - 1; i >= 0 && best.cost < starts[i].cost; i--) {
            if (i + 1 < SECTORS) starts[i + 1] = starts[i];
            starts[i] = best;
        }
    }
}

hk_fix hk_search(const hk_table *table, const double state[6], double good_enough, bool fine, int steps) {
    const double *range = table->kappa_range;
    place starts[SECTORS], best = {NEVER, table->kappa_range[0], 0.0, false, false};
    rank(table, state, fine, starts);
    for (int i = 0; i < SECTORS && steps > 0 && !(best.cost <= square(good_enough)); i++) {
        const place found = descend(table, state, SEARCH_TAU, starts[i], range[0], range[1], &steps);
        if (found.cost < best.cost) best = found;
    }
    return hk_follow(table, state, best.kappa, best.eta, false);
}

static double miss(const hk_fix *fix) { return fix->distance + SEARCH_TAU * fix->velocity_error; }

RARE hk_status hk_locate(const hk_table *table, const double state[6], hk_fix *fix) {
    if (!are_below(state, 6, FARTHEST) || table->baseline || !table->regions) return HK_OUTSIDE;
    const double error = table->position_error_m / (1e3 * table->length_km);
    *fix = hk_search(table, state, error, false, SECTORS * MAX_STEPS);
    if (miss(fix) < 10.0 * error) return HK_OK;
    /* Orbits of many loops crowd more closely than the grid that a guidance step can afford. */
    const hk_fix finer = hk_search(table, state, error, true, SECTORS * MAX_STEPS);
    if (miss(&finer) < 0.5 * miss(fix)) *fix = finer;
    return HK_OK;
}
