/* Numbers on the line. records.c has the structures that are made of them. */
#include <math.h>
#include <string.h>

#include "bridge.h"

/* Writes the value and returns it; or returns the one that is read. */
double wire_number(wire *line, double value) {
    uint64_t bits = 0;
    if (!line->next) {
        memcpy(&bits, &value, sizeof bits);
        for (int shift = 0; shift < 64; shift += 8) frame_put(&line->crc, (uint8_t)(bits >> shift));
        return value;
    }
    line->sound = line->sound && line->left >= sizeof bits;
    for (int shift = 0; shift < 64 && line->sound; shift += 8, line->left--) bits |= (uint64_t)*line->next++ << shift;
    memcpy(&value, &bits, sizeof value);
    return value;
}

void wire_numbers(wire *line, double *values, size_t count) {
    for (size_t i = 0; i < count; i++) values[i] = wire_number(line, values[i]);
}

/* A whole number from 0 to `most`. Any other spoils the request. */
double wire_whole(wire *line, double value, double most) {
    const double found = wire_number(line, value);
    line->sound = line->sound && isgreaterequal(found, 0.0) && found <= most; /* which does not trap on a NaN */
    return line->sound ? found : 0.0;
}
