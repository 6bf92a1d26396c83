/* Keeps a random instruction stream, 1 KB at STREAM, running. Whatever the exception,
 * the handler resumes at the next halfword if it was a fault, or somewhere else
 * in the stream if control had left it. */

func main
#ifdef __ARM_FP
    ldr r0, =0x20000000
    vldm r0, {s0-s31}
#endif
#if __ARM_FP & 8 /* the M7's caches */
    ldr r0, =0xE000ED14
    ldr r1, =0x70200
    str r1, [r0]
#endif
#if __ARM_ARCH >= 8
    ldr r0, =0x20005FC0
    msr psplim, r0
#endif
    ldr r0, =0xE000E010 /* a tick every 211 cycles */
    movs r1, #210
    str r1, [r0, #4]
    movs r1, #7
    str r1, [r0]
    ldr r0, =0x20006000
    msr psp, r0
    movs r0, #2
    msr control, r0
    isb
    .global go
go: bx lr
endfunc main

func HardFault_Handler
    movs r2, #2
    b 1f
endfunc HardFault_Handler

func SysTick_Handler
    movs r2, #0
1:  mrs r0, psp
    ldr r1, [r0, #24]
    ldr r3, =STREAM
    subs r1, r1, r3
    lsrs r3, r1, #10
    beq 2f
    ldr r1, =0xE000E018 /* the tick's count picks the place */
    ldr r1, [r1]
    lsls r1, #2
    movs r2, #2
2:  cmp r2, #0
    beq 3f
    ldr r3, =STREAM
    adds r1, r1, r2
    adds r1, r1, r3
    str r1, [r0, #24]
    ldr r1, [r0, #28] /* Thumb state, outside any IT block */
    ldr r3, =0xF80F03FF
    ands r1, r3
    ldr r3, =0x01000000
    orrs r1, r3
    str r1, [r0, #28]
3:  bx lr
endfunc SysTick_Handler

    .global SVC_Handler
    .thumb_set SVC_Handler, SysTick_Handler
