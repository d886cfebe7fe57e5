/* Checking a table's image, and finding its parts. An image is nothing but doubles, so it has no byte order of its
 * own: it is in the processor's. ground/embedded/image.py writes it, and docs/core.md gives the layout. */
#include "internal.h"

#define HEAD 4                  /* the magic, the version, the length in words, and the checksum of the rest */
#define MOST 10000000           /* of any count */

/* Once a read has failed, every later one gives NULL or the least count, so the caller asks only at the end. */
typedef struct {
    const double *next;
    size_t left;
    bool sound;
} reader;

static const double *take(reader *from, double words) {
    const double *start = from->next;
    from->sound = from->sound && words <= (double)from->left;
    if (!from->sound) return NULL;
    from->next += (size_t)words;
    from->left -= (size_t)words;
    return start;
}

static double number(reader *from, double low, double high) {
    const double *word = take(from, 1.0);
    from->sound = word && low <= *word && *word <= high;
    return from->sound ? *word : low;
}

static int32_t count(reader *from, int32_t low, int32_t high) {
    const double value = number(from, low, high);
    from->sound = from->sound && value == floor(value);
    return (int32_t)value;
}

static const double *rising(reader *from, int32_t length) {
    const double *values = take(from, length);
    for (int32_t i = 1; values && i < length; i++) from->sound = from->sound && values[i - 1] < values[i];
    return values;
}

static hk_schedule schedule(reader *from, int32_t least) {
    hk_schedule found;
    found.count = count(from, least, HK_MOST_PHASES);
    found.window = number(from, 0.0, 0.25);
    found.phases = rising(from, found.count);
    if (from->sound && found.count) from->sound = found.phases[0] >= 0.0 && found.phases[found.count - 1] < 1.0;
    return found;
}

static void read_orbits(reader *from, hk_table *table) {
    table->regions = count(from, 1, table->baseline ? 1 : MOST);
    table->kappa_terms = count(from, 1, table->baseline ? 1 : MAX_TERMS);
    table->eta_terms = count(from, 4, MAX_TERMS);
    table->kappa_edges = rising(from, table->regions + 1);
    table->periods = take(from, (double)table->regions * table->kappa_terms);
    table->first_patch = from->next;
    int32_t patches = count(from, 0, 0);
    for (int32_t region = 0; region < table->regions && from->sound; region++) patches = count(from, patches + 1, MOST);
    table->eta_edges = from->next;
    for (int32_t region = 0; region < table->regions && from->sound; region++) {
        int32_t segments;
        hk_eta_edges(table, region, &segments);
        const double *edges = rising(from, segments + 1);
        if (!edges) return;
        table->eta_range[0] = edges[0];
        table->eta_range[1] = edges[segments];
        const bool fits =
            table->baseline ? edges[0] >= 0.0 && edges[segments] < 1e6 : !edges[0] && edges[segments] == 1.0;
        from->sound = from->sound && fits;
    }
    table->patches = take(from, 6.0 * patches * table->kappa_terms * table->eta_terms);
    table->grid = take(from, table->baseline ? 0.0 : 8.0 * GRID_KAPPAS * GRID_ETAS);
    from->sound = from->sound && table->eta_terms % 4 == 0;
}

static void read_gains(reader *from, hk_gains *gains) {
    gains->schedule = schedule(from, 1);
    gains->hold = count(from, HK_FAMILY, HK_PHASE);
    gains->refined = count(from, 0, 1);
    gains->order = count(from, 1, 1 + gains->refined);
    gains->pieces = count(from, 1, MOST);
    gains->first = count(from, 0, MOST);
    gains->burns = count(from, 1, MOST);
    gains->terms = count(from, 1, MAX_TERMS);
    gains->powers = count(from, 1, MAX_TERMS);
    gains->quadratic_powers = count(from, 0, MAX_TERMS);
    const double each = (double)gains->pieces * gains->burns * gains->terms;
    gains->kappa_edges = rising(from, gains->pieces + 1);
    gains->linear = take(from, each * gains->powers * 18.0);
    gains->quadratic = take(from, each * gains->quadratic_powers * 63.0);
    gains->hessian = take(from, each * gains->refined * 6.0);
    gains->reach = take(from, 2.0 * gains->pieces * gains->order * gains->refined);
    gains->spin = take(from, 3.0 * gains->burns * gains->refined);
}

