/* Mutexes. fast.c has the common cases, and inherit.c the priorities. */
#include "kernel.h"

RTOS_VISIBLE rtos_status rtos_mutex_init(rtos_mutex *mutex, unsigned flags)
{
    if (flags > (RTOS_MUTEX_RECURSIVE | RTOS_MUTEX_ROBUST | RTOS_MUTEX_NO_INHERIT))
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_enter_new(mutex, sizeof *mutex);
    if (status != RTOS_OK)
        return status;
    mutex->flags = flags;
    return rtos_leave(RTOS_OK);
}

static void give_back(rtos_task *task)
{
    rtos_mutex_pass_on(task->giver);
}

RTOS_APART rtos_status rtos_mutex_lock_general(rtos_mutex *mutex, rtos_ticks timeout)
{
    rtos_status status = rtos_enter_task(mutex);
    if (status != RTOS_OK)
        return status;
    rtos_task *self = rtos_kernel.current;
    if (!self) {
        status = RTOS_ERR_LOCKED;
    } else if (!mutex->owner) {
        if ((status = mutex->health) >= RTOS_OK)
            rtos_mutex_own(mutex, self);
    } else if (mutex->owner != self) {
        status = rtos_may_block(timeout);
        if (status == RTOS_OK && !(mutex->flags & RTOS_MUTEX_NO_INHERIT))
            status = rtos_lend(self, mutex->owner, timeout);
        if (status == RTOS_OK) {
            self->give_back = give_back;
            return rtos_block(mutex, &mutex->waiters, timeout, RTOS_TASK_WAITS_MUTEX);
        }
    } else { /* the fast path has nested it, if it could */
        status = mutex->flags & RTOS_MUTEX_RECURSIVE ? RTOS_ERR_FULL : RTOS_ERR_DEADLOCK;
    }
    return rtos_leave(status);
}

RTOS_APART void rtos_mutex_pass_on(rtos_mutex *mutex)
{
    rtos_mutex **link = &mutex->owner->held;
    while (*link != mutex)
        link = &(*link)->next_held;
    *link = mutex->next_held;
    mutex->owner = NULL;

    /* The rest of the waiters now lend to the heir, who is at least as urgent.
     * Waking it then takes back what the old owner had inherited. */
    for (rtos_task *heir; !mutex->owner && (heir = mutex->waiters.first);) {
        if (mutex->health >= RTOS_OK) {
            rtos_mutex_own(mutex, heir);
            for (rtos_task *other = heir->next; other != heir && other->lends_to; other = other->next)
                other->lends_to = heir;
        }
        rtos_wake(heir, mutex->health);
    }
}

/* rtos_enter(), for the mutex's owner only. */
static rtos_status enter_as_owner(rtos_mutex *mutex)
{
    rtos_status status = rtos_enter_task(mutex);
    if (status == RTOS_OK && (!mutex->owner || mutex->owner != rtos_kernel.current))
        return rtos_leave(RTOS_ERR_NOT_OWNER);
    return status;
}

RTOS_APART rtos_status rtos_mutex_unlock_general(rtos_mutex *mutex)
{
    rtos_status status = enter_as_owner(mutex);
    if (status != RTOS_OK)
        return status;
    if (mutex->nesting) {
        mutex->nesting--;
    } else {
        if (mutex->health != RTOS_OK)
            mutex->health = RTOS_ERR_UNRECOVERABLE;
        rtos_mutex_pass_on(mutex);
    }
    return rtos_leave(RTOS_OK);
}

RTOS_VISIBLE rtos_status rtos_mutex_consistent(rtos_mutex *mutex)
{
    rtos_status status = enter_as_owner(mutex);
    if (status != RTOS_OK)
        return status;
    if (mutex->health == RTOS_OK)
        return rtos_leave(RTOS_ERR_INVALID);
    mutex->health = RTOS_OK;
    return rtos_leave(RTOS_OK);
}
