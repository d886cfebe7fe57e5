/* Loops over the core for the benchmark to time, so that no call from Python is counted. */
#include "halokeep.h"

static hk_table table;
static hk_guidance started, guidance;
static hk_workspace work;

int use(const double *image, size_t words) { return hk_check(&table, image, words); }

void states(const double *kappas, const double *etas, size_t count, double *found) {
    for (size_t i = 0; i < count; i++) hk_state(&table, kappas[i], etas[i], found + 6 * i);
}

/* Each waits for the one before, so that the processor cannot overlap them. */
void states_in_turn(const double *place, size_t count, double *found) {
    for (size_t i = 0; i < count; i++) hk_state(&table, place[0], place[1] + 1e-30 * found[0], found);
}

static void step(hk_guidance *self, const double *row, double *burn) {
    hk_input input = {.t = row[0], .has = {true}};
    hk_command command;
    for (int i = 0; i < 6; i++) input.readings[HK_STATE][i] = row[1 + i];
    hk_step(self, &table, &input, &command, &work);
    for (int i = 0; i < 3; i++) burn[i] = command.delta_v[i];
}

/* A row is a time and a state. `given` is kp, kd and the target's row. */
int start(size_t law, const double *given, const double *first) {
    hk_settings settings;
    double burn[3];
    hk_default_settings(&settings);
    settings.law.name = (hk_law_name)law, settings.law.kp = given[0], settings.law.kd = given[1];
    settings.target.given = true, settings.target.t = given[2];
    for (int i = 0; i < 6; i++) settings.target.state[i] = given[3 + i];
    const hk_status status = hk_start(&started, &table, &settings, HK_STANDBY, NULL);
    step(&started, first, burn);
    return status;
}

void steps(const double *rows, size_t count, size_t flights, double *burns) {
    for (size_t flight = 0; flight < flights; flight++) {
        guidance = started;
        for (size_t i = 0; i < count; i++) step(&guidance, rows + 7 * i, burns + 3 * i);
    }
}
