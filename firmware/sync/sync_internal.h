/* What the objects of this folder share. None of it is API. */
#ifndef SYNC_INTERNAL_H
#define SYNC_INTERNAL_H

#include "rtos_sync.h"

/* The checks that begin every call meant for tasks only. */
#define REQUIRE_TASK(object)                      \
    do {                                          \
        if (RTOS_UNLIKELY(!(object)))             \
            return RTOS_ERR_INVALID;              \
        if (RTOS_UNLIKELY(rtos_port_exception())) \
            return RTOS_ERR_ISR;                  \
    } while (0)

/* The checks that begin every call that a handler may make. One too urgent for
 * the kernel is refused before anything has changed. */
#define REQUIRE_MASKABLE(object)                     \
    do {                                             \
        if (RTOS_UNLIKELY(!(object)))                \
            return RTOS_ERR_INVALID;                 \
        if (RTOS_UNLIKELY(!rtos_port_may_call()))    \
            return rtos_report_(RTOS_ERR_ISR, NULL); \
    } while (0)

/* What the kernel would say to a wait from here. Objects ask before they join a line. */
static inline rtos_status may_wait(rtos_ticks timeout)
{
    if (timeout == RTOS_NO_WAIT)
        return RTOS_ERR_TIMEOUT;
    if (rtos_port_exception())
        return RTOS_ERR_ISR;
    uint32_t masked = rtos_critical_enter();
    rtos_critical_exit(masked);
    if (masked || rtos_port_otherwise_masked() || rtos_kernel.locks || !rtos_task_self())
        return RTOS_ERR_LOCKED;
    return RTOS_OK;
}

/* What is left of a timeout that began at tick `start`. */
static inline rtos_ticks remaining(rtos_ticks timeout, rtos_ticks start)
{
    rtos_ticks spent = rtos_now() - start;
    if (timeout == RTOS_FOREVER)
        return timeout;
    return spent < timeout ? timeout - spent : RTOS_NO_WAIT;
}

/* Whether a semaphore is one that rtos_light_semaphore_init() has made, so that the
 * fields beside it mean something. */
static inline bool initialised(const rtos_light_semaphore *semaphore)
{
    return semaphore->sleepers.limit == INT32_MAX;
}

/* Takes one from a count, if it is positive. */
RTOS_INLINE bool take_unit(rtos_atomic *count)
{
    int32_t seen = rtos_atomic_load(count);
    while (seen > 0)
        if (rtos_atomic_cas(count, &seen, seen - 1))
            return true;
    return false;
}

/* Adds one to a count that is neither negative nor at limit. Returns what it was. */
RTOS_INLINE int32_t add_unit(rtos_atomic *count, int32_t limit)
{
    int32_t seen = rtos_atomic_load(count);
    while (seen >= 0 && seen < limit && !rtos_atomic_cas(count, &seen, seen + 1))
        continue;
    return seen;
}

/* Gives as a task does if woken is null, and otherwise as a handler does. */
static inline rtos_status give(rtos_semaphore *semaphore, bool *woken)
{
    return woken ? rtos_semaphore_give_isr(semaphore, woken) : rtos_semaphore_give(semaphore);
}

/* The contended halves of an auto-reset event, which the benaphores share.
 * The second returns RTOS_ERR_FULL if the event is already signalled. */
rtos_status rtos_auto_event_sleep_(rtos_auto_event *event, rtos_ticks timeout);
rtos_status rtos_auto_event_release_(rtos_auto_event *event, bool *woken);

#endif
