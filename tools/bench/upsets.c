/* Single flipped bits in flight: upsets IMAGE FLIPS.
 * Each flip comes before a random step of a short flight, and each later step is compared with the sound flight's.
 * After HK_MEMORY_DAMAGED the host recovers as the manual says, and the flight must then go on as if nothing had been.
 * For the image, the state and the hk_table it prints the flips, and how many were: reported by a step; found by a
 * scrub; harmless; a wrong burn; and any other wrong command. A crash or a hang shows in its exit. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "halokeep.h"

enum { STEPS = 6, MOST_WORDS = 1 << 20 };
enum { REPORTED, SCRUBBED, HARMLESS, WRONG_BURN, WRONG_COMMAND, OUTCOMES };

static double image[MOST_WORDS];
static hk_table table, sound_table;
static hk_guidance guidance, before[STEPS];
static hk_input inputs[STEPS];
static hk_command commands[STEPS];
static hk_workspace work;

static uint64_t draw(uint64_t below) { /* xorshift64* */
    static uint64_t seed = 88172645463325252u;
    seed ^= seed >> 12, seed ^= seed << 25, seed ^= seed >> 27;
    return (seed * 2685821657736338717u >> 11) % below;
}

/* Returns how many of its steps burn. */
static int fly_soundly(void) {
    const double kappa = table.baseline ? table.kappa_range[0] : 0.5 * (table.kappa_range[0] + table.kappa_range[1]);
    double period = 1.0, t = table.epoch;
    int burns = 0;
    hk_settings settings;
    hk_default_settings(&settings);
    settings.law.name = HK_OPTIMAL, settings.filter.given = table.maps.count > 0;
    hk_period(&table, kappa, &period);
    if (hk_start(&guidance, &table, &settings, HK_STANDBY, NULL) != HK_OK) return 0;
    for (int step = 0; step < STEPS; t = commands[step++].next_time) {
        inputs[step].t = t, inputs[step].has[HK_STATE] = true, before[step] = guidance;
        hk_state(&table, kappa, (t - table.epoch) / period + 1e-12, inputs[step].readings[HK_STATE]);
        inputs[step].readings[HK_STATE][3] += 0.002 / table.speed_mps;
        hk_step(&guidance, &table, &inputs[step], &commands[step], &work);
        burns += commands[step].delta_v[0] != 0.0;
    }
    return burns;
}

static int fly_upset(uint8_t *memory, size_t bytes) {
    const uint64_t bit = draw(8 * bytes);
    const uint8_t mask = (uint8_t)(1u << bit % 8);
    int outcome = HARMLESS, step = (int)draw(STEPS);
    size_t place = bit / 64 < 4 ? 0 : bit / 64 - 4;
    guidance = before[step], table = sound_table;
    memory[bit / 8] ^= mask;
    while (step < STEPS && outcome < WRONG_BURN) {
        hk_command command;
        hk_step(&guidance, &table, &inputs[step], &command, &work);
        const bool burns = command.delta_v[0] || command.delta_v[1] || command.delta_v[2];
        if (outcome == HARMLESS && !burns && command.event_count && command.events[0] == HK_MEMORY_DAMAGED) {
            if (memory == (uint8_t *)image) memory[bit / 8] ^= mask;
            table = sound_table, outcome = REPORTED;
            hk_restore(&guidance, &table, &before[step], sizeof guidance);
            continue;
        }
        if (memcmp(&command, &commands[step], sizeof command)) outcome = burns ? WRONG_BURN : WRONG_COMMAND;
        step++;
    }
    if (memory != (uint8_t *)image || outcome == REPORTED) return outcome;
    const size_t parts = (size_t)(table.sums - table.parts); /* a whole pass would come to the flip's own block */
    place = place < parts ? place : (place - parts) * 32;
    if (outcome == HARMLESS && hk_scrub(&table, &place, 1) == HK_DAMAGED) outcome = SCRUBBED;
    memory[bit / 8] ^= mask;
    return outcome;
}

int main(int count, char **arguments) {
    FILE *file = count == 3 ? fopen(arguments[1], "rb") : NULL;
    if (!file) return 2;
    const size_t words = fread(image, sizeof *image, MOST_WORDS, file);
    fclose(file);
    if (hk_check(&table, image, words) != HK_OK || fly_soundly() < 2) return 3;
    sound_table = table;
    uint8_t *const memories[3] = {(uint8_t *)image, (uint8_t *)&guidance, (uint8_t *)&table};
    const size_t sizes[3] = {words * sizeof *image, sizeof guidance, sizeof table};
    for (int which = 0; which < 3; which++) {
        long outcomes[OUTCOMES] = {0};
        for (long flip = atol(arguments[2]); flip > 0; flip--) outcomes[fly_upset(memories[which], sizes[which])]++;
        printf("%s", arguments[2]);
        for (int i = 0; i < OUTCOMES; i++) printf(" %ld", outcomes[i]);
        printf("\n");
    }
    return 0;
}
