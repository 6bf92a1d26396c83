/* work is made of what an interrupt could break, arranged so that an
 * instruction run twice or never changes the result. It ends at done. */
    .bss
    .global area, taken
    .balign 8
area:   .space 256
taken:  .space 8 /* how often the handler ran, and the xPSR it found stacked */
scrap:  .space 32
    .text

func main
#ifdef ON_PROCESS_STACK
    ldr r0, =0x20002004
    msr psp, r0
    movs r0, #2
    msr control, r0
    isb
#endif
    ldr r0, =0xE000E100
    movs r1, #1
    str r1, [r0]
    ldr r0, =area
    .irp n,1,2,3,4,5,6,7
    ldr r\n, =0x9E3779B1 * \n & 0xFFFFFFFF
    .endr
    bl work
    .rept 8 /* for an interrupt that came at the very end */
    nop
    .endr
    .global done
done:
    movs r0, r1
    lsrs r0, #25
    bl testfw_exit
endfunc main

func work
    push {r4-r7, lr}
    stm r0!, {r1-r7}
    subs r0, #24
    ldm r0!, {r1-r5}
    adcs r1, r5
    muls r1, r2
    stm r0!, {r0-r3}
    subs r0, #16
    ldm r0, {r0, r3, r6, r7} /* loads its own base first */
    adds r1, r6
    adds r0, #32
#if __ARM_ARCH >= 7
    mov r8, #3
1:  tst r8, #1
    itete ne
    addne r1, #1
    addeq r1, r1, r1, lsl #1
    strne r1, [r0], #4
    eoreq.w r2, r1, r2, ror #3
    itt ne
    cmpne r1, r1 /* changes the condition inside the block */
    addne r1, #16
    ittte eq
    stmeq r0!, {r1-r4}
    ldmdbeq r0, {r2-r5}
    addeq r1, r5
    ldrdne r2, r3, [r0, #-8]!
    umlal r1, r2, r3, r4
    udiv r3, r2, r8
    smlal r3, r4, r1, r2
    itt cs
    umullcs r3, r4, r3, r4
    sdivcs r4, r4, r8
    strd r3, r4, [r0], #8
    ldr r5, [r0, #-7]
    str r5, [r0, #1]
    sub r6, r0, #8
    str r6, [r0, #-4]
    ldm r6, {r5, r6, r7} /* loads its own base in the middle */
    add r1, r5
    subs r8, #1
    it ne
    bne 1b
2:  ldrex r2, [r0]
    add r2, r1
    strex r3, r2, [r0]
    cmp r3, #0
    bne 2b
    adds r0, #4
#ifdef __ARM_FP
    vldmdb r0!, {s0-s5}
    vpush {s0-s5}
    vcvt.f32.u32 s0, s0
    vsqrt.f32 s1, s0
    vdiv.f32 s2, s0, s1
    vcmp.f32 s2, s0
    vmla.f32 s2, s1, s1
    vmrs APSR_nzcv, fpscr
    it lt
    vaddlt.f32 s2, s2, s2
    vstm r0!, {s0-s2}
    vmov r2, s2
    vpop {s6-s11}
    vstm r0!, {s6-s11}
    add r1, r2
#endif
    tbb [pc, r3]
    .byte 2, 1
    udf #0
#endif
    pop {r4-r7, pc}
endfunc work

/* Counts itself, and spoils all that a handler may. */
func IRQ0_Handler
    mov r2, sp
#ifdef ON_PROCESS_STACK
    mrs r2, psp
#endif
    ldr r2, [r2, #28]
    ldr r0, =taken
    ldr r1, [r0]
    adds r1, #1
    stm r0!, {r1, r2}
    push {r4, lr}
    ldm r0!, {r1-r4}
    mov r12, r1
    mvns r1, r1
    adds r1, #1
#ifdef __ARM_FP
    vldm r0, {s0-s3}
    vcmp.f32 s0, s0
#endif
    pop {r4, pc}
endfunc IRQ0_Handler
