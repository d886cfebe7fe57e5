/* Each request is one call of the core, and gets one reply. A request that is not whole changes nothing. */
#include <string.h>

#include "bridge.h"

enum { BAD_REQUEST = 254, DAMAGED_FRAME = 255 };

static bool is_whole(const wire *request) { return request->sound && !request->left; }

static wire reply(int status) {
    wire line = {NULL, 0, true, 0};
    frame_begin();
    frame_put(&line.crc, (uint8_t)status);
    return line;
}

/* The reply to any request that may change guidance. */
static wire standing(bridge *self, int status) {
    wire line = reply(status);
    wire_number(&line, self->guidance.mode);
    wire_timetable(&line, &self->guidance.timetable);
    return line;
}

static wire now_on(bridge *self, hk_status status, int slot) {
    if (status == HK_OK) self->slot = slot;
    return standing(self, (int)status);
}

static wire identify(void) {
    wire line = reply(HK_OK);
    size_t words;
    double sizes[3] = {0.0};
    board_slot(0, &words);
    board_sizes(sizes);
    wire_number(&line, BRIDGE_VERSION);
    wire_number(&line, (double)words);
    wire_numbers(&line, sizes, 3);
    return line;
}

/* Some words of an image, or with `checking` its length. */
static wire load(bridge *self, wire *request, bool checking) {
    size_t room;
    const int slot = (int)wire_whole(request, 0, 1);
    double *image = board_slot(slot, &room);
    const size_t at = (size_t)wire_whole(request, 0, (double)room), words = request->left / sizeof *image;
    if (!request->sound || request->left % sizeof *image || words > (checking ? 0 : room - at))
        return reply(BAD_REQUEST);
    if (checking) return reply((int)hk_check(&self->tables[slot], image, at));
    memset(&self->tables[slot], 0, sizeof self->tables[slot]);
    wire_numbers(request, image + at, words);
    return reply(HK_OK);
}

static wire start(bridge *self, wire *request) {
    hk_settings settings;
    hk_default_settings(&settings);
    const int slot = (int)wire_whole(request, 0, 1);
    const hk_mode mode = (hk_mode)wire_whole(request, 0, HK_SAFE);
    wire_settings(request, &settings);
    hk_memory *memory = memset(&self->scratch.memory, 0, sizeof *memory);
    wire_memory(request, memory);
    if (!is_whole(request)) return reply(BAD_REQUEST);
    return now_on(self, hk_start(&self->guidance, &self->tables[slot], &settings, mode, memory), slot);
}

static wire step(bridge *self, wire *request) {
    hk_input input = {0};
    hk_command command;
    wire_input(request, &input);
    if (!is_whole(request)) return reply(BAD_REQUEST);
    board_start_count();
    const hk_status status = hk_step(&self->guidance, &self->tables[self->slot], &input, &command, &self->scratch.work);
    const double count = board_count();
    wire line = reply((int)status); /* with the command's mode, which is sound even if guidance is not */
    wire_number(&line, command.mode);
    wire_timetable(&line, &self->guidance.timetable);
    wire_number(&line, count);
    wire_command(&line, &command);
    return line;
}

static wire move(bridge *self, wire *request) {
    const double kappa = wire_number(request, 0.0), rate = wire_number(request, 0.0);
    if (!is_whole(request)) return reply(BAD_REQUEST);
    return standing(self, (int)hk_move(&self->guidance, &self->tables[self->slot], kappa, rate));
}

static wire swap(bridge *self, wire *request) {
    const int slot = (int)wire_whole(request, 0, 1);
    const hk_table *next = &self->tables[slot], *table = &self->tables[self->slot];
    if (!is_whole(request)) return reply(BAD_REQUEST);
    return now_on(self, hk_on(&self->guidance, next, &self->guidance, table, &self->scratch.memory), slot);
}

static wire remember(bridge *self) {
    wire line = reply(HK_OK);
    hk_target target;
    hk_remember(&self->guidance, &self->scratch.memory);
    hk_held_target(&self->guidance, &self->tables[self->slot], &target);
    wire_memory(&line, &self->scratch.memory);
    wire_target(&line, &target);
    return line;
}

/* The state's own bytes, as flight software would keep them across a restart. */
static wire save(const bridge *self) {
    wire line = reply(HK_OK);
    for (size_t i = 0; i < sizeof self->guidance; i++) frame_put(&line.crc, ((const uint8_t *)&self->guidance)[i]);
    return line;
}

static wire restore(bridge *self, wire *request) {
    const int slot = (int)wire_whole(request, 0, 1);
    if (!request->sound) return reply(BAD_REQUEST);
    return now_on(self, hk_restore(&self->guidance, &self->tables[slot], request->next, request->left), slot);
}

/* An upset: one bit of the image, the state or the hk_table, at a share of the way through it. */
static wire flip(bridge *self, wire *request) {
    size_t room;
    hk_table *table = &self->tables[self->slot];
    double *image = board_slot(self->slot, &room);
    const int which = (int)wire_whole(request, 0, 2);
    const double share = wire_whole(request, 0, 1);
    if (!(is_whole(request) && table->regions && 0.0 < image[2] && image[2] <= (double)room)) return reply(BAD_REQUEST);
    uint8_t *const starts[3] = {(uint8_t *)image, (uint8_t *)&self->guidance, (uint8_t *)table};
    const size_t sizes[3] = {(size_t)image[2] * sizeof *image, sizeof self->guidance, sizeof *table};
    const size_t bit = (size_t)(share * (8.0 * (double)sizes[which] - 1.0));
    starts[which][bit / 8] ^= (uint8_t)(1u << bit % 8);
    return reply(HK_OK);
}

static wire answer(bridge *self, uint8_t kind, wire *request) {
    switch (kind) {
    case 'I': return identify();
    case 'L': return load(self, request, false);
    case 'C': return load(self, request, true);
    case 'S': return start(self, request);
    case 'T': return step(self, request);
    case 'R': hk_resume(&self->guidance); return standing(self, HK_OK);
    case 'V': return move(self, request);
    case 'O': return swap(self, request);
    case 'M': return remember(self);
    case 'G': return save(self);
    case 'P': return restore(self, request);
    case 'F': return flip(self, request);
    default: return reply(BAD_REQUEST);
    }
}

void bridge_feed(bridge *self, uint8_t byte) {
    size_t length = 0;
    const frame_state state = frame_feed(&self->incoming, byte, &length);
    if (state == FRAME_DAMAGED) frame_end(reply(DAMAGED_FRAME).crc);
    if (state != FRAME_WHOLE) return;
    wire request = {self->incoming.bytes + 1, length - 1, true, 0};
    frame_end(answer(self, self->incoming.bytes[0], &request).crc);
}
