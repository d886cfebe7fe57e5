/* Guide a spacecraft that is 10 cm/s off its orbit, with a restart and a change of limits on the way.
 * The table stands in for the truth here. `halokeep fly --runtime c` closes the loop. */
#include <math.h>
#include <stdio.h>

#include "halokeep.h"

extern const double halokeep_image[]; /* in table.c; table.bin has the same for a little-endian flash */
extern const size_t halokeep_image_words;

static hk_guidance guidance, saved;
static hk_memory memory;
static hk_workspace work;

static int failed(const char *what, hk_status status) {
    if (status != HK_OK) fprintf(stderr, "%s failed with status %d; see halokeep.h\n", what, (int)status);
    return status != HK_OK;
}

int main(void) {
    hk_table table;
    if (failed("hk_check", hk_check(&table, halokeep_image, halokeep_image_words))) return 1;

    const double kappa = 0.5 * (table.kappa_range[0] + table.kappa_range[1]);
    double period;
    hk_period(&table, kappa, &period);
    hk_input input = {.t = table.epoch + table.eta_range[0] * period, .has = {[HK_STATE] = true}};

    hk_settings settings;
    hk_default_settings(&settings);
    settings.law.name = table.schedules ? HK_OPTIMAL : HK_TRACKING;
    if (failed("hk_start", hk_start(&guidance, &table, &settings, HK_STANDBY, NULL))) return 1;

    for (int step = 1; step <= 4; step++) {
        double *state = input.readings[HK_STATE];
        if (hk_state(&table, kappa, (input.t - table.epoch) / period + 1e-12, state) != HK_OK) break;
        state[3] += 0.1 / table.speed_mps;

        hk_command command;
        if (failed("hk_step", hk_step(&guidance, &table, &input, &command, &work))) return 1;
        const double *burn = command.delta_v;
        printf("step %d: burn %.4f m/s, call again in %.2f days%s\n", step,
               sqrt(burn[0] * burn[0] + burn[1] * burn[1] + burn[2] * burn[2]) * table.speed_mps,
               (command.next_time - input.t) * table.time_s / 86400.0, command.located ? "" : " (refused)");
        input.t = command.next_time;

        saved = guidance; /* to memory that outlasts a restart, before the burn is made */
        if (step == 2) {
            settings.limits.burn_mps = 5.0;
            hk_remember(&saved, &memory);
            hk_reconfigured(&memory, true, INFINITY);
            if (failed("hk_start", hk_start(&guidance, &table, &settings, saved.mode, &memory))) return 1;
        }
    }
    return 0;
}
