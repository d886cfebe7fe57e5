/* A host that calls halokeep.h directly: calls IMAGE CASE. Each case checks its own results, or prints them. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "halokeep.h"

static double image[1 << 18], kappa, period;
static size_t words;
static hk_table table;
static hk_settings settings;
static hk_guidance guidance, before;
static hk_memory memory;
static hk_workspace work;
static hk_command command;

static hk_input input_at(double eta) {
    hk_input input = {.t = table.epoch + eta * period, .has = {true}};
    hk_state(&table, kappa, eta, input.readings[HK_STATE]);
    input.readings[HK_STATE][3] += 0.002 / table.speed_mps;
    return input;
}

static bool burns_at(double eta) {
    const hk_input input = input_at(eta);
    assert(hk_step(&guidance, &table, &input, &command, &work) == HK_OK);
    return command.delta_v[0] != 0.0;
}

static void start(void) {
    settings.target.given = !table.baseline;
    hk_state(&table, kappa, 0.0, settings.target.state);
    assert(hk_start(&guidance, &table, &settings, HK_STANDBY, NULL) == HK_OK);
}

static void the_same_guidance_may_be_read_and_written(void) {
    start();
    assert(burns_at(0.0));
    assert(hk_on(&guidance, &table, &guidance, &table, &memory) == HK_OK && !burns_at(0.001) && burns_at(1.0));
    hk_remember(&guidance, &memory);
    assert(hk_start(&guidance, &table, &guidance.settings, guidance.mode, &memory) == HK_OK);
    assert(!burns_at(1.001) && burns_at(2.0));
}

static void a_failed_call_leaves_guidance_flying_and_says_why(void) {
    hk_input input = {.t = 7.0};
    start();
    before = guidance, settings.law.kd = NAN;
    assert(hk_start(&guidance, &table, &settings, HK_STANDBY, NULL) == HK_BAD_SETTING);
    assert(hk_configure(&guidance, &table, &settings) == HK_BAD_SETTING);
    assert(!strcmp(hk_bad_setting(&settings, &table), "law.kd") && !hk_bad_setting(&guidance.settings, &table));
    assert(!strcmp(hk_status_name(hk_step(&guidance, &table, &input, &command, &work)), "NEEDS_STATE"));
    assert(command.mode == HK_GUIDING && command.next_time > 7.0 && !memcmp(&before, &guidance, sizeof before));
    hk_remember(&guidance, &memory);
    memory.timetable.due = NAN;
    assert(hk_start(&guidance, &table, &before.settings, HK_STANDBY, &memory) == HK_DAMAGED && burns_at(0.0));
}

static void a_change_of_settings_keeps_a_move(void) {
    start();
    assert(hk_move(&guidance, &table, kappa + 2e-6, 1e-6) == HK_OK && burns_at(0.0) && burns_at(1.0));
    before = guidance, settings.limits.burn_mps = 5.0;
    assert(hk_configure(&guidance, &table, &settings) == HK_OK && guidance.monitor.burn < before.monitor.burn);
    assert(fabs(guidance.held.anchor.kappa - kappa - 1e-6) < 1e-8 && guidance.held.goal.given && !burns_at(1.001));
    settings.target.t = 1e-9;
    assert(hk_configure(&guidance, &table, &settings) == HK_OK);
    assert(fabs(guidance.held.anchor.kappa - kappa) < 1e-8 && !guidance.held.goal.given);
}

static void a_hold_is_flown_or_refused(void) {
    settings.law.hold = HK_PHASE;
    assert(hk_start(&guidance, &table, &settings, HK_STANDBY, NULL) == HK_NO_GAINS);
}

static void damage_is_never_sealed_over(void) {
    start();
    before = guidance, guidance.mode = HK_SAFE;
    hk_resume(&guidance), hk_remember(&guidance, &memory);
    assert(!burns_at(0.0) && command.events[0] == HK_MEMORY_DAMAGED && command.mode == HK_SAFE);
    assert(hk_move(&guidance, &table, kappa, 1.0) == HK_DAMAGED &&
           hk_configure(&guidance, &table, &settings) == HK_DAMAGED);
    assert(hk_on(&guidance, &table, &guidance, &table, &memory) == HK_DAMAGED);
    assert(hk_start(&guidance, &table, &settings, HK_STANDBY, &memory) == HK_DAMAGED);
    assert(hk_restore(&guidance, &table, &guidance, sizeof guidance) == HK_DAMAGED);
    assert(hk_restore(&guidance, &table, &before, sizeof before - 4) == HK_OTHER_BUILD);
    assert(hk_restore(&guidance, &table, &before, sizeof before) == HK_OK && burns_at(0.0));
    before.version++;
    assert(hk_restore(&guidance, &table, &before, sizeof before) == HK_OTHER_BUILD);
}

static void a_scrub_finds_damage_that_no_step_has_read(void) {
    size_t place = 0, calls = 0;
    hk_table other;
    do assert(hk_scrub(&table, &place, 1000) == HK_OK && ++calls <= words / 1000 + 1);
    while (place);
    ((char *)image)[6 * words] ^= 1;
    while (hk_scrub(&table, &place, 1000) == HK_OK) assert(place);
    assert(place < 0.75 * words && 0.75 * words < place + 1040);
    assert(hk_check(&other, (const double *)((uintptr_t)image + 1), words) == HK_MISALIGNED);
}

/* Each wild number in each place of each input. It is built with traps on. */
static void no_number_kills_the_task(void) {
    const uint64_t signalling = 0x7FF0000000000001u;
    double wild[] = {NAN, INFINITY, -INFINITY, 1e308, -1e200, 1e19, 9e11, -9e11, 9e5, 1e-200, 5e-324, 0.0, 0.0};
    memcpy(&wild[12], &signalling, sizeof signalling);
    for (int trial = 0; trial < 13 * 34 * 8; trial++) {
        const int place = trial / 13 % 34, filtered = trial / 442 % 2 && table.baseline, warm = trial / 884 % 2;
        settings.filter.given = filtered;
        if (trial % 442 == 0) start(), warm && burns_at(0.7), before = guidance;
        hk_input input = input_at(1.0);
        input.has_now = place == 1, input.has_fired = input.has[HK_CAMERA] = input.has[HK_RADIO] = true;
        input.readings[HK_CAMERA][0] = 1.0, input.now = input.t, guidance = before;
        double *const places[] = {&input.t, &input.now, (double *)input.readings, input.fired};
        double *at = place < 2 ? places[place] : place < 20 ? places[2] + place - 2 : places[3] + (place - 20) % 4;
        input.has_beacon = true, input.has_state_t = place == 33, input.beacon[0] = input.beacon[2] = 1.0;
        if (place > 24) at = place < 33 ? input.beacon + place - 25 : &input.state_t;
        if (trial / 1768) input.t *= table.time_s;
        memcpy(at, &wild[trial % 13], sizeof *at);
        for (int i = 0; i < 6 && place == 24; i++) memcpy(&input.readings[HK_STATE][i], at, sizeof *at);
        for (int again = 0; again < 2; again++, input = input_at(1.7))
            trial / 1768 && !again ? hk_step_si(&guidance, &table, HK_EARTH, &input, &command, &work)
                                   : hk_step(&guidance, &table, &input, &command, &work);
        assert(fabs(command.delta_v[0]) < 1.0 && fabs(command.next_time) < 1e13);
        hk_move(&guidance, &table, kappa, wild[trial % 13]), hk_move(&guidance, &table, wild[trial % 13], 1.0);
        hk_state(&table, kappa, wild[trial % 13], input.readings[0]), hk_period(&table, wild[trial % 13], input.fired);
    }
}

