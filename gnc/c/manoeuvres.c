/* The stages for a table's planned burns. Each is one more entry of the timetable, with its own window and gain. */
#include "stages.h"

static double time_of(const hk_draft *draft, int32_t index) {
    const hk_track *clock = &draft->self->held.anchor;
    return clock->t + (*hk_read(draft->table, draft->table->manoeuvre_etas + index, 1) - TIE) * clock->period;
}

/* Which window the step is in, whether the last one closed unused, and when the next manoeuvre is. */
hk_refusal hk_find_manoeuvre(hk_draft *draft) {
    const hk_table *table = draft->table;
    if (!table->manoeuvre_count) return PASSED;
    const double t = draft->t, done = draft->past_timetable->manoeuvred + SAME_MANOEUVRE,
                 period = table->shortest_period;
    const double eta = eta_at(&draft->self->held.anchor, t);
    int32_t index = hk_interval(table, table->manoeuvre_etas, table->manoeuvre_count, eta + 3.0 * TIE);
    index += time_of(draft, index) < t; /* the first that is not before the step */
    for (int32_t i = index ? index - 1 : 0; i <= index && i < table->manoeuvre_count; i++) {
        const double time = time_of(draft, i), *row = hk_read(table, table->manoeuvres + 4 * i, 4);
        draft->to_manoeuvre = lesser(draft->to_manoeuvre, fabs(t - time) / period);
        if (!(fabs(t - time) <= (row[0] + TIE) * period)) continue;
        draft->manoeuvre = (hk_manoeuvre){table->manoeuvre_etas[i], row[0], row + 1};
        draft->manoeuvre_time = time, draft->pending = time > done;
    }
    const int32_t closed = index - 1 - (draft->manoeuvre_time < t);
    if (closed >= 0 && time_of(draft, closed) > done) draft->passed_by = time_of(draft, closed);
    for (int32_t i = index + 1; i >= index; i--)
        if (i < table->manoeuvre_count && time_of(draft, i) > greater(t, done))
            draft->next_manoeuvre = time_of(draft, i);
    return PASSED;
}

/* The reference burns on time. Within the window, the state is made what it would be had the spacecraft too. */
hk_refusal hk_allow_for_manoeuvre(hk_draft *draft) {
    const hk_manoeuvre *manoeuvre = &draft->manoeuvre;
    if (!manoeuvre->delta_v) return PASSED;
    const int behind = (eta_at(&draft->self->held.anchor, draft->t) >= manoeuvre->eta) - !draft->pending;
    copy(draft->shifted, draft->state, 6);
    add(draft->shifted, behind * (draft->t - draft->manoeuvre_time), manoeuvre->delta_v, 3);
    add(draft->shifted + 3, behind, manoeuvre->delta_v, 3);
    draft->state = draft->shifted;
    return PASSED;
}
