/* Semaphores. One that was never initialised has no room and a limit of 0, so
 * it falls off the paths in fast.c and is refused there. */
#include "kernel.h"

RTOS_VISIBLE rtos_status rtos_semaphore_init(rtos_semaphore *semaphore, uint32_t count,
                                             uint32_t limit)
{
    if (!limit || count > limit)
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_enter_new(semaphore, sizeof *semaphore);
    if (status != RTOS_OK)
        return status;
    semaphore->room = limit - count;
    semaphore->limit = limit;
    return rtos_leave(RTOS_OK);
}

RTOS_INLINE rtos_status give(rtos_semaphore *semaphore)
{
    if (semaphore->waiters.first)
        rtos_wake(semaphore->waiters.first, RTOS_OK);
    else if (semaphore->room)
        semaphore->room--;
    else
        return semaphore->limit ? RTOS_ERR_FULL : RTOS_ERR_INVALID;
    return RTOS_OK;
}

static void give_back(rtos_task *task)
{
    give(task->giver);
}

RTOS_APART rtos_status rtos_semaphore_give_general(rtos_semaphore *semaphore, bool *woken)
{
    rtos_status status = rtos_enter(semaphore, woken);
    return status == RTOS_OK ? rtos_leave(give(semaphore)) : status;
}

RTOS_APART rtos_status rtos_semaphore_take_general(rtos_semaphore *semaphore, rtos_ticks timeout)
{
    rtos_status status = rtos_enter(semaphore, NULL);
    if (status != RTOS_OK)
        return status;
    if (!semaphore->limit) {
        status = RTOS_ERR_INVALID;
    } else if (semaphore->room != semaphore->limit) {
        semaphore->room++;
    } else if ((status = rtos_may_block(timeout)) == RTOS_OK) {
        rtos_kernel.current->give_back = give_back;
        return rtos_block(semaphore, &semaphore->waiters, timeout, RTOS_TASK_WAITS_SEMAPHORE);
    }
    return rtos_leave(status);
}
