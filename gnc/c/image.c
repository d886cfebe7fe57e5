/* Checking a table's image, and finding its parts. An image is nothing but doubles, so it has no byte order of its
 * own: it is in the processor's. ground/embedded/layout.py gives the layout. */
#include "internal.h"

#define LARGEST_WORD 1e30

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

static bool rises(const double *values, int32_t length) {
    for (int32_t i = 1; i < length; i++)
        if (!(values[i] - values[i - 1] > 1e-13)) return false;
    return true;
}

static const double *rising(reader *from, double length) {
    const double *values = take(from, length);
    from->sound = values && rises(values, (int32_t)length);
    return values;
}

/* Where each begins and the last ends, and then the records themselves. */
static const double *records(reader *from, double count, double numbers) {
    const double *bounds = take(from, count + 1.0);
    from->sound = bounds && bounds[0] == count + 1.0;
    for (int32_t i = 0; from->sound && i < count; i++) {
        const double words = bounds[i + 1] - bounds[i], *start = words >= 0.0 ? take(from, words) : NULL;
        from->sound = start && !fraction(words) && (double)hk_numbers_in((hk_record){start, from->next}) == numbers;
    }
    return bounds;
}

#include "layout.h"

/* The filter's nodes have no windows. */
static bool is_schedule(const hk_schedule *schedule, double least_window) {
    for (int32_t i = 0; i < schedule->listed; i++)
        if (!(least_window <= schedule->windows[i] && schedule->windows[i] <= 0.25)) return false;
    return !schedule->count || (schedule->window >= least_window && schedule->listed != 1 &&
                                schedule->phases[0] >= 0.0 && schedule->phases[schedule->count - 1] < 1.0);
}

/* What evaluation relies on: that the counts agree with one another. It also finds the table's ranges. */
static bool is_laid_out(hk_table *table) {
    const int32_t halves = table->baseline ? 1 : 2;
    if (table->eta_terms % 4 || table->edge_count != halves * table->patch_count + table->regions) return false;
    if (table->first_patch[0] || table->first_patch[table->regions] != table->patch_count) return false;
    if (table->baseline ? table->regions > 1 || table->kappa_terms > 1 || !table->earth_pieces
                        : table->grid_points != GRID_KAPPAS * GRID_ETAS || table->manoeuvre_count)
        return false;
    const double plain = (double)table->patch_count * (1 + 6 * table->kappa_terms * table->eta_terms) + 1.0;
    if (!table->baseline && table->patches[table->patch_count] != plain) return false;
    for (int32_t region = 0; region < table->regions; region++) {
        int32_t segments;
        if (fraction(table->first_patch[region + 1])) return false;
        const double *edges = hk_eta_edges(table, region, &segments), first = edges[0], last = edges[segments];
        if (!(rises(edges, segments + 1) && (table->baseline ? first >= 0.0 && last < 1e6 : !first && last == 1.0)))
            return false;
        table->eta_range[0] = first, table->eta_range[1] = last;
    }
    table->kappa_range[0] = table->kappa_edges[0];
    table->kappa_range[1] = table->kappa_edges[table->baseline ? 0 : table->regions];
    table->span[0] = table->baseline ? table->epoch + table->eta_range[0] * table->periods[0] - TIME_ROUNDING : -NEVER;
    table->span[1] = table->baseline ? table->epoch + table->eta_range[1] * table->periods[0] : NEVER;
    table->speed_mps = table->length_km * 1000.0 / table->time_s, table->hill_radius = cbrt(table->mu / 3.0);
    for (const hk_gains *gains = table->gains; gains < table->gains + table->schedules; gains++)
        if (!is_schedule(&gains->schedule, 1e-9) || gains->order > 1 + gains->refined) return false;
    for (int32_t i = 0; i < table->maps.count; i++)
        if (!(table->maps.leeways[i] > 1e-9)) return false;
    return is_schedule(&table->maps.schedule, 0.0) && !table->maps.count == !table->maps.schedule.count &&
           table->position_error_m <= table->length_km && table->velocity_error_mps <= table->speed_mps;
}

/* Two neighbours may each be off by the declared error, between the points that measured it. */
static bool is_close(const hk_table *table, const double a[6], const double b[6]) {
    const double errors[2] = {table->position_error_m / (1e3 * table->length_km),
                              table->velocity_error_mps / table->speed_mps};
    for (int i = 0; i < 6; i++)
        if (!(fabs(a[i] - b[i]) <= 4.0 * errors[i / 3] + 1e-12)) return false;
    return true;
}

/* At a corner or side of the patch that holds a point: u and v are each from -1 to 1, and v rises with eta. */
static void at_side(const hk_table *table, double kappa, double eta, double u, double v, double state[6]) {
    hk_cursor cursor = hk_cursor_at(table, kappa, eta);
    if (fabs(u) <= 1.0) cursor.u = u;
    if (fabs(v) <= 1.0) cursor.v = cursor.mirrored ? -v : v;
    hk_cursor_state(table, &cursor, state);
}

