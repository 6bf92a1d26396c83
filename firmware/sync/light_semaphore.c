#include "sync_internal.h"

rtos_status rtos_light_semaphore_init(rtos_light_semaphore *semaphore, int32_t count, int32_t spins)
{
    if (!semaphore || count < 0 || spins < RTOS_PLAIN_SEMAPHORE)
        return RTOS_ERR_INVALID;
    bool plain = spins == RTOS_PLAIN_SEMAPHORE;
    rtos_status status = rtos_semaphore_init(&semaphore->sleepers, plain ? count : 0, INT32_MAX);
    if (status == RTOS_OK) {
        semaphore->count = plain ? 0 : count;
        semaphore->spins = spins;
    }
    return status;
}

/* The wait failed, but the count still says that the caller is owed a unit.
 * Either one has come since, or the debt is struck out. */
static rtos_status withdraw(rtos_light_semaphore *semaphore, rtos_status failure)
{
    uint32_t saved = rtos_critical_enter();
    bool paid = rtos_semaphore_take(&semaphore->sleepers, RTOS_NO_WAIT) == RTOS_OK;
    if (!paid)
        rtos_atomic_add(&semaphore->count, 1);
    rtos_critical_exit(saved);
    return paid ? RTOS_OK : failure;
}

/* Even RTOS_NO_WAIT goes on to the kernel: a unit may lie there for a taker who
 * is not yet asleep, and it is anybody's. */
static __attribute__((noinline)) rtos_status spin_then_sleep(rtos_light_semaphore *semaphore,
                                                             rtos_ticks timeout)
{
    if (!initialised(semaphore))
        return RTOS_ERR_INVALID;
    for (int32_t left = may_wait(timeout) == RTOS_OK ? semaphore->spins : 0; left > 0; left--)
        if (take_unit(&semaphore->count))
            return RTOS_OK;
    if (rtos_atomic_add(&semaphore->count, -1) > 0)
        return RTOS_OK;
    rtos_status status = rtos_semaphore_take(&semaphore->sleepers, timeout);
    return status < 0 ? withdraw(semaphore, status) : status;
}

rtos_status rtos_light_semaphore_take(rtos_light_semaphore *semaphore, rtos_ticks timeout)
{
    REQUIRE_MASKABLE(semaphore);
    if (semaphore->spins == RTOS_PLAIN_SEMAPHORE)
        return rtos_semaphore_take(&semaphore->sleepers, timeout);
    return take_unit(&semaphore->count) ? RTOS_OK : spin_then_sleep(semaphore, timeout);
}

/* Counting and waking are one step, so withdraw() never finds a give half made. */
static __attribute__((noinline)) rtos_status pay(rtos_light_semaphore *semaphore, bool *woken)
{
    uint32_t saved = rtos_critical_enter();
    rtos_status status = RTOS_ERR_FULL;
    if (rtos_atomic_load(&semaphore->count) < INT32_MAX)
        status = rtos_atomic_add(&semaphore->count, 1) < 0 ? give(&semaphore->sleepers, woken) : RTOS_OK;
    rtos_port_unmask_and_switch(saved);
    return status;
}

RTOS_INLINE rtos_status release(rtos_light_semaphore *semaphore, bool *woken)
{
    REQUIRE_MASKABLE(semaphore);
    if (semaphore->spins == RTOS_PLAIN_SEMAPHORE)
        return give(&semaphore->sleepers, woken);
    int32_t was = add_unit(&semaphore->count, INT32_MAX);
    if (was < 0)
        return pay(semaphore, woken);
    return was == INT32_MAX ? RTOS_ERR_FULL : RTOS_OK;
}

rtos_status rtos_light_semaphore_give(rtos_light_semaphore *semaphore)
{
    return release(semaphore, NULL);
}

rtos_status rtos_light_semaphore_give_isr(rtos_light_semaphore *semaphore, bool *woken)
{
    return release(semaphore, woken);
}
