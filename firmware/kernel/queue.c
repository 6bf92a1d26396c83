/* Queues. fast.c has the common case of send and receive. */
#include "kernel.h"

RTOS_VISIBLE rtos_status rtos_queue_init(rtos_queue *queue, void *storage, size_t item_size,
                                         size_t depth)
{
    size_t bytes;
    if (!depth || (item_size && !storage) || __builtin_mul_overflow(item_size, depth, &bytes))
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_enter_new(queue, sizeof *queue);
    if (status != RTOS_OK)
        return status;
    queue->read = queue->write = queue->first = storage;
    queue->last = queue->first + item_size * (depth - 1);
    queue->item_size = item_size;
    queue->depth = depth;
    queue->copier = rtos_port_choose_copier(storage, item_size);
    return rtos_leave(RTOS_OK);
}

RTOS_INLINE void copy(const rtos_queue *queue, void *to, const void *from)
{
    rtos_port_copy(queue->copier, to, from, queue->item_size, (uintptr_t)to | (uintptr_t)from);
}

RTOS_INLINE bool valid(const rtos_queue *queue, const void *item)
{
    return queue->depth && (item || !queue->item_size);
}

/* Adds an item to the ring. */
RTOS_APART static rtos_status store(rtos_queue *queue, const void *item, enum how how)
{
    if (how == OVERWRITE)
        queue->count = 0;
    if (how != FRONT)
        return rtos_ring_push_(queue, item, UNTYPED) ? RTOS_OK : RTOS_ERR_TIMEOUT;
    if (queue->count == queue->depth)
        return RTOS_ERR_TIMEOUT;
    queue->read = queue->read == queue->first ? queue->last : queue->read - queue->item_size;
    queue->count++;
    copy(queue, queue->read, item);
    return RTOS_OK;
}

/* A send that does not wait. It hands the item to each waiter that peeks, up to
 * the first that takes it. If none takes it, it stores it. */
RTOS_APART static rtos_status deliver(rtos_queue *queue, const void *item, enum how how)
{
    if (RTOS_UNLIKELY(!valid(queue, item) || (how == OVERWRITE && queue->depth != 1)))
        return RTOS_ERR_INVALID;
    for (rtos_task *receiver; (receiver = queue->receivers.first);) {
        copy(queue, receiver->wait_data, item);
        rtos_wake(receiver, RTOS_OK);
        if (RTOS_LIKELY(receiver->wait_flags == TAKE))
            return RTOS_OK;
    }
    return store(queue, item, how);
}

/* A receive that does not wait. It fills the item's room from a waiter. */
RTOS_APART static rtos_status fetch(rtos_queue *queue, void *item, enum how how)
{
    if (!valid(queue, item))
        return RTOS_ERR_INVALID;
    if (queue->count == 0)
        return RTOS_ERR_TIMEOUT;
    if (how == PEEK) {
        copy(queue, item, queue->read);
        return RTOS_OK;
    }
    rtos_ring_pop_(queue, item, UNTYPED);
    rtos_task *sender = queue->senders.first;
    if (sender) {
        store(queue, sender->wait_data, sender->wait_flags);
        rtos_wake(sender, RTOS_OK);
    }
    return RTOS_OK;
}

RTOS_APART static rtos_status count_drop(rtos_queue *queue, rtos_status sent)
{
    if (sent == RTOS_ERR_TIMEOUT)
        rtos_atomic_add((rtos_atomic *)&queue->drops, 1);
    return sent;
}

/* The item is older than any in the queue. If that has filled since, it is dropped. */
static void give_back(rtos_task *receiver)
{
    count_drop(receiver->giver, deliver(receiver->giver, receiver->wait_data, FRONT));
}

RTOS_APART static rtos_status wait(rtos_queue *queue, void *item, rtos_ticks timeout, enum how how)
{
    rtos_status status = rtos_may_block(timeout);
    if (status != RTOS_OK)
        return rtos_leave(status);
    rtos_task *self = rtos_kernel.current;
    self->wait_data = item;
    self->wait_flags = how;
    self->give_back = how == TAKE ? give_back : NULL;
    if (how == TAKE || how == PEEK)
        return rtos_block(queue, &queue->receivers, timeout, RTOS_TASK_WAITS_RECEIVE);
    return rtos_block(queue, &queue->senders, timeout, RTOS_TASK_WAITS_SEND);
}

RTOS_APART rtos_status rtos_queue_send_general(rtos_queue *queue, const void *item, rtos_ticks timeout,
                                               enum how how)
{
    rtos_status status = rtos_enter(queue, NULL);
    if (RTOS_UNLIKELY(status != RTOS_OK))
        return status;
    status = deliver(queue, item, how);
    if (status != RTOS_ERR_TIMEOUT)
        return rtos_leave(status);
    return count_drop(queue, wait(queue, (void *)item, timeout, how));
}

RTOS_APART rtos_status rtos_queue_send_isr_general(rtos_queue *queue, const void *item, bool *woken,
                                                   enum how how)
{
    rtos_status status = rtos_enter(queue, woken);
    if (RTOS_UNLIKELY(status != RTOS_OK))
        return status;
    status = deliver(queue, item, how);
    return rtos_leave(status == RTOS_OK ? status : count_drop(queue, status));
}

RTOS_APART rtos_status rtos_queue_receive_general(rtos_queue *queue, void *item, rtos_ticks timeout,
                                                  enum how how)
{
    rtos_status status = rtos_enter(queue, NULL);
    if (status != RTOS_OK)
        return status;
    status = fetch(queue, item, how);
    return status == RTOS_ERR_TIMEOUT ? wait(queue, item, timeout, how) : rtos_leave(status);
}

rtos_status rtos_queue_receive_isr_general(rtos_queue *queue, void *item, bool *woken)
{
    rtos_status status = rtos_enter(queue, woken);
    return status == RTOS_OK ? rtos_leave(fetch(queue, item, TAKE)) : status;
}

RTOS_VISIBLE rtos_status rtos_queue_put(rtos_queue *queue, const void *item, rtos_ticks timeout)
{
    return rtos_queue_send_general(queue, item, timeout, BACK);
}

RTOS_VISIBLE rtos_status rtos_queue_get(rtos_queue *queue, void *item, rtos_ticks timeout)
{
    return rtos_queue_receive_general(queue, item, timeout, TAKE);
}

RTOS_VISIBLE rtos_status rtos_queue_send_front(rtos_queue *queue, const void *item, rtos_ticks timeout)
{
    return rtos_queue_send_general(queue, item, timeout, FRONT);
}

RTOS_VISIBLE rtos_status rtos_queue_send_front_isr(rtos_queue *queue, const void *item, bool *woken)
{
    return rtos_queue_send_isr_general(queue, item, woken, FRONT);
}

RTOS_VISIBLE rtos_status rtos_queue_overwrite(rtos_queue *queue, const void *item)
{
    return rtos_queue_send_general(queue, item, RTOS_NO_WAIT, OVERWRITE);
}

RTOS_VISIBLE rtos_status rtos_queue_overwrite_isr(rtos_queue *queue, const void *item, bool *woken)
{
    return rtos_queue_send_isr_general(queue, item, woken, OVERWRITE);
}

RTOS_VISIBLE rtos_status rtos_queue_peek(rtos_queue *queue, void *item, rtos_ticks timeout)
{
    return rtos_queue_receive_general(queue, item, timeout, PEEK);
}
