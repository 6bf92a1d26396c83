/* Living beside a vendor's code: the tick, and functions that a program may
 * define for the kernel to call. None of the hooks may block. */
#ifndef RTOS_HOOKS_H
#define RTOS_HOOKS_H

#include "base.h"

RTOS_BEGIN_C

/* One tick. The port's SysTick_Handler calls it. A program that has its own,
 * such as a HAL's, defines RTOS_NO_SYSTICK_HANDLER for the port and calls this
 * from there, or from any timer's handler that may call the kernel. Before
 * rtos_start() it only calls the tick hook. */
void rtos_tick(void);

/* Called in the tick's handler, at each tick. */
void rtos_tick_hook(void);

/* Called by the idle task before each sleep, on a stack of RTOS_IDLE_STACK bytes. */
void rtos_idle_hook(void);

/* Called for a mistake that a result cannot tell, or that is easily missed:
 *   RTOS_ERR_STACK    task has overrun its stack; found at a tick or when it next waits
 *   RTOS_ERR_ISR      a handler too urgent for the kernel called it, or any handler malloc
 *   RTOS_ERR_INVALID  this chip has none of the bits of RTOS_KERNEL_IRQ_PRIORITY
 * It must not call the kernel. If it returns, the kernel goes on. */
void rtos_error_hook(rtos_status error, rtos_task *task);

/* Not API: calls the error hook, and returns error. */
rtos_status rtos_report_(rtos_status error, rtos_task *task);

RTOS_END_C

#endif
