/* The draft of one step, and the stages that fill it in. Each returns why the step is refused, or PASSED.
 * They see guidance as const: only hk_commit changes it. gnc/guidance/stages is the same in Python. */
#ifndef HALOKEEP_STAGES_H
#define HALOKEEP_STAGES_H

#include "navigation.h"

typedef struct {
    double eta, window;
    const double *delta_v; /* NULL for no manoeuvre */
} hk_manoeuvre;

typedef struct { /* in the order of the stages that set it */
    const hk_guidance *self;
    const hk_table *table;
    const hk_input *input;
    hk_workspace *work;
    hk_kalman *kalman; /* which the estimate's stage opens */
    double t;
    /* The time check. The first three are what the step is judged against: guidance's own, or a new flight's. */
    const hk_guards *guards;
    const hk_timetable *past_timetable;
    const hk_observation *decisive;
    bool new_flight;
    hk_refusal tag_fault; /* which a second measurement can still overrule */
    bool trusted;         /* whether the tag may decide when the host calls again */
    /* A planned table's manoeuvres. */
    hk_manoeuvre manoeuvre; /* the one whose window the step is in */
    double manoeuvre_time, next_manoeuvre;
    double to_manoeuvre; /* revolutions to the nearest, either way */
    bool pending;        /* whether that one is still to be made */
    double passed_by;    /* the time of one whose window has closed unused */
    double shifted[6];
    /* The estimate. All but the state are the filter's, whose new belief is work->trial. */
    const double *state;
    hk_event notes[4];
    int note_count;
    bool settles;      /* whether the last burn is taken into its belief */
    bool keeps_belief; /* even if the step is refused */
    hk_estimate *estimate;
    int32_t doubts[READINGS];
    hk_trust trust;
    bool inconsistent;
    int legs; /* over which the belief was carried */
    /* Locating, and plausibility. */
    hk_held held;
    hk_fix fix;
    hk_observation seen;
    bool past_end, suspect; /* the second: whether `seen` is to be believed if the next agrees with it */
    /* The timetable. */
    bool asks_law, manoeuvres, lost_manoeuvre; /* the second: whether this step makes it */
    hk_timetable timetable;
    /* The law. */
    double delta_v[3], next_time;
    bool move_finished, beyond_reach;
    /* The limits. */
    hk_watch watch;
    bool diverging;
} hk_draft;

hk_refusal hk_check_time(hk_draft *draft);         /* guards.c */
hk_refusal hk_find_manoeuvre(hk_draft *draft);     /* manoeuvres.c */
hk_refusal hk_estimate_state(hk_draft *draft);     /* estimate.c */
hk_refusal hk_allow_for_manoeuvre(hk_draft *draft); /* manoeuvres.c */
hk_refusal hk_locate_state(hk_draft *draft);       /* guards.c */
hk_refusal hk_check_plausibility(hk_draft *draft); /* guards.c */
hk_refusal hk_consult_timetable(hk_draft *draft);  /* decision.c */
hk_refusal hk_ask_law(hk_draft *draft);            /* decision.c */
hk_refusal hk_check_limits(hk_draft *draft);       /* limits.c */
void hk_commit(hk_guidance *self, hk_draft *draft, hk_refusal refusal, hk_command *command); /* commit.c */

/* step.c: a step on the table that is open in `work`; and the command of one that could not be taken. */
hk_status hk_step_on(hk_guidance *guidance, const hk_input *input, hk_command *command, hk_workspace *work);
hk_status hk_abstain(const hk_guidance *guidance, hk_status status, double t, hk_command *command);

/* What one stage lends to a later one. */
typedef struct {
    double t, leeway; /* a reading counts within that time of it */
    bool exists;      /* in the table */
} hk_node_at;

void hk_predicted(const hk_draft *draft, const hk_observation *earlier, double t, double state[6]);
hk_node_at hk_node_near(const hk_draft *draft, const hk_belief *belief, int later);
void hk_settle(const hk_draft *draft, hk_belief *belief);

#endif
