/* The guidance step: a measurement in, a burn and the next call time out. */
#include "stages.h"

hk_status hk_step(hk_guidance *guidance, const hk_table *table, const hk_input *input, hk_command *command,
                  hk_workspace *work) {
    memset(command, 0, sizeof *command);
    if (!table->regions || guidance->checksum != table->checksum) return HK_OTHER_TABLE;
    if (!(guidance->settings.filter.given || input->has[HK_STATE])) return HK_NEEDS_STATE;

    hk_draft draft = {.self = guidance, .table = table, .input = input, .work = work, .t = input->t,
                      .guards = &guidance->guards, .past_timetable = &guidance->timetable,
                      .decisive = &guidance->decisive, .estimate = &command->estimate};
    memcpy(draft.doubts, guidance->doubts, sizeof draft.doubts);
    hk_refusal refusal = hk_check_time(&draft);
    if (!refusal) refusal = hk_estimate_state(&draft);
    if (!refusal) refusal = hk_locate_state(&draft);
    if (!refusal) refusal = hk_check_plausibility(&draft);
    if (!refusal) refusal = hk_consult_timetable(&draft);
    if (!refusal) refusal = hk_ask_law(&draft);
    if (!refusal) refusal = hk_check_limits(&draft);
    hk_commit(guidance, &draft, refusal, command);
    return HK_OK;
}
