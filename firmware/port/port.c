/* The Cortex-M port's functions. switch.S has the context switch. */
#include "copy.h"
#include "rtos.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define SYST_CVR REGISTER(0xE000E018)
#define SHPR3 REGISTER(0xE000ED20)

_Static_assert(offsetof(rtos_task, sp) == 0 && offsetof(struct rtos_kernel, current) == 0 &&
                   offsetof(struct rtos_kernel, next) == 4,
               "switch.S relies on these offsets");

_Static_assert(RTOS_KERNEL_IRQ_PRIORITY > 0 && RTOS_KERNEL_IRQ_PRIORITY <= 0xFF,
               "RTOS_KERNEL_IRQ_PRIORITY must be 1 to 255: BASEPRI masks nothing at 0");

/* A switched-out task's stack, from its saved pointer up. */
struct context {
    uint32_t r4_to_r11[8];
#ifdef __ARM_FP
    uint32_t exc_return; /* s16 to s31 follow, if it says that the FPU is in use */
#endif
    uint32_t r0, r1, r2, r3, r12, lr, pc, xpsr; /* the core's own frame */
};

/* Where a task's entry function returns to. */
static void task_returned(void)
{
    rtos_task_kill(rtos_task_self());
}

void *rtos_port_new_context(void *stack_end, void (*entry)(void *), void *arg)
{
    struct context *context = (struct context *)((uintptr_t)stack_end & ~7u) - 1;
#ifdef __ARM_FP
    context->exc_return = 0xFFFFFFFD;
#endif
    context->r0 = (uintptr_t)arg;
    context->lr = (uintptr_t)task_returned;
    context->pc = (uintptr_t)entry & ~1u;
    context->xpsr = 1u << 24; /* Thumb */
    return context;
}

bool rtos_port_mask_works(void)
{
    return rtos_port_mask() != 0; /* what the caller's own masking has left */
}

void rtos_port_start(uint32_t cycles_per_tick)
{
    SHPR3 |= 0xFFFF0000; /* PendSV and SysTick are the least urgent */
    if (cycles_per_tick) {
        SYST_RVR = cycles_per_tick - 1;
        SYST_CVR = 0;
        SYST_CSR = 7; /* enabled, interrupting, on the core's clock */
    }
}

#ifndef RTOS_NO_SYSTICK_HANDLER
void SysTick_Handler(void)
{
    rtos_tick();
}
#endif

/* copy.S's table: by the words after the last step, then by the steps left out. */
extern const uint8_t rtos_port_copiers[4][COPY_STEPS + 1];
extern const char rtos_port_word_copier[];

rtos_port_copier rtos_port_choose_copier(const void *storage, size_t size)
{
    if (((uintptr_t)storage | size) % 4 || size / 16 > COPY_STEPS)
        return rtos_port_any_copier;
    return rtos_port_word_copier + 2 * rtos_port_copiers[size % 16 / 4][COPY_STEPS - size / 16];
}
