/* The guidance step: a measurement in, a burn and the next call time out. */
#include "stages.h"

#define RETRY_BLIND 0.01 /* the wait when neither the state nor the table can be trusted: an hour at the Moon */

static void run_stages(hk_guidance *guidance, hk_draft *draft, hk_command *command) {
    hk_refusal refusal = hk_check_time(draft);
    if (!refusal) refusal = hk_find_manoeuvre(draft);
    if (!refusal) refusal = hk_estimate_state(draft);
    if (!refusal) refusal = hk_allow_for_manoeuvre(draft);
    if (!refusal) refusal = hk_locate_state(draft);
    if (!refusal) refusal = hk_check_plausibility(draft);
    if (!refusal) refusal = hk_consult_timetable(draft);
    if (!refusal) refusal = hk_ask_law(draft);
    if (!refusal) refusal = hk_check_limits(draft);
    hk_commit(guidance, draft, refusal, command);
}

/* Damage is an event and not a failure, so that a host which heeds only commands hears of it. */
RARE hk_status hk_abstain(const hk_guidance *guidance, hk_status status, double t, hk_command *command) {
    memset(command, 0, sizeof *command);
    command->mode = status != HK_DAMAGED && hk_state_status(guidance) == HK_OK ? guidance->mode : HK_SAFE;
    command->next_time = (is_below(t, LATEST) ? t : 0.0) + RETRY_BLIND;
    if (status != HK_DAMAGED) return status;
    command->events[command->event_count++] = HK_MEMORY_DAMAGED;
    return HK_OK;
}

hk_status hk_step_on(hk_guidance *guidance, const hk_input *input, hk_command *command, hk_workspace *work) {
    if (!(guidance->settings.filter.given || input->has[HK_STATE])) return HK_NEEDS_STATE;
    memset(command, 0, sizeof *command);
    hk_kalman kalman;
    hk_draft draft = {.self = guidance, .table = &work->view.table, .input = input, .work = work, .t = input->t,
                      .guards = &guidance->guards, .past_timetable = &guidance->timetable,
                      .decisive = &guidance->decisive, .estimate = &command->estimate, .watch = guidance->watch,
                      .kalman = &kalman, .trust = guidance->trust,
                      .manoeuvre_time = NEVER, .next_manoeuvre = NEVER, .to_manoeuvre = NEVER, .passed_by = NEVER};
    memcpy(draft.doubts, guidance->doubts, sizeof draft.doubts);
    run_stages(guidance, &draft, command);
    return work->view.audit.damaged ? HK_DAMAGED : HK_OK;
}

hk_status hk_step(hk_guidance *guidance, const hk_table *table, const hk_input *input, hk_command *command,
                  hk_workspace *work) {
    hk_status status = hk_open(&work->view, table, guidance);
    if (status == HK_OK) status = hk_step_on(guidance, input, command, work);
    return status == HK_OK ? HK_OK : hk_abstain(guidance, status, input->t, command);
}
