/* The fast paths: nobody waits, nothing must be waited for, and nothing is
 * wrong. In any other case a call changes nothing here, and starts again in its
 * object's own file. */
#include "kernel.h"

RTOS_INLINE bool in_task(void)
{
    return !rtos_port_exception();
}

RTOS_VISIBLE rtos_status rtos_queue_send(rtos_queue *queue, const void *item, rtos_ticks timeout)
{
    if (RTOS_LIKELY(queue && item && in_task() && rtos_ring_try_send_(queue, item, UNTYPED)))
        return RTOS_OK;
    return rtos_queue_send_general(queue, item, timeout, BACK);
}

RTOS_VISIBLE rtos_status rtos_queue_send_isr(rtos_queue *queue, const void *item, bool *woken)
{
    if (RTOS_LIKELY(queue && item && rtos_port_may_call() && rtos_ring_try_send_(queue, item, UNTYPED)))
        return RTOS_OK;
    return rtos_queue_send_isr_general(queue, item, woken, BACK);
}

RTOS_VISIBLE rtos_status rtos_queue_receive(rtos_queue *queue, void *item, rtos_ticks timeout)
{
    if (RTOS_LIKELY(queue && item && in_task() && rtos_ring_try_receive_(queue, item, UNTYPED)))
        return RTOS_OK;
    return rtos_queue_receive_general(queue, item, timeout, TAKE);
}

RTOS_VISIBLE rtos_status rtos_queue_receive_isr(rtos_queue *queue, void *item, bool *woken)
{
    if (RTOS_LIKELY(queue && item && rtos_port_may_call() && rtos_ring_try_receive_(queue, item, UNTYPED)))
        return RTOS_OK;
    return rtos_queue_receive_isr_general(queue, item, woken);
}

RTOS_INLINE bool try_give(rtos_semaphore *semaphore)
{
    uint32_t saved = rtos_port_mask();
    uint32_t room = RTOS_ONCE(semaphore->room);
    rtos_task *waiter = RTOS_ONCE(semaphore->waiters.first);
    if (RTOS_LIKELY(!waiter && room)) {
        semaphore->room = room - 1;
        rtos_port_unmask(saved);
        return true;
    }
    rtos_port_unmask(saved);
    return false;
}

RTOS_VISIBLE rtos_status rtos_semaphore_give(rtos_semaphore *semaphore)
{
    if (RTOS_LIKELY(semaphore && in_task() && try_give(semaphore)))
        return RTOS_OK;
    return rtos_semaphore_give_general(semaphore, NULL);
}

RTOS_VISIBLE rtos_status rtos_semaphore_give_isr(rtos_semaphore *semaphore, bool *woken)
{
    if (RTOS_LIKELY(semaphore && rtos_port_may_call() && try_give(semaphore)))
        return RTOS_OK;
    return rtos_semaphore_give_general(semaphore, woken);
}

RTOS_INLINE bool try_take(rtos_semaphore *semaphore)
{
    uint32_t saved = rtos_port_mask();
    uint32_t room = RTOS_ONCE(semaphore->room), limit = RTOS_ONCE(semaphore->limit);
    if (RTOS_LIKELY(room != limit && in_task())) {
        semaphore->room = room + 1;
        rtos_port_unmask(saved);
        return true;
    }
    rtos_port_unmask(saved);
    return false;
}

RTOS_VISIBLE rtos_status rtos_semaphore_take(rtos_semaphore *semaphore, rtos_ticks timeout)
{
    if (RTOS_LIKELY(semaphore && try_take(semaphore)))
        return RTOS_OK;
    return rtos_semaphore_take_general(semaphore, timeout);
}

RTOS_VISIBLE rtos_status rtos_mutex_lock(rtos_mutex *mutex, rtos_ticks timeout)
{
    rtos_task *self = rtos_kernel.current;
    if (RTOS_LIKELY(mutex && self && in_task())) {
        uint32_t saved = rtos_port_mask();
        if (RTOS_LIKELY(!mutex->owner && !mutex->unusual)) {
            rtos_mutex_own(mutex, self);
            rtos_port_unmask(saved);
            return RTOS_OK;
        }
        rtos_port_unmask(saved);
        if (mutex->owner == self && rtos_mutex_may_nest(mutex)) {
            mutex->nesting++; /* only the owner touches this, so it needs no mask */
            return RTOS_OK;
        }
    }
    return rtos_mutex_lock_general(mutex, timeout);
}

RTOS_VISIBLE rtos_status rtos_mutex_unlock(rtos_mutex *mutex)
{
    rtos_task *self = rtos_kernel.current;
    /* Only the owner changes its list of mutexes, or what is unusual about them. */
    if (RTOS_LIKELY(mutex && self && in_task() && self->held == mutex)) {
        if (RTOS_LIKELY(!mutex->unusual)) {
            uint32_t saved = rtos_port_mask();
            if (RTOS_LIKELY(!mutex->waiters.first)) {
                self->held = mutex->next_held;
                mutex->owner = NULL;
                rtos_port_unmask(saved);
                return RTOS_OK;
            }
            rtos_port_unmask(saved);
        } else if (mutex->nesting) {
            mutex->nesting--;
            return RTOS_OK;
        }
    }
    return rtos_mutex_unlock_general(mutex);
}

RTOS_VISIBLE rtos_status rtos_yield(void)
{
    if (RTOS_UNLIKELY(!in_task()))
        return RTOS_ERR_ISR;
    uint32_t saved = rtos_port_mask();
    rtos_task *self = rtos_kernel.current;
    if (RTOS_UNLIKELY(rtos_kernel.locks || self != rtos_kernel.next || !self)) {
        rtos_port_unmask(saved);
        return RTOS_ERR_LOCKED;
    }
    /* One turn of the most urgent ring puts self last. */
    rtos_kernel.next = self->list->first = self->next;
    rtos_port_request_switch();
    rtos_port_unmask_and_switch(saved);
    return RTOS_OK;
}