/* Reads an origin, seconds and a state from each line, and prints the command. */
static void in_si_units(void) {
    hk_input input = {.has = {true}};
    double *x = input.readings[HK_STATE];
    int origin;
    start();
    while (scanf("%d %lf %lf %lf %lf %lf %lf %lf", &origin, &input.t, x, x + 1, x + 2, x + 3, x + 4, x + 5) == 8) {
        assert(hk_step_si(&guidance, &table, (hk_origin)origin, &input, &command, &work) == HK_OK);
        for (int i = 0; i < 3; i++) printf("%.17g %.17g ", command.delta_v[i], command.reference[i]);
        printf("%.17g %.17g", command.next_time, command.distance);
        for (int i = 0; i < command.event_count; i++) printf(" %s", hk_event_name(command.events[i]));
        printf("\n");
    }
}

/* The same from the Earth with a filter. Each line has seconds, a state's tag, the state, and a beacon's reading. */
static void filtered_in_si_units(void) {
    hk_input input = {.has = {true}, .has_beacon = true, .has_state_t = true};
    settings.filter.given = true;
    start();
    while (scanf("%lf %lf", &input.t, &input.state_t) == 2) {
        for (int i = 0; i < 14; i++) assert(scanf("%lf", i < 6 ? input.readings[HK_STATE] + i : input.beacon + i - 6));
        assert(hk_step_si(&guidance, &table, HK_EARTH, &input, &command, &work) == HK_OK);
        for (int i = 0; i < 3; i++)
            printf("%.17g %.17g %.17g ", command.delta_v[i], command.estimate.state[i],
                   command.estimate.covariance[i][i]);
        printf("%d\n", command.event_count);
    }
}

#define CASE(name) \
    if (!strcmp(arguments[2], #name)) return name(), 0;

int main(int count, char **arguments) {
    FILE *file = count == 3 ? fopen(arguments[1], "rb") : NULL;
    if (!file) return 2;
    words = fread(image, sizeof *image, sizeof image / sizeof *image, file);
    fclose(file);
    assert(hk_check(&table, image, words) == HK_OK);
    kappa = 0.5 * (table.kappa_range[0] + table.kappa_range[1]);
    hk_period(&table, kappa, &period);
    hk_default_settings(&settings);
    settings.law.name = HK_OPTIMAL;
    CASE(the_same_guidance_may_be_read_and_written)
    CASE(a_failed_call_leaves_guidance_flying_and_says_why) CASE(a_change_of_settings_keeps_a_move)
        CASE(a_hold_is_flown_or_refused) CASE(damage_is_never_sealed_over)
            CASE(a_scrub_finds_damage_that_no_step_has_read) CASE(no_number_kills_the_task) CASE(in_si_units)
                CASE(filtered_in_si_units) return 2;
}
