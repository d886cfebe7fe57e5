/* The bridge on a bare Cortex-M7: Arm's MPS2 board with the AN500 image, as QEMU has it. */
#include <string.h>

#include "bridge.h"

typedef struct {
    volatile uint32_t data, state, control, interrupts, divider;
} uart;
typedef struct {
    volatile uint32_t control, value, reload;
} timer;

#define UART ((uart *)0x40004000)
#define TIMER ((timer *)0x40000000)
#define INTERRUPT_ENABLE (*(volatile uint32_t *)0xE000E100)
#define INTERRUPT_CLEAR (*(volatile uint32_t *)0xE000E280)
#define COPROCESSORS (*(volatile uint32_t *)0xE000ED88)
#define RESET_CONTROL (*(volatile uint32_t *)0xE000ED0C)
#define SLOTS ((double *)0x60000000) /* 16 MB of external RAM, in the place of flash */
#define SLOT_WORDS (1u << 20)
#define TICK 40.0 /* instructions: the timer runs at 25 MHz, and QEMU is told to give each instruction 1 ns */
#define PAINT 0xA5

/* From mps2_an500.ld. Sizes are the addresses of these. */
extern uint8_t data_image[], data_start[], data_bytes[], zero_start[], zero_bytes[], code_bytes[], ram_bytes[];
extern uint8_t stack_start[], stack_room[], stack_top[];

static bridge self;

int *__errno(void) { /* for the maths library, which would otherwise bring a kilobyte of state */
    static int unread;
    return &unread;
}

void board_write(uint8_t byte) {
    while (UART->state & 1u) continue;
    UART->data = byte;
}

void board_flush(void) {}

static uint8_t board_read(void) {
    while (!(UART->state & 2u)) __asm__ volatile("wfi"); /* the interrupt is masked, and only wakes the processor */
    UART->interrupts = 2u, INTERRUPT_CLEAR = 1u;
    return (uint8_t)UART->data;
}

double *board_slot(int slot, size_t *words) {
    *words = SLOT_WORDS;
    return SLOTS + (size_t)slot * SLOT_WORDS;
}

void board_start_count(void) {
    TIMER->control = 0u, TIMER->reload = UINT32_MAX, TIMER->value = UINT32_MAX, TIMER->control = 1u;
}

double board_count(void) {
    const uint32_t ticks = UINT32_MAX - TIMER->value;
    TIMER->control = 0u;
    return TICK * ticks;
}

void board_sizes(double bytes[3]) {
    size_t untouched = 0;
    while (untouched < (size_t)stack_room && stack_start[untouched] == PAINT) untouched++;
    bytes[0] = (size_t)code_bytes, bytes[1] = (size_t)ram_bytes, bytes[2] = (size_t)stack_room - untouched;
}

/* Not inlined, so that no floating-point instruction can come before the unit is on. */
__attribute__((noinline)) static void serve(void) {
    memcpy(data_start, data_image, (size_t)data_bytes);
    memset(zero_start, 0, (size_t)zero_bytes);
    memset(stack_start, PAINT, (size_t)stack_room - 256);
    __asm__ volatile("cpsid i");
    UART->divider = 16u, UART->control = 1u | 2u | 8u, INTERRUPT_ENABLE = 1u;
    (void)UART->data; /* QEMU looks for input only after a read */
    for (;;) bridge_feed(&self, board_read());
}

void reset(void) {
    COPROCESSORS |= 0xFu << 20;
    __asm__ volatile("dsb\n\tisb");
    serve();
}

static void fault(void) { RESET_CONTROL = 0x05FA0004u; } /* QEMU then stops, and the simulator says so */

__attribute__((section(".vectors"), used)) static const struct {
    uint8_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
