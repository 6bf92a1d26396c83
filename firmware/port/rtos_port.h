/* The inline half of the Cortex-M port, for ARMv6-M, ARMv7-M and ARMv8-M
 * Mainline. Nothing here is API but the three settings at the top. */
#ifndef RTOS_PORT_H
#define RTOS_PORT_H

#include "rtos/base.h"

RTOS_BEGIN_C

/* Handlers that call the kernel need this NVIC priority or a numerically
 * larger one. But for ARMv6-M, the more urgent ones are never masked. It is the
 * register's value, with the chip's bits at the top: CMSIS's priority 5 of 16 is 0x50. */
#ifndef RTOS_KERNEL_IRQ_PRIORITY
#define RTOS_KERNEL_IRQ_PRIORITY 0x40
#endif

/* Room for one saved context, in bytes. A task needs its own use besides. */
#ifdef __ARM_FP
#define RTOS_MIN_STACK 256
#else
#define RTOS_MIN_STACK 128
#endif

/* The idle task's stack, which the idle hook uses. */
#ifndef RTOS_IDLE_STACK
#define RTOS_IDLE_STACK (RTOS_MIN_STACK + 128)
#endif

#define RTOS_INLINE static inline __attribute__((always_inline))
#define RTOS_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define RTOS_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
/* A load or store made just as written. Single loads in a row take a cycle each,
 * where the compiler's LDRD takes three for two. */
#define RTOS_ONCE(lvalue) (*(volatile __typeof__(lvalue) *)&(lvalue))
/* Hides from the compiler where a value came from. */
#define RTOS_OPAQUE(variable) __asm__("" : "+r"(variable))
#define RTOS_BARRIER() __asm__ volatile("" ::: "memory")

#if __ARM_ARCH_ISA_THUMB >= 2

/* Masks the kernel's interrupts, and returns the old mask: 0 for none. */
RTOS_INLINE uint32_t rtos_port_mask(void)
{
    uint32_t saved;
    __asm__ volatile("mrs %0, basepri" : "=r"(saved));
    __asm__ volatile("msr basepri_max, %0" : : "r"(RTOS_KERNEL_IRQ_PRIORITY) : "memory");
    return saved;
}

RTOS_INLINE void rtos_port_unmask(uint32_t saved)
{
    __asm__ volatile("msr basepri, %0" : : "r"(saved) : "memory");
}

/* Not 0 if something other than the kernel's own mask holds off a switch. */
RTOS_INLINE uint32_t rtos_port_otherwise_masked(void)
{
    uint32_t primask, faultmask;
    __asm__ volatile("mrs %0, primask\n mrs %1, faultmask" : "=r"(primask), "=r"(faultmask));
    return primask | faultmask;
}

RTOS_INLINE void rtos_port_clear_other_masks(void)
{
    __asm__ volatile("cpsie if" ::: "memory");
}

RTOS_INLINE int32_t rtos_port_load_exclusive(volatile int32_t *word, uint32_t *claim)
{
    int32_t value;
    __asm__ volatile("ldrex %0, %1" : "=r"(value) : "Q"(*word) : "memory");
    *claim = 0;
    return value;
}

RTOS_INLINE bool rtos_port_store_exclusive(volatile int32_t *word, int32_t value, uint32_t claim)
{
    __asm__ volatile("strex %0, %2, %1" : "=&r"(claim), "=Q"(*word) : "r"(value) : "memory");
    return claim == 0;
}

RTOS_INLINE void rtos_port_drop_exclusive(uint32_t claim)
{
    (void)claim;
    __asm__ volatile("clrex" ::: "memory");
}

#else /* ARMv6-M has neither BASEPRI nor exclusive accesses. */

RTOS_INLINE uint32_t rtos_port_mask(void)
{
    uint32_t saved;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(saved) : : "memory");
    return saved;
}

RTOS_INLINE void rtos_port_unmask(uint32_t saved)
{
    __asm__ volatile("msr primask, %0" : : "r"(saved) : "memory");
}

RTOS_INLINE uint32_t rtos_port_otherwise_masked(void)
{
    return 0;
}

RTOS_INLINE void rtos_port_clear_other_masks(void) {}

RTOS_INLINE int32_t rtos_port_load_exclusive(volatile int32_t *word, uint32_t *claim)
{
    *claim = rtos_port_mask();
    return *word;
}

