#include "sync_internal.h"

rtos_status rtos_condvar_wait(rtos_condvar *condvar, rtos_mutex *mutex, rtos_ticks timeout)
{
    REQUIRE_TASK(condvar && mutex);
    if (mutex->owner != rtos_task_self())
        return RTOS_ERR_NOT_OWNER;
    if (mutex->nesting) /* one unlock would not free it */
        return RTOS_ERR_DEADLOCK;
    rtos_status status = may_wait(timeout);
    if (status < 0)
        return status;

    /* A signal after the unlock changes the word, and the kernel declines to sleep. */
    int32_t seen = rtos_atomic_load(&condvar->signals);
    rtos_mutex_unlock(mutex);
    status = rtos_futex_wait(&condvar->signals, seen, timeout);
    rtos_status relocked = rtos_mutex_lock(mutex, RTOS_FOREVER);
    if (relocked != RTOS_OK)
        return relocked;
    return status == RTOS_ERR_CHANGED ? RTOS_OK : status;
}

static rtos_status notify(rtos_condvar *condvar, uint32_t count)
{
    REQUIRE_TASK(condvar);
    rtos_atomic_add(&condvar->signals, 1);
    rtos_futex_wake(&condvar->signals, count);
    return RTOS_OK;
}

rtos_status rtos_condvar_signal(rtos_condvar *condvar)
{
    return notify(condvar, 1);
}

rtos_status rtos_condvar_broadcast(rtos_condvar *condvar)
{
    return notify(condvar, RTOS_WAKE_ALL);
}

rtos_status rtos_condvar_event_init(rtos_condvar_event *event)
{
    return rtos_clear_unused_(event, sizeof *event);
}

/* Called and left with the mutex held. */
static rtos_status await_pass(rtos_condvar_event *event, rtos_ticks timeout)
{
    rtos_ticks start = rtos_now();
    rtos_status status;
    event->waiters++;
    do
        status = rtos_condvar_wait(&event->changed, &event->mutex, remaining(timeout, start));
    while (status == RTOS_OK && !event->passes);
    if (event->passes) {
        event->passes--;
        status = RTOS_OK;
    }
    event->waiters--;
    return status;
}

rtos_status rtos_condvar_event_wait(rtos_condvar_event *event, rtos_ticks timeout)
{
    REQUIRE_TASK(event);
    rtos_status status = rtos_mutex_lock(&event->mutex, RTOS_FOREVER);
    if (status < 0)
        return status;
    if (event->signalled)
        event->signalled = false;
    else if ((status = may_wait(timeout)) == RTOS_OK)
        status = await_pass(event, timeout);
    rtos_mutex_unlock(&event->mutex);
    return status;
}

rtos_status rtos_condvar_event_signal(rtos_condvar_event *event)
{
    REQUIRE_TASK(event);
    rtos_status status = rtos_mutex_lock(&event->mutex, RTOS_FOREVER);
    if (status < 0)
        return status;
    bool awaited = event->passes < event->waiters;
    if (awaited)
        event->passes++;
    else
        event->signalled = true;
    rtos_mutex_unlock(&event->mutex);
    /* After the unlock, or a more urgent waiter would wake only to block on it. */
    return awaited ? rtos_condvar_signal(&event->changed) : RTOS_OK;
}
