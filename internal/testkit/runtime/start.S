/* Vector table and start-up for test firmware. ARMv6-M instructions only, so
 * that one file serves every core. */
    .syntax unified
    .thumb

    .macro vector name
    .weak \name
    .thumb_set \name, Default_Handler
    .word \name
    .endm

    .section .isr_vector, "a"
    .global Vectors
    .type Vectors, %object
Vectors:
    .word __stack_top
    .word Reset_Handler
    vector NMI_Handler
    vector HardFault_Handler
    vector MemManage_Handler
    vector BusFault_Handler
    vector UsageFault_Handler
    .word 0, 0, 0, 0
    vector SVC_Handler
    vector DebugMon_Handler
    .word 0
    vector PendSV_Handler
    vector SysTick_Handler
    .irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    vector IRQ\n\()_Handler
    .endr
    .size Vectors, . - Vectors

    .section .text.startup, "ax"
    .type Default_Handler, %function
Default_Handler:
    b Default_Handler
    .size Default_Handler, . - Default_Handler

    .weak Reset_Handler
    .type Reset_Handler, %function
Reset_Handler:
#if defined(__ARM_FP) && !defined(TESTFW_FPU_OFF)
    ldr r0, =0xE000ED88 /* CPACR */
    ldr r1, =0x00F00000
    str r1, [r0]
    dsb
    isb
#endif
    ldr r0, =__data_start
    ldr r1, =__data_end
    ldr r2, =__data_load
1:  cmp r0, r1
    bhs 2f
    ldmia r2!, {r3}
    stmia r0!, {r3}
    b 1b
2:  ldr r0, =__bss_start__
    ldr r1, =__bss_end__
    movs r3, #0
3:  cmp r0, r1
    bhs 4f
    stmia r0!, {r3}
    b 3b
4:
#ifdef TESTFW_RDIMON
    bl initialise_monitor_handles
    bl main
    bl exit
#else
    bl main
    bl testfw_exit
#endif
    .size Reset_Handler, . - Reset_Handler
    .ltorg

    .global testfw_exit
    .type testfw_exit, %function
testfw_exit:
    ldr r1, =exit_block
    ldr r2, =0x20026 /* ADP_Stopped_ApplicationExit */
    str r2, [r1]
    str r0, [r1, #4]
    movs r0, #0x20 /* SYS_EXIT_EXTENDED */
    bkpt 0xAB
5:  b 5b
    .size testfw_exit, . - testfw_exit
    .ltorg

    .weak _fini /* newlib's exit calls it */
    .type _fini, %function
_fini:
    bx lr
    .size _fini, . - _fini

    .section .noinit, "aw", %nobits
    .balign 4
exit_block:
    .space 8
