/* Records of whole multiples of a quantum, several to a word. ground/embedded/packing.py gives the format. */
#include "internal.h"

static int numbers_in(uint64_t bits) { return bits >> PAYLOAD < MOST_IN_A_WORD ? (int)(bits >> PAYLOAD) + 1 : 1; }

/* A damaged record is empty. */
hk_record hk_record_at(const hk_table *table, const double *packed, int32_t index) {
    const double *bounds = hk_read(table, packed + index, 2);
    if (is_damaged(table)) return (hk_record){packed, packed};
    const double *start = packed + (int32_t)bounds[0], *end = packed + (int32_t)bounds[1];
    return (hk_record){hk_read(table, start, (size_t)(end - start)), end};
}

size_t hk_numbers_in(hk_record record) {
    size_t count = 0;
    for (; record.next < record.end; record.next++) count += (size_t)numbers_in(bits_of(*record.next));
    return count;
}

static inline void spread(uint64_t bits, int count, double quantum, double *numbers) {
    const int width = PAYLOAD / count;
    for (int i = 0; i < count; i++)
        numbers[i] = quantum * ((int32_t)((uint32_t)(bits >> i * width) << (32 - width)) >> (32 - width));
}

/* So that each count is compiled by itself. */
static inline int spread_any(uint64_t bits, double quantum, double *numbers) {
    switch ((uint32_t)(bits >> PAYLOAD)) {
    case 1: return spread(bits, 2, quantum, numbers), 2;
    case 2: return spread(bits, 3, quantum, numbers), 3;
    case 3: return spread(bits, 4, quantum, numbers), 4;
    case 4: return spread(bits, 5, quantum, numbers), 5;
    case 5: return spread(bits, 6, quantum, numbers), 6;
    case 6: return spread(bits, 7, quantum, numbers), 7;
    case 7: return spread(bits, 8, quantum, numbers), 8;
    default: return memcpy(numbers, &bits, sizeof bits), 1;
    }
}

/* The next run, or at least `count` of it: `numbers` needs SPARE more. Past the record's end there are zeros. */
void hk_unpack(hk_record *record, double quantum, int count, double *numbers) {
    const double *word = record->next, *const end = record->end, *const full = numbers + count;
    while (numbers < full && word < end) numbers += spread_any(bits_of(*word++), quantum, numbers);
    while (numbers < full) *numbers++ = 0.0;
    record->next = word;
}
