#include "sync_internal.h"

rtos_status rtos_benaphore_init(rtos_benaphore *lock, int32_t spins)
{
    if (!lock)
        return RTOS_ERR_INVALID;
    if (initialised(&lock->free.sleepers) && rtos_atomic_load(&lock->free.count) < 1)
        return RTOS_ERR_BUSY;
    rtos_status status = rtos_auto_event_init(&lock->free, spins);
    if (status == RTOS_OK)
        lock->free.count = 1;
    return status;
}

RTOS_INLINE rtos_status acquire(rtos_benaphore *lock, rtos_ticks timeout)
{
    int32_t unlocked = 1;
    if (rtos_atomic_cas(&lock->free.count, &unlocked, 0))
        return RTOS_OK;
    return rtos_auto_event_sleep_(&lock->free, timeout);
}

RTOS_INLINE rtos_status release(rtos_benaphore *lock)
{
    int32_t alone = 0;
    if (rtos_atomic_cas(&lock->free.count, &alone, 1))
        return RTOS_OK;
    return rtos_auto_event_release_(&lock->free, NULL) == RTOS_OK ? RTOS_OK : RTOS_ERR_NOT_OWNER;
}

rtos_status rtos_benaphore_lock(rtos_benaphore *lock, rtos_ticks timeout)
{
    REQUIRE_TASK(lock);
    return acquire(lock, timeout);
}

rtos_status rtos_benaphore_unlock(rtos_benaphore *lock)
{
    REQUIRE_TASK(lock);
    return release(lock);
}

rtos_status rtos_recursive_benaphore_init(rtos_recursive_benaphore *lock, int32_t spins)
{
    if (!lock)
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_benaphore_init(&lock->inner, spins);
    if (status == RTOS_OK) {
        lock->owner = NULL;
        lock->depth = 0;
    }
    return status;
}

rtos_status rtos_recursive_benaphore_lock(rtos_recursive_benaphore *lock, rtos_ticks timeout)
{
    REQUIRE_TASK(lock);
    rtos_task *self = rtos_task_self();
    if (RTOS_UNLIKELY(!self))
        return RTOS_ERR_LOCKED;
    if (lock->owner != self) { /* only this task could make it so, or undo that */
        rtos_status status = acquire(&lock->inner, timeout);
        if (status < 0)
            return status;
        lock->owner = self;
    } else if (lock->depth == UINT16_MAX) {
        return RTOS_ERR_FULL;
    }
    lock->depth++;
    return RTOS_OK;
}

rtos_status rtos_recursive_benaphore_unlock(rtos_recursive_benaphore *lock)
{
    REQUIRE_TASK(lock);
    if (lock->owner != rtos_task_self() || !lock->depth)
        return RTOS_ERR_NOT_OWNER;
    if (--lock->depth)
        return RTOS_OK;
    lock->owner = NULL;
    return release(&lock->inner);
}
