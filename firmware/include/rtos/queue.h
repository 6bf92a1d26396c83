/* Queues of fixed-size items, copied in and out. */
#ifndef RTOS_QUEUE_H
#define RTOS_QUEUE_H

#include "base.h"
#include "rtos_port.h"

RTOS_BEGIN_C

/* A ring buffer. Receivers wait only while it is empty and senders only while
 * it is full: whoever ends a wait moves the waiter's item for it. */
typedef struct rtos_queue {
    rtos_list receivers;
    uint32_t depth;
    uint8_t *write;
    uint32_t count;
    uint8_t *read;
    uint32_t peak; /* the high-water mark, but for the present count */
    rtos_list senders;
    uint32_t item_size;
    uint8_t *first, *last; /* slots */
    rtos_port_copier copier;
    uint32_t drops; /* sends that found no room in time */
} rtos_queue;

/* Declares storage for a queue. */
#define RTOS_QUEUE_STORAGE(name, item_size, depth) uint32_t name[((item_size) * (depth) + 3) / 4]

/* storage holds depth items. With item_size 0 the queue is a counting
 * semaphore, and storage and items may be null. */
rtos_status rtos_queue_init(rtos_queue *queue, void *storage, size_t item_size, size_t depth);

rtos_status rtos_queue_send(rtos_queue *queue, const void *item, rtos_ticks timeout);
rtos_status rtos_queue_send_front(rtos_queue *queue, const void *item, rtos_ticks timeout);
RTOS_CHECKED rtos_status rtos_queue_receive(rtos_queue *queue, void *item, rtos_ticks timeout);

/* Copies the first item and leaves it there. */
RTOS_CHECKED rtos_status rtos_queue_peek(rtos_queue *queue, void *item, rtos_ticks timeout);

/* For a queue of depth 1: replaces its item, if it has one. */
rtos_status rtos_queue_overwrite(rtos_queue *queue, const void *item);

rtos_status rtos_queue_send_isr(rtos_queue *queue, const void *item, bool *woken);
rtos_status rtos_queue_send_front_isr(rtos_queue *queue, const void *item, bool *woken);
rtos_status rtos_queue_overwrite_isr(rtos_queue *queue, const void *item, bool *woken);
RTOS_CHECKED rtos_status rtos_queue_receive_isr(rtos_queue *queue, void *item, bool *woken);

/* A queue of item size 0, used as a semaphore. Any aligned pointer serves as
 * the item, and keeps the call on its fast path. */
RTOS_INLINE rtos_status rtos_queue_give(rtos_queue *queue)
{
    if (!queue || queue->item_size)
        return RTOS_ERR_INVALID;
    return rtos_queue_send(queue, queue, RTOS_NO_WAIT);
}

RTOS_INLINE rtos_status rtos_queue_take(rtos_queue *queue, rtos_ticks timeout)
{
    if (!queue || queue->item_size)
        return RTOS_ERR_INVALID;
    return rtos_queue_receive(queue, queue, timeout);
}

static inline size_t rtos_queue_count(const volatile rtos_queue *queue)
{
    return queue->count;
}

/* The most items that it has held at once. */
static inline size_t rtos_queue_peak(const volatile rtos_queue *queue)
{
    uint32_t count = queue->count, peak = queue->peak;
    return count > peak ? count : peak;
}

static inline uint32_t rtos_queue_drops(const volatile rtos_queue *queue)
{
    return queue->drops;
}

/* Not API: what a typed queue falls back on. */
rtos_status rtos_queue_put(rtos_queue *queue, const void *item, rtos_ticks timeout);
rtos_status rtos_queue_get(rtos_queue *queue, void *item, rtos_ticks timeout);

RTOS_END_C

#endif
