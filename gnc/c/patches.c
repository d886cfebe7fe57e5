/* The state over (kappa, eta) as Chebyshev patches. A family stores half of each period, and mirrors the rest. */
#include "internal.h"

#define BLOCK 24 /* four terms in eta, of six components */
#ifdef __AVX__ /* so many sums at a time fit the processor's registers: of a state, and of it with two derivatives */
enum { AT_A_TIME = 24, THRICE_AT_A_TIME = 12 };
#else
enum { AT_A_TIME = 8, THRICE_AT_A_TIME = 4 };
#endif

/* Which of `count` intervals holds x. The ends serve for what lies beyond them. Only its own two edges are checked,
 * since a damaged edge that misleads the search becomes one of those. */
int32_t hk_interval(const hk_table *table, const double *edges, int32_t count, double x) {
    int32_t low = 0;
    while (count > 1) {
        const int32_t half = count / 2;
        low += x >= edges[low + half] ? half : 0;
        count -= half;
    }
    hk_read(table, edges + low, 2);
    return low;
}

void hk_basis(double u, int terms, double *basis) {
    double before = u, term = 1.0; /* T_-1 = T_1, so the recurrence starts itself */
    for (int k = 0; k < terms; k++) {
        const double next = 2.0 * u * term - before;
        basis[k] = before = term;
        term = next;
    }
}

/* The terms, and their first and second derivatives. */
void hk_derivatives(double u, int terms, double basis[3][MAX_TERMS]) {
    double before[3] = {u, 1.0, 0.0}, term[3] = {1.0, 0.0, 0.0};
    for (int k = 0; k < terms; k++)
        for (int order = 2; order >= 0; order--) {
            const double next = 2.0 * u * term[order] + ((order ? 2.0 * order * term[order - 1] : 0.0) - before[order]);
            basis[order][k] = before[order] = term[order];
            term[order] = next;
        }
}

const double *hk_eta_edges(const hk_table *table, int32_t region, int32_t *segments) {
    const double *bounds = hk_read(table, table->first_patch + region, 2);
    const int32_t halves = table->baseline ? 1 : 2, first = is_damaged(table) ? 0 : (int32_t)bounds[0];
    *segments = halves * (is_damaged(table) ? 1 : (int32_t)bounds[1] - first);
    return table->eta_edges + halves * first + region;
}

hk_cursor hk_cursor_at(const hk_table *table, double kappa, double eta) {
    int32_t segments;
    const int32_t region = hk_interval(table, table->kappa_edges, table->regions, kappa);
    const double *kappas = table->kappa_edges + region, *etas = hk_eta_edges(table, region, &segments);
    const int32_t segment = hk_interval(table, etas, segments, eta);
    hk_cursor cursor;
    cursor.mirrored = !table->baseline && 2 * segment >= segments;
    cursor.du_dkappa = 2.0 / (kappas[1] - kappas[0]);
    cursor.dv_deta = (cursor.mirrored ? -2.0 : 2.0) / (etas[segment + 1] - etas[segment]);
    cursor.u = clamp((kappa - kappas[0]) * cursor.du_dkappa - 1.0, -1.0, 1.0);
    cursor.v = clamp((eta - etas[segment + cursor.mirrored]) * cursor.dv_deta - 1.0, -1.0, 1.0);
    const size_t first = (size_t)(etas - table->eta_edges - region) / (table->baseline ? 1 : 2);
    const size_t patch = first + (size_t)(cursor.mirrored ? segments - 1 - segment : segment);
    cursor.patch = hk_record_at(table, table->patches, (int32_t)patch);
    cursor.periods = hk_read(table, table->periods + region * table->kappa_terms, (size_t)table->kappa_terms);
    return cursor;
}

/* One block of a patch, summed over its terms in kappa. */
static inline void along_kappa(const double *restrict block, const double *restrict basis, int terms,
                               double *restrict sums) {
    for (int first = 0; first < BLOCK; first += AT_A_TIME) {
        double some[AT_A_TIME];
        clear(some, AT_A_TIME);
        for (int k = 0; k < terms; k++) add(some, basis[k], block + k * BLOCK + first, AT_A_TIME);
        copy(sums + first, some, AT_A_TIME);
    }
}

static inline void along_eta(const double *restrict sums, const double *restrict basis, double *restrict state) {
    for (int i = 0; i < 6; i++)
        state[i] += (basis[0] * sums[i] + basis[1] * sums[6 + i]) + (basis[2] * sums[12 + i] + basis[3] * sums[18 + i]);
}

