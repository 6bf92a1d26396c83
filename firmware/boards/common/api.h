/* What every board offers. The arguments and the exit code go through
 * semihosting. Returning from main, or exit(), ends the run. */
#ifndef BOARD_API_H
#define BOARD_API_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BOARD_REGISTER(address) (*(volatile uint32_t *)(address))

__attribute__((noreturn)) void board_exit(int code);

/* A printf small enough for a task's stack: %d, %u, %x, %c, %s and %%, with an
 * optional width. Up to 79 characters are written in one piece. */
__attribute__((format(printf, 1, 2))) void board_printf(const char *format, ...);

/* The nth argument after the program's name, from 1, or "" if there is none. */
const char *board_argument(unsigned n);

/* Sets an interrupt's priority (0 to 255, 0 the most urgent) and enables it. */
void board_irq_enable(unsigned irq, unsigned priority);

/* Raises an interrupt. Unless masked, it is handled before this returns. */
void board_irq_pend(unsigned irq);

/* Timers 0 and 1 raise BOARD_TIMER_IRQ(timer) every `cycles`, until stopped. The
 * handler, BOARD_TIMER0_HANDLER or BOARD_TIMER1_HANDLER, must acknowledge or stop its timer. */
void board_timer_start(unsigned timer, uint32_t cycles);
void board_timer_acknowledge(unsigned timer);
void board_timer_stop(unsigned timer);

/* DWT CYCCNT, which start-up sets running. QEMU and ARMv6-M have none. */
static inline uint32_t board_cycles(void)
{
    return BOARD_REGISTER(0xE0001004);
}

#ifdef __cplusplus
}
#endif

#endif
