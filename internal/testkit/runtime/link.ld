/* The MPS2 map. -Wl,--defsym=__stack_top=ADDRESS moves the stack;
 * __code and __ram, defined before this script, move the memories. */
MEMORY {
    CODE (rx) : ORIGIN = DEFINED(__code) ? __code : 0x00000000, LENGTH = 4M
    RAM (rwx) : ORIGIN = DEFINED(__ram) ? __ram : 0x20000000, LENGTH = 4M
}
ENTRY(Reset_Handler)
SECTIONS {
    .text : { KEEP(*(.isr_vector)) *(.text.startup) *(.text*) *(.rodata*) . = ALIGN(4); } > CODE
    .ARM.exidx : { *(.ARM.exidx*) . = ALIGN(4); } > CODE
    .data : ALIGN(4) { __data_start = .; *(.data*) *(.ramfunc*) . = ALIGN(4); __data_end = .; } > RAM AT > CODE
    __data_load = LOADADDR(.data);
    .bss (NOLOAD) : ALIGN(4) { __bss_start__ = .; *(.bss*) *(COMMON) . = ALIGN(4); __bss_end__ = .; } > RAM
    .noinit (NOLOAD) : { *(.noinit*) . = ALIGN(8); end = .; __end__ = .; } > RAM
    PROVIDE(__stack_top = ORIGIN(RAM) + LENGTH(RAM));
}
