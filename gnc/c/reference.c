/* The point of the table that a law steers toward: the nearest, or one on the orbit being held. */
#include "internal.h"

double hk_eta_on(const hk_table *table, const hk_track *track, double t) {
    const double eta = eta_at(track, t);
    return table->baseline ? clamp(eta, table->eta_range[0], table->eta_range[1]) : fraction(eta);
}

void hk_state_on(const hk_table *table, const hk_track *track, double t, double state[6]) {
    const hk_cursor cursor = hk_cursor_at(table, track->kappa, hk_eta_on(table, track, t));
    hk_cursor_state(table, &cursor, state);
}

hk_fix hk_cold_fix(const hk_table *table, const double state[6]) {
    return hk_search(table, state, CLOSE * table->hill_radius, false, SEARCH_STEPS);
}

/* Starts from the last track, or cold without one. */
hk_fix hk_reference_fix(const hk_table *table, hk_hold hold, const hk_held *held, double t, const double state[6],
                        const hk_track *last) {
    const hk_track *anchor = held->anchored ? &held->anchor : NULL;
    if (anchor && hold == HK_PHASE) return hk_fix_at(table, state, anchor->kappa, hk_eta_on(table, anchor, t));
    if (last)
        return hk_follow(table, state, (anchor ? anchor : last)->kappa, hk_eta_on(table, last, t), anchor != NULL);
    const hk_fix cold = hk_cold_fix(table, state);
    return anchor ? hk_follow(table, state, anchor->kappa, cold.eta, true) : cold;
}

hk_status hk_member_through(const hk_table *table, const double state[6], hk_fix *fix) {
    if (hk_locate(table, state, fix) != HK_OK) return HK_LACKS_ORBIT;
    const double allowed = (fix->at_end ? PAST_END : BESIDE) * table->hill_radius +
                           table->position_error_m / (1e3 * table->length_km) +
                           SEARCH_TAU * table->velocity_error_mps / table->speed_mps;
    return fix->distance + SEARCH_TAU * fix->velocity_error <= allowed ? HK_OK : HK_LACKS_ORBIT;
}

hk_status hk_goal_at(const hk_table *table, hk_hold hold, double kappa, double rate, hk_goal *goal) {
    hk_goal found = {true, kappa, {0.0}, rate};
    if (hold == HK_FAMILY || table->baseline || !(is_below(rate, NEVER) && rate > 0.0)) return HK_CANNOT_MOVE;
    if (hk_state(table, kappa, 0.0, found.state) != HK_OK) return HK_CANNOT_MOVE;
    *goal = found;
    return HK_OK;
}

hk_status hk_goal_through(const hk_table *table, hk_hold hold, const double state[6], double rate, hk_goal *goal) {
    hk_fix fix;
    hk_status status = hk_member_through(table, state, &fix);
    if (status == HK_OK) status = hk_goal_at(table, hold, fix.kappa, rate, goal);
    if (status == HK_OK) copy(goal->state, state, 6);
    return status;
}

/* A baseline is its own target. */
RARE hk_status hk_held_for(const hk_table *table, hk_hold hold, const hk_target *target, hk_held *held) {
    memset(held, 0, sizeof *held);
    if (table->baseline) {
        held->anchored = true;
        held->anchor = (hk_track){table->epoch, table->kappa_range[0], 0.0, *hk_read(table, table->periods, 1)};
        if (!target->given) return HK_OK;
        const double distance = hk_reference_fix(table, hold, held, target->t, target->state, NULL).distance;
        const bool on = within(target->t, table->span) && !target->has_goal && distance <= BESIDE * table->hill_radius;
        return on ? HK_OK : HK_LACKS_ORBIT;
    }
    if (!target->given) return HK_OK;
    hk_fix fix;
    const hk_status status = hk_member_through(table, target->state, &fix);
    if (status != HK_OK || hold == HK_FAMILY) return status;
    held->anchored = true;
    held->anchor = (hk_track){target->t, fix.kappa, fix.eta, fix.period};
    copy(held->state, target->state, 6);
    return target->has_goal ? hk_goal_through(table, hold, target->goal, target->rate, &held->goal) : HK_OK;
}

/* The anchor carried toward the goal at the allowed rate. The goal goes when it is reached. */
void hk_advance(const hk_table *table, hk_held *held, double t, double elapsed) {
    const hk_track from = held->anchor;
    const double reach = lesser(held->goal.rate, FARTHEST) * lesser(elapsed / from.period, LONGEST_STRIDE);
    hk_track moved = {t, clamp(held->goal.kappa, from.kappa - reach, from.kappa + reach), 0.0, from.period};
    moved.eta = hk_eta_on(table, &from, t);
    hk_period(table, moved.kappa, &moved.period);
    hk_state_on(table, &moved, t, held->state);
    held->anchor = moved;
    held->goal.given = moved.kappa != held->goal.kappa;
}
