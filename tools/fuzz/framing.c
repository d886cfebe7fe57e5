/* libFuzzer's input down the bridge's line: as it is, and again with each frame's CRC put right, so that the
 * requests are tried too. The table at FUZZ_IMAGE is in slot 0. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bridge.h"

#define WORDS 8192

static double first[WORDS], slots[2][WORDS];
static hk_table checked;
static bridge self;

void board_write(uint8_t byte) { (void)byte; }
void board_flush(void) {}
void board_start_count(void) {}
double board_count(void) { return 0.0; }
void board_sizes(double bytes[3]) { bytes[0] = 0.0; }

double *board_slot(int slot, size_t *words) {
    *words = WORDS;
    return slots[slot];
}

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count, (void)arguments;
    FILE *file = fopen(getenv("FUZZ_IMAGE"), "rb");
    if (!file) abort();
    const size_t words = fread(first, sizeof *first, WORDS, file);
    fclose(file);
    memcpy(slots[0], first, sizeof first);
    if (hk_check(&checked, slots[0], words) != HK_OK) abort();
    return 0;
}

static void feed_escaped(uint8_t byte) {
    if (byte == 0xC0 || byte == 0xDB) bridge_feed(&self, 0xDB);
    bridge_feed(&self, byte == 0xC0 ? 0xDC : byte == 0xDB ? 0xDD : byte);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    memset(&self, 0, sizeof self);
    memcpy(slots[0], first, sizeof first);
    self.tables[0] = checked;
    for (size_t i = 0; i < size; i++) bridge_feed(&self, data[i]);
    bridge_feed(&self, 0xC0);

    while (size > 2) { /* two bytes of length, and then a request */
        const size_t wanted = data[0] + 256u * (data[1] % 32u), length = wanted < size - 2 ? wanted : size - 2;
        uint32_t crc = 0;
        if (data[2] != 'P') { /* a saved state is the caller's to protect */
            for (size_t i = 0; i < length; i++) crc = hk_crc32(crc, data[2 + i]), feed_escaped(data[2 + i]);
            for (int shift = 0; shift < 32; shift += 8) feed_escaped((uint8_t)(crc >> shift));
            bridge_feed(&self, 0xC0);
        }
        data += 2 + length, size -= 2 + length;
    }
    return 0;
}