static inline void mirror(const hk_cursor *cursor, double state[6]) {
    const double sign = cursor->mirrored ? -1.0 : 1.0;
    for (int i = 1; i < 6; i += 2) state[i] *= sign;
}

/* A baseline's patch has one term in kappa, and is packed. A family's is plain, and has no terms if it is damaged. */
static int terms_in_eta(const hk_table *table, const hk_cursor *cursor) {
    return cursor->patch.next < cursor->patch.end ? table->eta_terms : 0;
}

void hk_cursor_state(const hk_table *table, const hk_cursor *cursor, double state[6]) {
    double by_kappa[MAX_TERMS], by_eta[MAX_TERMS], sums[6 * MAX_TERMS + SPARE], found[6];
    hk_record patch = cursor->patch;
    clear(found, 6);
    if (table->baseline) hk_unpack(&patch, table->quantum, 6 * table->eta_terms, sums);
    if (!table->baseline) hk_basis(cursor->u, table->kappa_terms, by_kappa);
    hk_basis(cursor->v, table->eta_terms, by_eta);
    for (int term = 0; term < terms_in_eta(table, cursor); term += 4) {
        double *block = sums + 6 * term;
        if (!table->baseline)
            along_kappa(patch.next + 6 * term * table->kappa_terms, by_kappa, table->kappa_terms, block);
        along_eta(block, by_eta + term, found);
    }
    mirror(cursor, found);
    copy(state, found, 6);
}

double hk_cursor_period(const hk_table *table, const hk_cursor *cursor) {
    double basis[MAX_TERMS];
    hk_basis(cursor->u, table->kappa_terms, basis);
    return dot(basis, cursor->periods, table->kappa_terms);
}

/* The same with its two derivatives in kappa. */
static inline void along_kappa_thrice(const double *restrict block, double basis[restrict 3][MAX_TERMS], int terms,
                                      double sums[restrict 3][BLOCK]) {
    for (int first = 0; first < BLOCK; first += THRICE_AT_A_TIME) {
        double some[3][THRICE_AT_A_TIME];
        for (int i = 0; i < 3; i++) clear(some[i], THRICE_AT_A_TIME);
        for (int k = 0; k < terms; k++)
            for (int i = 0; i < 3; i++) add(some[i], basis[i][k], block + k * BLOCK + first, THRICE_AT_A_TIME);
        for (int i = 0; i < 3; i++) copy(sums[i] + first, some[i], THRICE_AT_A_TIME);
    }
}

/* Only of a family. */
void hk_differentiate(const hk_table *table, const hk_cursor *cursor, hk_jet *jet) {
    double by_kappa[3][MAX_TERMS], by_eta[3][MAX_TERMS], sums[3][BLOCK];
    double *const rows[6] = {jet->state, jet->u, jet->uu, jet->v, jet->uv, jet->vv};
    static const int in_kappa[6] = {0, 1, 2, 0, 1, 0}, in_eta[6] = {0, 0, 0, 1, 1, 2};
    hk_derivatives(cursor->u, table->kappa_terms, by_kappa);
    hk_derivatives(cursor->v, table->eta_terms, by_eta);
    memset(jet, 0, sizeof *jet);
    for (int term = 0; term < terms_in_eta(table, cursor); term += 4) {
        along_kappa_thrice(cursor->patch.next + 6 * term * table->kappa_terms, by_kappa, table->kappa_terms, sums);
        for (int i = 0; i < 6; i++) along_eta(sums[in_kappa[i]], by_eta[in_eta[i]] + term, rows[i]);
    }
    for (int i = 0; i < 6; i++) mirror(cursor, rows[i]);
}

hk_status hk_state(const hk_table *table, double kappa, double eta, double state[6]) {
    if (!(table->regions && is_below(kappa, NEVER) && is_below(eta, LATEST))) return HK_OUTSIDE;
    const bool covered = !table->baseline || within(eta, table->eta_range);
    if (!(covered && within(kappa, table->kappa_range))) return HK_OUTSIDE;
    const hk_cursor cursor = hk_cursor_at(table, kappa, table->baseline ? eta : fraction(eta));
    hk_cursor_state(table, &cursor, state);
    return HK_OK;
}

hk_status hk_period(const hk_table *table, double kappa, double *period) {
    if (!(table->regions && is_number(kappa) && within(kappa, table->kappa_range))) return HK_OUTSIDE;
    const hk_cursor cursor = hk_cursor_at(table, kappa, table->eta_range[0]);
    *period = hk_cursor_period(table, &cursor);
    return HK_OK;
}
