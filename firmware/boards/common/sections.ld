/* The layout of a program, for a script that has defined FLASH and RAM. */
ENTRY(Reset_Handler)

/* For main and for interrupt handlers. Tasks have their own stacks. */
MAIN_STACK_SIZE = 4K;

SECTIONS
{
    .vectors : { KEEP(*(.vectors)) } > FLASH

    /* The debug data of functions that the linker drops points at address 0, so
     * code that lies there shows the wrong source lines. Flash that starts
     * elsewhere needs no gap. */
    .text (ORIGIN(FLASH) == 0 ? 0x2000 : ALIGN(4)) : { *(.text .text.*) } > FLASH

    .rodata : { *(.rodata .rodata.*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx .ARM.exidx.*) } > FLASH

    .init_array : ALIGN(4) {
        __init_array_start = .;
        KEEP(*(SORT(.init_array.*) .init_array))
        __init_array_end = .;
    } > FLASH

    .data : ALIGN(4) {
        __data_start = .;
        *(.data .data.*)
        . = ALIGN(4);
        __data_end = .;
    } > RAM AT > FLASH
    __data_load = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(4) {
        __bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(8);
        __bss_end = .;
    } > RAM AT > RAM

    __stack_top = ORIGIN(RAM) + LENGTH(RAM);
    __heap_end = __stack_top - MAIN_STACK_SIZE;
    ASSERT(__bss_end <= __heap_end, "RAM is full: no room for the main stack")
}
