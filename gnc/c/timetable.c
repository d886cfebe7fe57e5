/* The timetable of burns: the law is asked once for each, however often the host calls. */
#include "internal.h"

static double time_of(const hk_table *table, const hk_schedule *schedule, int64_t burn, const hk_track *here) {
    return here->t + (hk_schedule_eta(table, schedule, burn) - here->eta) * here->period;
}

static void count_missed(hk_timetable *timetable, int64_t more) {
    timetable->missed = timetable->missed < INT64_MAX / 2 ? timetable->missed + more : timetable->missed;
}

/* Whether a burn that is due so much later, with a window of that reach, is left to a later call. */
bool hk_can_wait(double lead, double reach, double interval, double period) {
    return lead > lesser(reach, SPARE_CALLS * interval) + TIE * period;
}

/* Whether a law with scheduled phases is asked now. `interval` is the time since the last measurement. */
bool hk_by_phase(hk_timetable *timetable, const hk_table *table, const hk_schedule *schedule, const hk_track *here,
                 double interval) {
    const int64_t burn = hk_first_open(table, schedule, here->eta);
    if (timetable->due > -NEVER) {
        int64_t awaited = hk_nearest(table, schedule, eta_at(here, timetable->due));
        if (burn > awaited && timetable->served > -NEVER) {
            const int64_t unserved = hk_nearest(table, schedule, eta_at(here, timetable->served)) + 1;
            awaited = unserved > awaited ? unserved : awaited;
        }
        if (burn > awaited) {
            count_missed(timetable, burn - awaited);
            timetable->served = time_of(table, schedule, burn - 1, here);
        }
    }
    const double reach = hk_window_of(table, schedule, burn) * here->period;
    timetable->due = time_of(table, schedule, burn, here);
    if (timetable->due < timetable->served + 2.0 * reach) { /* this very burn, located a little otherwise before */
        timetable->due = time_of(table, schedule, burn + 1, here);
        return false;
    }
    if (hk_can_wait(timetable->due - here->t, reach, interval, here->period)) return false;
    timetable->decided = here->t;
    timetable->served = timetable->due;
    return true;
}

/* For a law that names each next step as it goes. It is asked however late the call is. */
bool hk_by_interval(hk_timetable *timetable, const hk_track *here, double interval) {
    if (timetable->due > -NEVER && here->t != timetable->due) {
        const double step = timetable->due - timetable->decided;
        const double reach = hk_window(step / here->period) * here->period;
        if (hk_can_wait(timetable->due - here->t, reach, interval, here->period)) return false;
        count_missed(timetable, whole((here->t - timetable->due + reach + 2.0 * TIE * here->period) / step));
    }
    timetable->decided = here->t;
    return true;
}

/* After time tags turn out to have been `by` ahead. Only on a new clock may a served time come again. */
void hk_rewind(hk_timetable *timetable, double by, bool new_clock) {
    timetable->decided -= by, timetable->due -= by, timetable->served -= new_clock ? by : 0.0;
}
