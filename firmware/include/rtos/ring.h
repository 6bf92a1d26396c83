/* Not API: the inside of a queue's send and receive, written once for the
 * kernel's calls and for typed queues. */
#ifndef RTOS_RING_H
#define RTOS_RING_H

#include "queue.h"

RTOS_BEGIN_C

/* The bench defines these two, to time each phase of a call. */
#ifndef RTOS_PHASE_BEGIN_
#define RTOS_PHASE_BEGIN_(name) ((void)0)
#define RTOS_PHASE_END_(name) ((void)0)
#endif
#define RTOS_PHASE_(done, next)                                                          \
    do {                                                                                 \
        RTOS_PHASE_END_(done);                                                           \
        RTOS_PHASE_BEGIN_(next);                                                         \
    } while (0)

/* What a typed queue knows at compile time: the bytes of an item and of all the
 * slots, and whether items are aligned to words. Other queues have zeros here. */
struct rtos_shape_ {
    size_t item, slots;
    bool aligned;
};

/* GCC copies up to 64 bytes inline, and calls the slower memcpy for more. */
RTOS_INLINE void rtos_ring_copy_words_(void *to, const void *from, size_t size)
{
    uint8_t *out = (uint8_t *)to;
    const uint8_t *in = (const uint8_t *)from;
#pragma GCC unroll 4
    for (size_t n = size / 64; n; n--, out += 64, in += 64)
        __builtin_memcpy(__builtin_assume_aligned(out, 4), __builtin_assume_aligned(in, 4), 64);
    __builtin_memcpy(__builtin_assume_aligned(out, 4), __builtin_assume_aligned(in, 4), size % 64);
}

/* Moves a cursor on from its slot, and copies one item between that slot and
 * the caller's buffer: from `from` to `to`. */
RTOS_INLINE void rtos_ring_move_(rtos_queue *queue, uint8_t **cursor, uint8_t *slot, void *to,
                                 const void *from, const void *buffer, struct rtos_shape_ shape)
{
    if (!shape.slots) {
        size_t size = RTOS_ONCE(queue->item_size);
        uint8_t *last = RTOS_ONCE(queue->last);
        rtos_port_copier copier = RTOS_ONCE(queue->copier);
        *cursor = slot == last ? queue->first : slot + size;
        rtos_port_copy(copier, to, from, size, (uintptr_t)buffer);
        return;
    }
    /* A typed queue's slots end at the queue itself, but for padding. */
    uint8_t *next = slot + shape.item;
    RTOS_OPAQUE(next);
    if ((uintptr_t)next == (uintptr_t)queue - (-shape.slots & 3))
        next -= shape.slots;
    RTOS_ONCE(*cursor) = next;
    if (!rtos_port_copies_inline(shape.item, shape.aligned))
        rtos_port_copy(queue->copier, to, from, shape.item, (uintptr_t)buffer);
    else if (shape.aligned)
        rtos_ring_copy_words_(to, from, shape.item);
    else
        __builtin_memcpy(to, from, shape.item);
}

/* Puts an item last, if there is room. Called masked. */
RTOS_INLINE bool rtos_ring_push_(rtos_queue *queue, const void *item, struct rtos_shape_ shape)
{
    uint32_t count = RTOS_ONCE(queue->count), depth = RTOS_ONCE(queue->depth);
    uint8_t *slot = RTOS_ONCE(queue->write);
    if (RTOS_UNLIKELY(count == depth))
        return false;
    RTOS_ONCE(queue->count) = count + 1;
    RTOS_PHASE_("send.state", "send.copy");
    rtos_ring_move_(queue, &queue->write, slot, slot, item, item, shape);
    return true;
}

/* Takes the first item, if there is one. Called masked. */
RTOS_INLINE bool rtos_ring_pop_(rtos_queue *queue, void *item, struct rtos_shape_ shape)
{
    uint32_t count = RTOS_ONCE(queue->count), peak = RTOS_ONCE(queue->peak);
    uint8_t *slot = RTOS_ONCE(queue->read);
    if (RTOS_UNLIKELY(count == 0))
        return false;
    if (count > peak)
        queue->peak = count;
    RTOS_ONCE(queue->count) = count - 1;
    RTOS_PHASE_("receive.state", "receive.copy");
    rtos_ring_move_(queue, &queue->read, slot, item, slot, item, shape);
    return true;
}

/* The whole of a send that wakes nobody and need not wait. Any other changes
 * nothing, and returns false. */
RTOS_INLINE bool rtos_ring_try_send_(rtos_queue *queue, const void *item, struct rtos_shape_ shape)
{
    RTOS_PHASE_BEGIN_("send.enter");
    uint32_t saved = rtos_port_mask();
    RTOS_PHASE_("send.enter", "send.waiters");
    bool alone = !RTOS_ONCE(queue->receivers.first);
    RTOS_PHASE_("send.waiters", "send.state");
    if (RTOS_LIKELY(alone && rtos_ring_push_(queue, item, shape))) {
        RTOS_PHASE_("send.copy", "send.leave");
        rtos_port_unmask(saved);
        RTOS_PHASE_END_("send.leave");
        return true;
    }
    rtos_port_unmask(saved);
    return false;
}

/* Likewise for a receive. */
RTOS_INLINE bool rtos_ring_try_receive_(rtos_queue *queue, void *item, struct rtos_shape_ shape)
{
    RTOS_PHASE_BEGIN_("receive.enter");
    uint32_t saved = rtos_port_mask();
    RTOS_PHASE_("receive.enter", "receive.waiters");
    bool alone = !RTOS_ONCE(queue->senders.first);
    RTOS_PHASE_("receive.waiters", "receive.state");
    if (RTOS_LIKELY(alone && rtos_ring_pop_(queue, item, shape))) {
        RTOS_PHASE_("receive.copy", "receive.leave");
        rtos_port_unmask(saved);
        RTOS_PHASE_END_("receive.leave");
        return true;
    }
    rtos_port_unmask(saved);
    return false;
}

RTOS_END_C

#endif
