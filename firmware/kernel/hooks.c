/* The hooks of a program that defines none. */
#include "kernel.h"

__attribute__((weak)) void rtos_tick_hook(void) {}
__attribute__((weak)) void rtos_idle_hook(void) {}

__attribute__((weak)) void rtos_error_hook(rtos_status error, rtos_task *task)
{
    (void)error;
    (void)task;
}

rtos_status rtos_report_(rtos_status error, rtos_task *task)
{
    rtos_error_hook(error, task);
    return error;
}
