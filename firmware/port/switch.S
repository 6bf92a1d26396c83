/* The context switch and the idle task. */
#include "asm.h"

/* Saves rtos_kernel.current and resumes rtos_kernel.next. It needs no mask: a
 * handler that changes `next` meanwhile pends it again. */
function PendSV_Handler
    ldr     r3, =rtos_kernel
    mrs     r0, psp
#if __ARM_ARCH_ISA_THUMB >= 2
#ifdef __ARM_FP
    tst     lr, #0x10               /* clear if the task has used the FPU */
    it      eq
    vstmdbeq r0!, {s16-s31}
    stmdb   r0!, {r4-r11, lr}
#else
    stmdb   r0!, {r4-r11}
#endif
    ldrd    r1, r2, [r3]            /* current, next */
    str     r0, [r1]
    str     r2, [r3]
    ldr     r0, [r2]
#ifdef __ARM_FP
#if __ARM_ARCH >= 8
    /* EXC_RETURN also names the security state, which a new task's context
     * cannot know. Take only the kind of frame from it. */
    ldmia   r0!, {r4-r12}
    lsrs    r1, r12, #4
    bfi     lr, r1, #4, #1
#else
    ldmia   r0!, {r4-r11, lr}
#endif
    tst     lr, #0x10
    it      eq
    vldmiaeq r0!, {s16-s31}
#else
    ldmia   r0!, {r4-r11}
#endif
    msr     psp, r0
#else /* ARMv6-M moves r8 to r11 through the low registers. */
    ldr     r1, [r3]                /* current */
    subs    r0, #32
    str     r0, [r1]
    stmia   r0!, {r4-r7}
    mov     r4, r8
    mov     r5, r9
    mov     r6, r10
    mov     r7, r11
    stmia   r0!, {r4-r7}
    ldr     r2, [r3, #4]            /* next */
    str     r2, [r3]
    ldr     r1, [r2]
    movs    r0, #16
    adds    r0, r1
    ldmia   r0!, {r4-r7}
    mov     r8, r4
    mov     r9, r5
    mov     r10, r6
    mov     r11, r7
    ldmia   r1!, {r4-r7}
    msr     psp, r0
#endif
    bx      lr
end PendSV_Handler

/* Moves to the stack in r0, unmasks, and sleeps whenever no task is ready. The
 * main stack is left as it was, so main's variables stay valid. */
function rtos_port_idle
    .cfi_undefined lr
    msr     psp, r0
    movs    r0, #2                  /* process stack, privileged, no FP context */
    msr     control, r0
    isb
#if __ARM_ARCH_ISA_THUMB >= 2
    movs    r0, #0
    msr     basepri, r0
#endif
    cpsie   i
1:  bl      rtos_idle_hook
    wfi
    b       1b
end rtos_port_idle
