/* What runs before main, and the vector table. A board's own startup.c includes
 * this file, after it has defined set_up_chip() and IRQS(X), the list of its
 * interrupts' handlers. */
extern uint32_t __data_load[], __data_start[], __data_end[], __bss_start[], __bss_end[];
extern uint32_t __stack_top[];
extern void (*__init_array_start[])(void), (*__init_array_end[])(void);
int main(void);

void Reset_Handler(void)
{
#ifdef __ARM_FP
    BOARD_REGISTER(0xE000ED88) |= 0xFu << 20; /* CPACR: allow the FPU */
    __asm__ volatile("dsb\n isb" ::: "memory");
#endif
#if __ARM_ARCH_ISA_THUMB >= 2
    BOARD_REGISTER(0xE000EDFC) |= 1u << 24; /* DEMCR.TRCENA */
#ifdef BOARD_CORTEX_M7
    BOARD_REGISTER(0xE0001FB0) = 0xC5ACCE55; /* DWT_LAR: unlock */
#endif
    BOARD_REGISTER(0xE0001000) |= 1;        /* DWT_CTRL.CYCCNTENA */
#endif
    const uint32_t *from = __data_load;
    for (volatile uint32_t *to = __data_start; to < __data_end;)
        *to++ = *from++;
    for (volatile uint32_t *to = __bss_start; to < __bss_end;)
        *to++ = 0;
    set_up_chip();
    for (void (**constructor)(void) = __init_array_start; constructor < __init_array_end;)
        (*constructor++)();
    board_exit(main());
}

/* Stays where a debugger, or rtosemu, can say what happened. */
void Default_Handler(void)
{
    for (;;) {
    }
}

#define FAULTS(X) \
    X(NMI_Handler) X(HardFault_Handler) X(MemManage_Handler) X(BusFault_Handler) X(UsageFault_Handler)

#define WEAK(name) void name(void) __attribute__((weak, alias("Default_Handler")));
FAULTS(WEAK) WEAK(SVC_Handler) WEAK(DebugMon_Handler) IRQS(WEAK)

/* The kernel's port has these. */
void PendSV_Handler(void), SysTick_Handler(void);

#define VECTOR(name) name,
#define ONE_MORE(name) +1
static const struct {
    uint32_t *stack;
    void (*handlers[15 IRQS(ONE_MORE)])(void);
} vectors __attribute__((section(".vectors"), used)) = {
    __stack_top,
    {Reset_Handler, FAULTS(VECTOR) 0, 0, 0, 0, SVC_Handler, DebugMon_Handler, 0, PendSV_Handler,
     SysTick_Handler, IRQS(VECTOR)},
};
