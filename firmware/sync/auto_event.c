#include "sync_internal.h"

rtos_status rtos_auto_event_init(rtos_auto_event *event, int32_t spins)
{
    if (!event)
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_light_semaphore_init(&event->sleepers, 0, spins);
    if (status == RTOS_OK)
        event->count = 0;
    return status;
}

rtos_status rtos_auto_event_sleep_(rtos_auto_event *event, rtos_ticks timeout)
{
    if (rtos_atomic_add(&event->count, -1) > 0)
        return RTOS_OK;
    rtos_status status = rtos_light_semaphore_take(&event->sleepers, timeout);
    if (status == RTOS_OK)
        return status;

    /* Still counted as a waiter: take a signal that came too late, or leave. */
    uint32_t saved = rtos_critical_enter();
    if (rtos_light_semaphore_take(&event->sleepers, RTOS_NO_WAIT) == RTOS_OK)
        status = RTOS_OK;
    else
        rtos_atomic_add(&event->count, 1);
    rtos_critical_exit(saved);
    return status;
}

/* Counting and waking are one step, so a waiter that leaves never finds a
 * signal half made. */
rtos_status rtos_auto_event_release_(rtos_auto_event *event, bool *woken)
{
    uint32_t saved = rtos_critical_enter();
    rtos_status status = RTOS_ERR_FULL;
    if (rtos_atomic_load(&event->count) < 1) {
        status = RTOS_OK;
        if (rtos_atomic_add(&event->count, 1) < 0)
            status = rtos_light_semaphore_give_isr(&event->sleepers, woken);
    }
    rtos_port_unmask_and_switch(saved);
    return status;
}

rtos_status rtos_auto_event_wait(rtos_auto_event *event, rtos_ticks timeout)
{
    REQUIRE_MASKABLE(event);
    int32_t signalled = 1;
    return rtos_atomic_cas(&event->count, &signalled, 0) ? RTOS_OK : rtos_auto_event_sleep_(event, timeout);
}

RTOS_INLINE rtos_status set(rtos_auto_event *event, bool *woken)
{
    REQUIRE_MASKABLE(event);
    if (add_unit(&event->count, 1) < 0)
        rtos_auto_event_release_(event, woken); /* "full" only means that signals merged */
    return RTOS_OK;
}

rtos_status rtos_auto_event_signal(rtos_auto_event *event)
{
    return set(event, NULL);
}

rtos_status rtos_auto_event_signal_isr(rtos_auto_event *event, bool *woken)
{
    return set(event, woken);
}
