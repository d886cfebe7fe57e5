#include "bridge.h"

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };
#define RESIDUE 0x2144DF1Cu /* the CRC of any bytes that are followed by their own */

/* A whole frame is the first `length` bytes of `incoming`, until the next byte is fed. */
frame_state frame_feed(frame *incoming, uint8_t byte, size_t *length) {
    if (byte == END) {
        const bool spoiled = incoming->spoiled || incoming->escaped;
        const size_t received = incoming->length;
        uint32_t crc = 0;
        for (size_t i = 0; i < received; i++) crc = hk_crc32(crc, incoming->bytes[i]);
        incoming->length = 0, incoming->spoiled = incoming->escaped = false;
        if (!received && !spoiled) return FRAME_UNFINISHED;
        if (spoiled || received < 5 || crc != RESIDUE) return FRAME_DAMAGED;
        *length = received - 4;
        return FRAME_WHOLE;
    }
    if (incoming->escaped) {
        incoming->spoiled |= byte != ESCAPED_END && byte != ESCAPED_ESCAPE;
        incoming->escaped = false;
        byte = byte == ESCAPED_END ? END : ESCAPE;
    } else if (byte == ESCAPE) {
        incoming->escaped = true;
        return FRAME_UNFINISHED;
    }
    if (incoming->length < LONGEST_FRAME)
        incoming->bytes[incoming->length++] = byte;
    else
        incoming->spoiled = true;
    return FRAME_UNFINISHED;
}

/* An END first, so that whatever was on the line before is a frame of its own. */
void frame_begin(void) { board_write(END); }

void frame_put(uint32_t *crc, uint8_t byte) {
    *crc = hk_crc32(*crc, byte);
    if (byte == END || byte == ESCAPE) board_write(ESCAPE);
    board_write(byte == END ? ESCAPED_END : byte == ESCAPE ? ESCAPED_ESCAPE : byte);
}

void frame_end(uint32_t crc) {
    uint32_t unused = 0;
    for (int shift = 0; shift < 32; shift += 8) frame_put(&unused, (uint8_t)(crc >> shift));
    board_write(END);
    board_flush();
}
