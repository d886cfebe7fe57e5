MEMORY {
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}
ENTRY(reset)
stack_room = 32K;

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.ARM.exidx*) . = ALIGN(8); } > CODE
    /* The stack comes first, so that an overflow runs off the memory and not into the state. */
    .stack (NOLOAD) : { stack_start = .; . += stack_room; stack_top = .; } > RAM
    .data : { data_start = .; *(.data*) . = ALIGN(8); } > RAM AT > CODE
    .bss (NOLOAD) : { zero_start = .; *(.bss*) *(COMMON) } > RAM
}
data_image = LOADADDR(.data);
data_bytes = SIZEOF(.data);
zero_bytes = SIZEOF(.bss);
code_bytes = SIZEOF(.text) + SIZEOF(.data);
ram_bytes = SIZEOF(.data) + SIZEOF(.bss);
