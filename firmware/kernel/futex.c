/* Futexes. The waiters on all words share one list, so a word needs no set-up. */
#include "kernel.h"

static int wake_waiters(rtos_atomic *word, uint32_t count)
{
    rtos_list *list = &rtos_kernel.futex_waiters;
    uint32_t done = 0;
    for (rtos_task *task = list->first; task && done < count;) {
        if (task->waiting_on != word) {
            task = rtos_list_next(list, task);
            continue;
        }
        rtos_wake(task, RTOS_OK);
        done++;
        task = list->first; /* ending a donation may have reordered the list */
    }
    return (int)done;
}

/* The wake-up that a task will not act on goes to the next waiter. */
static void give_back(rtos_task *task)
{
    wake_waiters(task->giver, 1);
}

RTOS_APART static rtos_status wait(rtos_atomic *word, int32_t expected, rtos_task *owner,
                                   rtos_ticks timeout)
{
    rtos_status status = rtos_enter((void *)word, NULL);
    if (status != RTOS_OK)
        return status;
    status = *word == expected ? rtos_may_block(timeout) : RTOS_ERR_CHANGED;
    if (status == RTOS_OK && owner)
        status = rtos_task_alive(owner) ? rtos_lend(rtos_kernel.current, owner, timeout) : RTOS_ERR_INVALID;
    if (status != RTOS_OK)
        return rtos_leave(status);
    rtos_kernel.current->give_back = give_back;
    return rtos_block((void *)word, &rtos_kernel.futex_waiters, timeout, RTOS_TASK_WAITS_FUTEX);
}

RTOS_VISIBLE rtos_status rtos_futex_wait(rtos_atomic *word, int32_t expected, rtos_ticks timeout)
{
    return wait(word, expected, NULL, timeout);
}

RTOS_VISIBLE rtos_status rtos_futex_wait_donate(rtos_atomic *word, int32_t expected,
                                                rtos_task *owner, rtos_ticks timeout)
{
    return owner ? wait(word, expected, owner, timeout) : RTOS_ERR_INVALID;
}

RTOS_APART static int wake(rtos_atomic *word, uint32_t count, bool *woken)
{
    rtos_status status = rtos_enter((void *)word, woken);
    return status == RTOS_OK ? rtos_leave(wake_waiters(word, count)) : status;
}

RTOS_VISIBLE int rtos_futex_wake(rtos_atomic *word, uint32_t count)
{
    return wake(word, count, NULL);
}

RTOS_VISIBLE int rtos_futex_wake_isr(rtos_atomic *word, uint32_t count, bool *woken)
{
    return wake(word, count, woken);
}