static void read_maps(reader *from, hk_maps *maps) {
    maps->schedule = schedule(from, 0);
    if (!maps->schedule.count) return;
    maps->kappa = number(from, -1e15, 1e15);
    maps->first = count(from, 0, MOST);
    maps->count = count(from, 1, MOST);
    maps->nodes = take(from, (double)maps->count * NODE_WORDS);
    for (int32_t i = 0; i < maps->count && from->sound; i++) from->sound = maps->nodes[i * NODE_WORDS + LEEWAY] > 0.0;
}

/* States that were integrated on the ground. To reproduce them tests this processor's arithmetic as well. */
static void read_checks(reader *from, const hk_table *table) {
    const double errors[2] = {table->position_error_m / (1e3 * table->length_km),
                              table->velocity_error_mps / table->speed_mps};
    for (int32_t left = count(from, 0, MOST); left && from->sound; left--) {
        const double *check = take(from, 8.0);
        double state[6];
        from->sound = check && hk_state(table, check[0], check[1], state) == HK_OK;
        for (int i = 0; i < 6 && from->sound; i++)
            from->sound = fabs(state[i] - check[2 + i]) <= 4.0 * errors[i / 3] + 1e-12;
    }
}

uint32_t hk_crc32(uint32_t crc, uint8_t byte) {
    static const uint32_t NIBBLES[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
                                         0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                         0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    crc = ~crc ^ byte;
    crc = (crc >> 4) ^ NIBBLES[crc & 15];
    return ~((crc >> 4) ^ NIBBLES[crc & 15]);
}

hk_status hk_check(hk_table *table, const double *image, size_t words) {
    memset(table, 0, sizeof *table);
    if (words < HEAD || image[0] != MAGIC) return HK_NOT_AN_IMAGE;
    if (image[1] != HK_IMAGE_VERSION) return HK_NEWER_IMAGE;
    uint32_t crc = 0;
    bool finite = true;
    for (size_t i = HEAD; i < words; i++) {
        uint64_t bits;
        memcpy(&bits, image + i, sizeof bits);
        for (int shift = 0; shift < 64; shift += 8) crc = hk_crc32(crc, (uint8_t)(bits >> shift));
        finite = finite && fabs(image[i]) < 1e30;
    }
    if (image[2] != (double)words || image[3] != (double)crc) return HK_DAMAGED;

    reader from = {image + HEAD, words - HEAD, finite};
    table->mu = number(&from, 1e-12, 0.5);
    table->length_km = number(&from, 1e-6, 1e15);
    table->time_s = number(&from, 1e-6, 1e15);
    table->secondary_radius_km = number(&from, 1e-6, 1e15);
    table->speed_mps = table->length_km * 1000.0 / table->time_s;
    table->hill_radius = cbrt(table->mu / 3.0);
    table->position_error_m = number(&from, 0.0, table->length_km);
    table->velocity_error_mps = number(&from, 0.0, table->speed_mps);
    table->shortest_period = number(&from, 1e-6, 1e6);
    table->baseline = count(&from, 0, 1);
    table->epoch = number(&from, -1e15, 1e15);
    read_orbits(&from, table);
    if (from.sound) {
        table->kappa_range[0] = table->kappa_edges[0];
        table->kappa_range[1] = table->kappa_edges[table->baseline ? 0 : table->regions];
        table->span[0] =
            table->baseline ? table->epoch + table->eta_range[0] * table->periods[0] - TIME_ROUNDING : -NEVER;
        table->span[1] = table->baseline ? table->epoch + table->eta_range[1] * table->periods[0] : NEVER;
    }
    table->schedules = count(&from, 0, HK_MOST_SCHEDULES);
    for (int32_t i = 0; i < table->schedules; i++) read_gains(&from, &table->gains[i]);
    read_maps(&from, &table->maps);
    read_checks(&from, table);
    table->checksum = crc;
    if (from.sound && !from.left) return HK_OK;
    memset(table, 0, sizeof *table); /* so that a caller who goes on regardless is refused by each later call */
    return HK_MALFORMED;
}