/* Positive periods, and a state that is continuous from each patch to the next and from the region before. */
static bool is_smooth(const hk_table *table, int32_t region) {
    const double *kappas = table->kappa_edges + region, kappa = 0.5 * (kappas[0] + kappas[1]), inside = 2.0;
    double ours[6], theirs[6];
    int32_t segments;
    const double *edges = hk_eta_edges(table, region, &segments);
    hk_cursor cursor = hk_cursor_at(table, kappa, edges[0]);
    for (int i = 0; i <= table->kappa_terms; i++) {
        cursor.u = 2.0 * i / table->kappa_terms - 1.0;
        const double period = hk_cursor_period(table, &cursor);
        if (!(1e-6 < period && period < 1e6)) return false;
        for (int32_t edge = 1; edge < segments && i % (table->kappa_terms / 2 + 1) == 0; edge++) {
            at_side(table, kappa, 0.5 * (edges[edge - 1] + edges[edge]), cursor.u, 1.0, ours);
            at_side(table, kappa, 0.5 * (edges[edge] + edges[edge + 1]), cursor.u, -1.0, theirs);
            for (int32_t burn = 0; burn < table->manoeuvre_count; burn++)
                if (table->manoeuvre_etas[burn] == edges[edge]) add(ours + 3, 1.0, table->manoeuvres + 4 * burn + 1, 3);
            if (!is_close(table, ours, theirs)) return false;
        }
    }
    for (int32_t edge = 0; region && edge < segments / 2; edge++) {
        at_side(table, kappa, edges[edge], -1.0, inside, ours);
        at_side(table, 0.5 * (kappas[-1] + kappas[0]), edges[edge], 1.0, inside, theirs);
        if (!is_close(table, ours, theirs)) return false;
    }
    return true;
}

/* The check states were integrated on the ground. To reproduce them tests this processor's arithmetic as well. */
static bool is_an_orbit(const hk_table *table) {
    double state[6];
    for (int32_t region = 0; region < table->regions; region++)
        if (!is_smooth(table, region)) return false;
    for (const double *check = table->checks; check < table->checks + 8 * table->check_count; check += 8)
        if (!(hk_state(table, check[0], check[1], state) == HK_OK && is_close(table, state, check + 2))) return false;
    return true;
}

uint32_t hk_crc32(uint32_t crc, uint8_t byte) {
    static const uint32_t NIBBLES[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
                                         0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                         0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    crc = ~crc ^ byte;
    crc = (crc >> 4) ^ NIBBLES[crc & 15];
    return ~((crc >> 4) ^ NIBBLES[crc & 15]);
}

static hk_status check(hk_table *table, const double *image, size_t room) {
    typedef struct {
        char first;
        double word;
    } alignment;
    if ((uintptr_t)image % offsetof(alignment, word)) return HK_MISALIGNED;
    if (!image || room < HEAD || !is_exactly(image[0], MAGIC)) return HK_NOT_AN_IMAGE;
    if (!is_exactly(image[1], HK_IMAGE_VERSION)) return is_exactly(image[1], 1.0) ? HK_OLDER_IMAGE : HK_NEWER_IMAGE;
    if (!(is_below(image[2], (double)room + 1.0) && image[2] >= HEAD && !fraction(image[2]))) return HK_DAMAGED;
    reader from = {image + HEAD, (size_t)image[2] - HEAD, true};
    for (size_t i = 0; i < from.left; i++) {
        for (int shift = 0; shift < 64; shift += 8)
            table->checksum = hk_crc32(table->checksum, (uint8_t)(bits_of(from.next[i]) >> shift));
        from.sound = from.sound && is_below(from.next[i], LARGEST_WORD);
    }
    if (!is_exactly(image[3], table->checksum)) return HK_DAMAGED;

    table->parts = from.next;
    read_table(&from, table);
    for (int32_t i = 0; i < table->schedules; i++) read_gains(&from, &table->gains[i]);
    read_maps(&from, &table->maps);
    table->sums = from.next;
    const size_t words = (size_t)(table->sums - table->parts);
    if (!(from.sound && from.left == (words + BLOCK_WORDS - 1) / BLOCK_WORDS)) return HK_MALFORMED;
    return hk_blocks_are_sound(table, 0, words) && is_laid_out(table) && is_an_orbit(table) ? HK_OK : HK_MALFORMED;
}

RARE hk_status hk_check(hk_table *table, const double *image, size_t words) {
    memset(table, 0, sizeof *table);
    const hk_status status = check(table, image, words);
    if (status == HK_OK)
        hk_seal_table(table);
    else
        memset(table, 0, sizeof *table); /* so that a caller who goes on regardless is refused by each later call */
    return status;
}
