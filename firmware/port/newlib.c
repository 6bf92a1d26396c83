/* The locks that newlib asks for. They hold off other tasks, so they work
 * wherever a task may run, and cannot deadlock. A program's own take their place.
 *
 * A newlib built with retargetable locks also locks each FILE. That lock is
 * left to the program, which knows whether its _write() blocks. */
#include "rtos.h"

struct _reent;

static void lock(void)
{
    if (rtos_scheduler_lock() != RTOS_OK)
        rtos_report_(RTOS_ERR_ISR, NULL);
}

static void unlock(void)
{
    rtos_scheduler_unlock();
}

#define NEWLIB_LOCK __attribute__((weak, used))

NEWLIB_LOCK void __malloc_lock(struct _reent *reent __attribute__((unused))) { lock(); }
NEWLIB_LOCK void __malloc_unlock(struct _reent *reent __attribute__((unused))) { unlock(); }
NEWLIB_LOCK void __env_lock(struct _reent *reent __attribute__((unused))) { lock(); }
NEWLIB_LOCK void __env_unlock(struct _reent *reent __attribute__((unused))) { unlock(); }
NEWLIB_LOCK void __tz_lock(void) { lock(); }
NEWLIB_LOCK void __tz_unlock(void) { unlock(); }
