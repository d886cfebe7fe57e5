/* A host to copy. It flies with the filter if the table has its maps, reports each burn, and saves its state first.
 * On the way it restarts, changes a setting, takes another table, and comes back from a flipped bit.
 * The table stands in for the sensor here: `halokeep fly --runtime c` closes the loop. On a baseline, a host that
 * works in seconds and metres calls hk_step_si in place of hk_step. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "halokeep.h"

extern const double halokeep_image[]; /* in table.c; table.bin has the same for a little-endian flash */
extern const size_t halokeep_image_words;

static hk_table table;
static hk_settings settings;
static hk_guidance guidance;
static hk_workspace work;
static hk_input input;                        /* it keeps the last burn from one call to the next */
static unsigned char saved[sizeof guidance];  /* stands for memory that outlasts a restart */

static void require(hk_status status, const char *what) {
    if (status == HK_OK) return;
    const char *field = status == HK_BAD_SETTING ? hk_bad_setting(&settings, &table) : NULL;
    fprintf(stderr, "could not %s: %s %s\n", what, hk_status_name(status), field ? field : "");
    exit(1);
}

static void save(void) { memcpy(saved, &guidance, sizeof saved); }

/* After a reset, or HK_MEMORY_DAMAGED. If this image fails its check, a second copy serves as well. */
static void restart(void) {
    require(hk_check(&table, halokeep_image, halokeep_image_words), "check the image");
    require(hk_restore(&guidance, &table, saved, sizeof saved), "restore the state");
}

static void start(double kappa) {
    hk_default_settings(&settings);
    settings.law.name = table.schedules ? HK_OPTIMAL : HK_TRACKING;
    settings.filter.given = table.maps.count > 0;
    settings.target.given = !table.baseline, settings.target.t = input.t; /* a baseline is its own target */
    require(hk_state(&table, kappa, table.eta_range[0], settings.target.state), "find the target");
    require(hk_start(&guidance, &table, &settings, HK_STANDBY, NULL), "start");
    save();
}

static void change_settings(void) {
    settings.limits.burn_mps = 5.0;
    require(hk_configure(&guidance, &table, &settings), "change the settings");
    save();
}

/* The old table flies on if either call fails. */
static void take_table(const double *image, size_t words) {
    static hk_memory scratch;
    hk_table next;
    if (hk_check(&next, image, words) != HK_OK || hk_on(&guidance, &next, &guidance, &table, &scratch) != HK_OK) return;
    table = next;
    save();
}

/* Returns whether memory was sound. */
static bool ask(hk_command *command) {
    bool sound = true;
    require(hk_step(&guidance, &table, &input, command, &work), "step");
    for (int i = 0; i < command->event_count; i++) {
        printf("event: %s\n", hk_event_name(command->events[i]));
        sound = sound && command->events[i] != HK_MEMORY_DAMAGED;
    }
    return sound;
}

static void step(void) {
    hk_command command;
    if (!ask(&command)) {
        restart();
        if (!ask(&command)) require(HK_DAMAGED, "recover");
    }
    save(); /* before the burn, so that no restart can repeat it */
    const double *burn = command.delta_v, size = sqrt(burn[0] * burn[0] + burn[1] * burn[1] + burn[2] * burn[2]);
    if (size > 0.0) { /* fire the thruster here, and report what it gave */
        input.has_fired = true, input.fired[0] = input.t;
        memcpy(input.fired + 1, burn, sizeof command.delta_v);
    }
    printf("burn: %.6f m/s, call again in %.2f days\n", size * table.speed_mps,
           (command.next_time - input.t) * table.time_s / 86400.0);
    input.t = command.next_time;
}

int main(void) {
    size_t scrubbed = 0;
    double period;
    require(hk_check(&table, halokeep_image, halokeep_image_words), "check the image");
    const double kappa = table.maps.count ? table.maps.kappa : 0.5 * (table.kappa_range[0] + table.kappa_range[1]);
    require(hk_period(&table, kappa, &period), "find the period");
    input.t = table.epoch + table.eta_range[0] * period, input.has[HK_STATE] = true;
    start(kappa);

    for (int call = 1; call <= 8; call++) {
        double *state = input.readings[HK_STATE];
        if (hk_state(&table, kappa, (input.t - table.epoch) / period + 1e-12, state) != HK_OK) break;
        state[3] += 0.002 / table.speed_mps;
        step();
        if (hk_scrub(&table, &scrubbed, 1024) != HK_OK) restart(); /* in idle time */
        if (call == 1) memset(&guidance, 0, sizeof guidance), restart();
        if (call == 2) change_settings();
        if (call == 3) take_table(halokeep_image, halokeep_image_words);
        if (call == 4) ((unsigned char *)&guidance.timetable)[3] ^= 4;
    }
    return 0;
}
