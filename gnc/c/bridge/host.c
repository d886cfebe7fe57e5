/* The bridge as a process, with its standard input and output for the line. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <time.h>

#include "bridge.h"

#define SLOT_WORDS (16u << 20) /* untouched pages cost nothing */

static double slots[2][SLOT_WORDS];
static struct timespec started;
static bridge self;

void board_write(uint8_t byte) { putchar(byte); }

void board_flush(void) { fflush(stdout); }

double *board_slot(int slot, size_t *words) {
    *words = SLOT_WORDS;
    return slots[slot];
}

void board_start_count(void) { clock_gettime(CLOCK_MONOTONIC, &started); }

double board_count(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return 1e9 * (double)(now.tv_sec - started.tv_sec) + (double)(now.tv_nsec - started.tv_nsec);
}

void board_sizes(double bytes[3]) { bytes[0] = bytes[1] = bytes[2] = 0.0; }

int main(void) {
    for (int byte = getchar(); byte != EOF; byte = getchar()) bridge_feed(&self, (uint8_t)byte);
    return 0;
}