RTOS_INLINE bool rtos_port_store_exclusive(volatile int32_t *word, int32_t value, uint32_t claim)
{
    *word = value;
    rtos_port_unmask(claim);
    return true;
}

RTOS_INLINE void rtos_port_drop_exclusive(uint32_t claim)
{
    rtos_port_unmask(claim);
}

#endif

/* The number of the exception being handled: 0 in a task. */
RTOS_INLINE uint32_t rtos_port_exception(void)
{
    uint32_t ipsr;
    __asm__ volatile("mrs %0, ipsr" : "=r"(ipsr));
    return ipsr;
}

/* False in a handler too urgent for the kernel to mask, and so to call it. */
RTOS_INLINE bool rtos_port_may_call(void)
{
    uint32_t exception = rtos_port_exception();
    if (exception == 0)
        return true;
    if (exception < 4) /* NMI and HardFault cannot be masked */
        return false;
#if __ARM_ARCH_ISA_THUMB >= 2
    if (exception < 16) /* its priority is in SHPR, from 0xE000ED18, and not in IPR */
        exception += 0xE000ED18 - 4 - (0xE000E400 - 16);
    return ((volatile uint8_t *)(0xE000E400 - 16))[exception] >= RTOS_KERNEL_IRQ_PRIORITY;
#else
    return true;
#endif
}

/* Pends PendSV, which switches to rtos_kernel.next once nothing masks it. */
RTOS_INLINE void rtos_port_request_switch(void)
{
    RTOS_BARRIER();
    *(volatile uint32_t *)0xE000ED04 = 1u << 28; /* ICSR.PENDSVSET */
    __asm__ volatile("dsb" ::: "memory");
}

/* Unmasks, and has a requested switch happen before the next instruction:
 * without the ISB, the core may run on for a few (ARMv7-M B5.2.3). */
RTOS_INLINE void rtos_port_unmask_and_switch(uint32_t saved)
{
    rtos_port_unmask(saved);
    __asm__ volatile("isb" ::: "memory");
}

/* A copier is code that moves one size of item, chosen once for each queue so
 * that no send has to look at the size. copy.S has them. */
typedef const void *rtos_port_copier;
rtos_port_copier rtos_port_choose_copier(const void *storage, size_t size);

/* The copier for any size and alignment. */
extern const char rtos_port_any_copier[];

/* Copies one item. A chosen copier needs aligned words, so `buffers` is the
 * bitwise or of the addresses outside the queue. Copiers take their arguments
 * and use registers as copy.S says, which spares them a push. */
RTOS_INLINE void rtos_port_copy(rtos_port_copier copier, void *to, const void *from, size_t size,
                                uintptr_t buffers)
{
    if (RTOS_UNLIKELY(buffers % 4)) {
        copier = rtos_port_any_copier;
        RTOS_OPAQUE(copier); /* or the usual case loads this address too */
    }
    register void *r3 __asm__("r3") = to;
    register const void *r1 __asm__("r1") = from;
    register size_t r2 __asm__("r2") = size;
    register rtos_port_copier r5 __asm__("r5") = copier;
    __asm__ volatile("blx r5" /* through a register, so no linker adds a veneer */
                     : "+r"(r3), "+r"(r1), "+r"(r2), "+r"(r5)
                     :
                     : "r0", "r4", "lr", "cc", "memory");
}

/* Whether the compiler's own copy of a constant size is quicker than a copier. */
RTOS_INLINE bool rtos_port_copies_inline(size_t size, bool aligned)
{
#ifdef __ARM_FEATURE_UNALIGNED
    return aligned || size <= 16;
#else
    return aligned ? size <= 48 : size <= 1;
#endif
}

/* Lays out a context that will call entry(arg), and returns its stack pointer. */
void *rtos_port_new_context(void *stack_end, void (*entry)(void *), void *arg);

/* False if the chip lacks every bit of RTOS_KERNEL_IRQ_PRIORITY, so that the mask
 * does nothing. Called masked. */
bool rtos_port_mask_works(void);

/* Sets up the switch and the tick. Called masked. */
void rtos_port_start(uint32_t cycles_per_tick);

/* Unmasks and becomes the idle task, on the given stack, aligned to 8 bytes. */
__attribute__((noreturn)) void rtos_port_idle(void *stack_end);

RTOS_END_C

#endif
