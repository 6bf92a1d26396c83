#include "sync_internal.h"

/* One of each of the counts in the state. */
enum { READER = 1, WAITING_READER = 1 << 10, WRITER = 1 << 20 };

static inline int32_t count(int32_t state, int32_t unit)
{
    return (uint32_t)state / unit & RTOS_RWLOCK_LIMIT;
}

rtos_status rtos_rwlock_init(rtos_rwlock *lock, int32_t spins)
{
    if (!lock || spins < RTOS_PLAIN_SEMAPHORE)
        return RTOS_ERR_INVALID;
    if (initialised(&lock->readers) && rtos_atomic_load(&lock->state))
        return RTOS_ERR_BUSY;
    rtos_status status = rtos_clear_unused_(lock, sizeof *lock);
    if (status < 0)
        return status;
    rtos_light_semaphore_init(&lock->readers, 0, spins);
    return rtos_light_semaphore_init(&lock->writers, 0, spins);
}

static rtos_status may_queue(rtos_rwlock *lock, rtos_ticks timeout)
{
    if (!initialised(&lock->readers))
        return RTOS_ERR_INVALID;
    rtos_status status = may_wait(timeout);
    return status == RTOS_OK && lock->writer == rtos_task_self() ? RTOS_ERR_DEADLOCK : status;
}

/* Whoever lets others in changes the state and gives them their turns with the
 * scheduler locked. So a task that gives up never finds that half done, and the
 * first to wake cannot come round again and take another's turn. */
static void admit_readers(rtos_rwlock *lock)
{
    int32_t waiting = count(lock->state, WAITING_READER);
    lock->state += waiting * (READER - WAITING_READER);
    while (waiting--)
        rtos_light_semaphore_give(&lock->readers);
}

/* Waits for a turn, as a WAITING_READER or a WRITER that the state has counted. */
static rtos_status await_turn(rtos_rwlock *lock, int32_t role, rtos_ticks timeout)
{
    rtos_light_semaphore *turns = role == WRITER ? &lock->writers : &lock->readers;
    if (rtos_light_semaphore_take(turns, timeout) == RTOS_OK)
        return RTOS_OK;
    rtos_scheduler_lock();
    rtos_status status = rtos_light_semaphore_take(turns, RTOS_NO_WAIT);
    if (status < 0) {
        lock->state -= role;
        if (!count(lock->state, WRITER))
            admit_readers(lock);
    }
    rtos_scheduler_unlock();
    return status;
}

rtos_status rtos_rwlock_read_lock(rtos_rwlock *lock, rtos_ticks timeout)
{
    REQUIRE_TASK(lock);
    int32_t seen = rtos_atomic_load(&lock->state), role;
    do {
        role = count(seen, WRITER) ? WAITING_READER : READER;
        rtos_status status = role == READER ? RTOS_OK : may_queue(lock, timeout);
        if (status < 0)
            return status;
        /* Those who wait may come to join those inside. */
        if (count(seen, READER) + count(seen, WAITING_READER) == RTOS_RWLOCK_LIMIT)
            return RTOS_ERR_FULL;
    } while (!rtos_atomic_cas(&lock->state, &seen, seen + role));
    return role == READER ? RTOS_OK : await_turn(lock, role, timeout);
}

rtos_status rtos_rwlock_read_unlock(rtos_rwlock *lock)
{
    REQUIRE_TASK(lock);
    int32_t seen = rtos_atomic_load(&lock->state);
    while (count(seen, READER) && !count(seen, WRITER))
        if (rtos_atomic_cas(&lock->state, &seen, seen - READER))
            return RTOS_OK;
    if (!count(seen, READER))
        return RTOS_ERR_NOT_OWNER;
    rtos_scheduler_lock();
    lock->state -= READER;
    if (!count(lock->state, READER) && count(lock->state, WRITER))
        rtos_light_semaphore_give(&lock->writers);
    return rtos_scheduler_unlock();
}

rtos_status rtos_rwlock_write_lock(rtos_rwlock *lock, rtos_ticks timeout)
{
    REQUIRE_TASK(lock);
    if (RTOS_UNLIKELY(!rtos_task_self()))
        return RTOS_ERR_LOCKED;
    int32_t seen = rtos_atomic_load(&lock->state);
    do {
        rtos_status status = seen ? may_queue(lock, timeout) : RTOS_OK;
        if (status < 0)
            return status;
        if (count(seen, WRITER) == RTOS_RWLOCK_LIMIT)
            return RTOS_ERR_FULL;
    } while (!rtos_atomic_cas(&lock->state, &seen, seen + WRITER));
    rtos_status status = seen ? await_turn(lock, WRITER, timeout) : RTOS_OK;
    if (status == RTOS_OK)
        lock->writer = rtos_task_self();
    return status;
}

rtos_status rtos_rwlock_write_unlock(rtos_rwlock *lock)
{
    REQUIRE_TASK(lock);
    if (!lock->writer || lock->writer != rtos_task_self())
        return RTOS_ERR_NOT_OWNER;
    lock->writer = NULL;
    int32_t alone = WRITER;
    if (rtos_atomic_cas(&lock->state, &alone, 0))
        return RTOS_OK;
    rtos_scheduler_lock();
    lock->state -= WRITER;
    if (count(lock->state, WAITING_READER))
        admit_readers(lock);
    else if (count(lock->state, WRITER))
        rtos_light_semaphore_give(&lock->writers);
    return rtos_scheduler_unlock();
}
