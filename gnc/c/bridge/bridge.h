/* The bridge: the core behind a serial line, so that the simulator can fly it on any processor.
 * docs/core.md gives the framing. A new board needs only the board_ functions, and a main that calls bridge_feed. */
#ifndef HALOKEEP_BRIDGE_H
#define HALOKEEP_BRIDGE_H

#include "halokeep.h"

#define BRIDGE_VERSION 2
#define LONGEST_FRAME 6200 /* bytes, which a whole hk_guidance fits in */

void board_write(uint8_t byte);
void board_flush(void);
double *board_slot(int slot, size_t *words); /* where an image lies: there are two, 0 and 1 */
void board_start_count(void);
double board_count(void);          /* since then: instructions or cycles on a target, nanoseconds on a host */
void board_sizes(double bytes[3]); /* of code, of RAM, and of the most stack used so far; 0 where not known */

/* framing.c: SLIP (RFC 1055), with a CRC-32 at the end of each frame. */
typedef struct {
    uint8_t bytes[LONGEST_FRAME];
    size_t length;
    bool escaped, spoiled;
} frame;
typedef enum { FRAME_UNFINISHED, FRAME_WHOLE, FRAME_DAMAGED } frame_state;
frame_state frame_feed(frame *incoming, uint8_t byte, size_t *length);
void frame_begin(void);
void frame_put(uint32_t *crc, uint8_t byte);
void frame_end(uint32_t crc);

/* wire.c: little-endian doubles. Each function both reads and writes, so the two cannot differ. */
typedef struct {
    const uint8_t *next; /* NULL for writing */
    size_t left;
    bool sound;
    uint32_t crc;
} wire;
void wire_numbers(wire *line, double *values, size_t count);
double wire_number(wire *line, double value);
double wire_whole(wire *line, double value, double most);

/* records.c, which is generated */
void wire_settings(wire *line, hk_settings *settings);
void wire_target(wire *line, hk_target *target);
void wire_timetable(wire *line, hk_timetable *timetable);
void wire_memory(wire *line, hk_memory *memory);
void wire_input(wire *line, hk_input *input);
void wire_command(wire *line, hk_command *command);

/* bridge.c. Start it as zeros. */
typedef struct {
    frame incoming;
    hk_table tables[2];
    int slot; /* of the table that is flown */
    hk_guidance guidance;
    union { /* none of it outlasts a request */
        hk_workspace work;
        hk_memory memory;
    } scratch;
} bridge;
void bridge_feed(bridge *self, uint8_t byte);

#endif
