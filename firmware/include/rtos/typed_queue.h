/* Queues whose item type is known at compile time. Send and receive are
 * inline, and an item of the wrong size does not compile.
 *
 *     static RTOS_TYPED_QUEUE(struct sample, 8) samples;
 *     RTOS_TYPED_INIT(&samples);
 *     RTOS_SEND(&samples, &sample, RTOS_FOREVER);
 *
 * &samples.queue is an ordinary queue, for all the other calls. */
#ifndef RTOS_TYPED_QUEUE_H
#define RTOS_TYPED_QUEUE_H

#include "ring.h"
#include "rtosemu.h"

RTOS_BEGIN_C

/* The slots come first, so that they usually end at the queue's own address
 * and the test for wrapping needs no other. */
#define RTOS_TYPED_QUEUE(type, depth)                                                    \
    struct {                                                                             \
        __typeof__(type) slots[depth];                                                   \
        rtos_queue queue;                                                                \
    }

#define RTOS_TYPED_INIT(q)                                                               \
    rtos_queue_init(&(q)->queue, (q)->slots, sizeof((q)->slots[0]),                      \
                    sizeof((q)->slots) / sizeof((q)->slots[0]))

#define RTOS_SEND(q, item, timeout)                                                      \
    RTOS_TYPED_("RTOS_SEND", "queue.send", rtos_ring_try_send_, rtos_queue_put, q, item, timeout)
#define RTOS_RECEIVE(q, item, timeout)                                                   \
    RTOS_TYPED_("RTOS_RECEIVE", "queue.receive", rtos_ring_try_receive_, rtos_queue_get, q, item, timeout)

/* The rest is not API. */

#ifdef __cplusplus
#define RTOS_ASSERT_ static_assert
#else
#define RTOS_ASSERT_ _Static_assert
#endif

#define RTOS_TYPED_(name, kind, fast, general, q, item, timeout)                         \
    __extension__({                                                                      \
        RTOS_ASSERT_(sizeof(*(item)) == sizeof((q)->slots[0]),                           \
                     "item size mismatch: the item is not the size of the queue's type"); \
        rtos_queue *rtos_queue_ = &(q)->queue;                                           \
        __typeof__(&*(item)) rtos_item_ = (item);                                        \
        rtos_ticks rtos_timeout_ = (timeout);                                            \
        rtos_status rtos_result_;                                                        \
        const struct rtos_shape_ rtos_shape_ = {                                         \
            sizeof(*rtos_item_), sizeof((q)->slots), __alignof__(*rtos_item_) >= 4};     \
        /* As for a call, the arguments are in registers first. The one address */       \
        /* of the queue then serves for its slots too. */                                \
        __asm__ volatile("" : "+r"(rtos_queue_) : "r"(rtos_item_));                      \
        RTOSEMU_BEGIN_OPERATION(name, kind, sizeof(*rtos_item_));                        \
        if (RTOS_LIKELY(rtos_item_ && fast(rtos_queue_, rtos_item_, rtos_shape_))) {     \
            RTOSEMU_END_OPERATION(name, kind, sizeof(*rtos_item_));                      \
            rtos_result_ = RTOS_OK;                                                      \
        } else {                                                                         \
            rtos_result_ = general(rtos_queue_, rtos_item_, rtos_timeout_);              \
            RTOSEMU_END_OPERATION(name, kind, sizeof(*rtos_item_));                      \
        }                                                                                \
        rtos_result_;                                                                    \
    })

RTOS_END_C

#endif
