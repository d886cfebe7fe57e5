/* Guarding memory against upsets. The state and the hk_table each carry a seal, and each block of an image has a sum.
 * Each is a sum of 32-bit words: that finds any one flipped bit, in any byte order, for about an instruction a word. */
#include "internal.h"

enum { RUN = BLOCK_WORDS }; /* words of 32 bits that are summed in one go: half a block */

static inline uint32_t word_at(const uint8_t *start) {
    uint32_t word;
    memcpy(&word, start, sizeof word);
    return word;
}

static inline uint32_t add_run(uint32_t total, const uint8_t *start) {
#if defined(__GNUC__) && defined(__thumb2__) /* eight words to a load, which GCC does not find for itself */
    __asm__(".rept 4\n ldmia %1!, {r2-r6, r8, r10, r12}\n"
            ".irp r, r2, r3, r4, r5, r6, r8, r10, r12\n add %0, \\r\n .endr\n .endr"
            : "+r"(total), "+r"(start)
            :
            : "r2", "r3", "r4", "r5", "r6", "r8", "r10", "r12", "memory");
#else
    for (int i = 0; i < RUN; i++) total += word_at(start + 4 * i);
#endif
    return total;
}

ONCE static uint32_t sum(const void *start, size_t bytes) {
    const uint8_t *next = start;
    uint32_t total = SUM_SEED;
    for (; bytes >= 4 * RUN; bytes -= 4 * RUN, next += 4 * RUN) total = add_run(total, next);
    for (; bytes; bytes -= 4, next += 4) total += word_at(next);
    return total;
}

/* It leaves out the seal itself, and what is never read: the room for more phases, a belief that is not given, and the
 * rows of its covariance for biases that are known to be none. A flip in what says so changes the sum too. */
static uint32_t seal_of(const hk_guidance *guidance) {
    const hk_belief *belief = &guidance->belief;
    uint8_t given;
    memcpy(&given, &belief->given, 1); /* a damaged bool may be neither true nor false */
    const hk_law *law = &guidance->settings.law;
    const size_t phases = (uint32_t)law->phase_count < HK_MOST_PHASES ? (size_t)law->phase_count : HK_MOST_PHASES;
    const size_t rows = (uint32_t)belief->size < HK_SIZE ? (size_t)belief->size : HK_SIZE;
    const size_t gap = offsetof(hk_guidance, settings.law.phases) + phases * sizeof *law->phases;
    const size_t rest = offsetof(hk_guidance, settings.limits);
    const size_t end = given ? offsetof(hk_guidance, belief.covariance) + rows * sizeof *belief->covariance
                             : offsetof(hk_guidance, belief.t);
    return sum(guidance, gap) + sum((const uint8_t *)guidance + rest, end - rest) - guidance->seal;
}

void hk_seal(hk_guidance *guidance) {
    guidance->version = HK_STATE_VERSION, guidance->size = sizeof *guidance;
    guidance->seal = seal_of(guidance);
}

void hk_seal_table(hk_table *table) { table->seal = sum(table, sizeof *table) - table->seal; }

static hk_status table_status(const hk_table *table) {
    if (!table->regions && !table->seal) return HK_NOT_AN_IMAGE;
    return sum(table, sizeof *table) - table->seal == table->seal ? HK_OK : HK_DAMAGED;
}

hk_status hk_state_status(const hk_guidance *guidance) {
    if (!guidance->version && !guidance->size) return HK_OTHER_TABLE; /* it was never started */
    return seal_of(guidance) == guidance->seal ? HK_OK : HK_DAMAGED;
}

bool hk_blocks_are_sound(const hk_table *table, size_t first, size_t end) {
    const size_t words = (size_t)(table->sums - table->parts);
    for (size_t block = first / BLOCK_WORDS; block * BLOCK_WORDS < end; block++) {
        const size_t left = words - block * BLOCK_WORDS;
        const uint8_t *start = (const uint8_t *)(table->parts + block * BLOCK_WORDS);
        const uint32_t total =
            left < BLOCK_WORDS ? sum(start, 8 * left) : add_run(add_run(SUM_SEED, start), start + 4 * RUN);
        if (!is_exactly(table->sums[block], total)) return false;
    }
    return true;
}

const double *hk_read(const hk_table *table, const double *start, size_t words) {
    hk_audit *audit = table->audit;
    if (!audit || !words) return start;
    const uint32_t first = (uint32_t)(start - table->parts) / BLOCK_WORDS;
    const uint32_t end = ((uint32_t)(start - table->parts) + (uint32_t)words - 1) / BLOCK_WORDS + 1;
    uint32_t *checked = audit->checked[first % HK_AUDITED];
    if (checked[0] == first && checked[1] >= end) return start;
    checked[0] = first, checked[1] = end;
    if (!hk_blocks_are_sound(table, first * BLOCK_WORDS, end * BLOCK_WORDS)) audit->damaged = true;
    return start;
}

/* The copy is what is checked, so that it cannot change between the check and its use. */
hk_status hk_open(hk_view *view, const hk_table *table, const hk_guidance *guidance) {
    memcpy(&view->table, table, sizeof *table);
    memset(&view->audit, 0, sizeof view->audit);
    hk_status status = table_status(&view->table);
    if (guidance && status != HK_DAMAGED) status = status == HK_OK ? hk_state_status(guidance) : HK_OTHER_TABLE;
    if (status != HK_OK) return status;
    if (guidance && guidance->checksum != table->checksum) return HK_OTHER_TABLE;
    view->table.audit = &view->audit;
    const hk_schedule *burns = guidance && table->schedules ? &table->gains[guidance->gains].schedule : NULL;
    if (burns) hk_read(&view->table, burns->phases, (size_t)burns->count);
    hk_read(&view->table, table->maps.schedule.phases, (size_t)table->maps.schedule.count);
    return view->audit.damaged ? HK_DAMAGED : HK_OK;
}

hk_status hk_scrub(const hk_table *table, size_t *place, size_t words) {
    const hk_status status = table_status(table);
    if (status != HK_OK) return status;
    const size_t all = (size_t)(table->sums - table->parts), first = *place < all ? *place : 0;
    const size_t end = words < all - first ? first + (words ? words : 1) : all;
    if (!hk_blocks_are_sound(table, first, end)) return HK_DAMAGED;
    *place = end < all ? end : 0;
    return HK_OK;
}

RARE hk_status hk_restore(hk_guidance *guidance, const hk_table *table, const void *saved, size_t bytes) {
    hk_guidance found;
    hk_view view;
    if (bytes < sizeof found) return HK_OTHER_BUILD;
    memcpy(&found, saved, sizeof found);
    const bool is_ours = found.version == HK_STATE_VERSION && found.size == sizeof found;
    const hk_status status = is_ours ? hk_open(&view, table, &found) : HK_OTHER_BUILD;
    if (status == HK_OK) memcpy(guidance, &found, sizeof found);
    return status;
}
