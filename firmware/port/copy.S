/* Copiers: r3 is where to, r1 where from, r2 the size. They may use r0 to r5.
 * That leaves r0 to the caller's queue until the last moment. */
#include "asm.h"
#include "copy.h"

    .section .rodata.rtos_port_copiers, "a"
    .global rtos_port_copiers
    .type rtos_port_copiers, %object
rtos_port_copiers:

/* Adds this place to the table of copiers, as its distance in halfwords. */
    .macro entry
1:  .pushsection .rodata.rtos_port_copiers
    .byte   (1b - rtos_port_word_copier) / 2
    .popsection
    .endm

/* Steps of 16 bytes. A queue enters as many steps from the end as its items
 * need, so there is no loop to pay for: 16 bytes take 10 cycles on a Cortex-M3,
 * against the bus's 8. */
    .macro steps
    .rept COPY_STEPS
    entry
    ldmia   r1!, {r0, r2, r4, r5}
    stmia   r3!, {r0, r2, r4, r5}
    .endr
    entry
    .endm

/* A row of the table each for 0, 1, 2 and 3 words after the last step. */
function rtos_port_word_copier
    steps
    bx      lr
    steps
    ldr     r0, [r1]                /* quicker than a list of one */
    str     r0, [r3]
    bx      lr
    steps
    ldmia   r1!, {r0, r2}
    stmia   r3!, {r0, r2}
    bx      lr
    steps
    ldmia   r1!, {r0, r2, r4}
    stmia   r3!, {r0, r2, r4}
    bx      lr
end rtos_port_word_copier

    .section .rodata.rtos_port_copiers
    .size rtos_port_copiers, . - rtos_port_copiers

/* Any size and alignment: 12 bytes at a time, then words, then bytes. */
function rtos_port_any_copier
#ifndef __ARM_FEATURE_UNALIGNED
    movs    r0, r3
    orrs    r0, r1
    lsls    r0, #30
    bne     6f
#endif
    b       2f
1:  ldr     r0, [r1]
    ldr     r4, [r1, #4]
    ldr     r5, [r1, #8]
    str     r0, [r3]
    str     r4, [r3, #4]
    str     r5, [r3, #8]
    adds    r1, #12
    adds    r3, #12
2:  subs    r2, #12
    bhs     1b
    adds    r2, #8                  /* what is left, less a word */
    bmi     4f
3:  ldr     r0, [r1]
    str     r0, [r3]
    adds    r1, #4
    adds    r3, #4
    subs    r2, #4
    bpl     3b
4:  adds    r2, #4
    b       6f
5:  ldrb    r0, [r1, r2]
    strb    r0, [r3, r2]
6:  subs    r2, #1
    bhs     5b
    bx      lr
end rtos_port_any_copier
