/* libFuzzer's input as a table's image. Any that is accepted must have the checksum that it claims. Then its
 * checksum is put right, so that the contents are tried too, and any that is now accepted is flown. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "halokeep.h"

static hk_guidance guidance, successor;
static hk_memory memory;
static hk_workspace work;

static void fly(const hk_table *table, hk_law_name name, bool filtered) {
    const double kappa = table->maps.count ? table->maps.kappa : table->kappa_range[0];
    double period = 1.0;
    hk_period(table, kappa, &period);
    hk_input input = {.t = table->epoch + table->eta_range[0] * period, .has = {true, filtered, filtered}};
    hk_settings settings;
    hk_default_settings(&settings);
    settings.law.name = name, settings.filter.given = filtered;
    settings.law.burn_min_mps = table->gains[0].refined ? 0.03 : 0.0;
    settings.target.given = filtered && hk_state(table, kappa, table->eta_range[0], settings.target.state) == HK_OK;
    settings.target.t = input.t;
    if (hk_start(&guidance, table, &settings, HK_STANDBY, NULL) != HK_OK) return;
    for (int step = 0; step < 5; step++) {
        hk_command command;
        hk_state(table, kappa, (input.t - table->epoch) / period + 1e-12, input.readings[HK_STATE]);
        input.readings[HK_STATE][3] += 1e-4 * step * step, input.readings[HK_CAMERA][0] = 1.0;
        hk_step(&guidance, table, &input, &command, &work);
        if (!(fabs(command.delta_v[0]) + fabs(command.delta_v[1]) + fabs(command.delta_v[2]) < INFINITY)) abort();
        input.t = command.next_time;
    }
    if (table->baseline) hk_on(&successor, table, &guidance, table, &memory);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const size_t words = size / sizeof(double);
    double *image = malloc(words * sizeof *image); /* of the exact size, so that a read past it is seen */
    uint32_t crc = 0;
    hk_table table;
    memcpy(image, data, words * sizeof *image);
    for (size_t i = 4 * sizeof *image; i < words * sizeof *image; i++) crc = hk_crc32(crc, data[i]);
    if (words > 4 && (image[3] != crc || image[2] != (double)words)) {
        if (image[2] == (double)words && hk_check(&table, image, words) == HK_OK) abort();
        image[2] = (double)words, image[3] = crc;
    }
    if (hk_check(&table, image, words) == HK_OK) {
        fly(&table, HK_PD, false);
        fly(&table, HK_OPTIMAL, false);
        fly(&table, HK_OPTIMAL, true);
    }
    free(image);
    return 0;
}
