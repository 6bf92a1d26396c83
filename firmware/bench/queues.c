/* Queues and semaphores with nobody waiting. */
#include <string.h>

#include "bench.h"

#define DEPTH 4
#define LARGEST 256

/* Every size but 0, which no C type has. */
#define SIZES(X) X(1) X(3) X(4) X(8) X(12) X(13) X(16) X(32) X(33) X(64) X(127) X(128) X(256)

static _Alignas(4) uint8_t sent[LARGEST], received[LARGEST];

/* Each typed call stands alone in a function, so that nothing of its work can
 * be hoisted out of the loop that repeats it. */
#define TYPED(n)                                                                          \
    struct item_##n {                                                                     \
        _Alignas(n % 4 ? 1 : 4) uint8_t bytes[n];                                         \
    };                                                                                    \
    typedef RTOS_TYPED_QUEUE(struct item_##n, DEPTH) queue_##n;                           \
    static queue_##n typed_##n;                                                           \
    static MEASURED rtos_status send_##n(void *queue, const void *item)                   \
    {                                                                                     \
        return RTOS_SEND((queue_##n *)queue, (const struct item_##n *)item, RTOS_FOREVER); \
    }                                                                                     \
    static MEASURED rtos_status receive_##n(void *queue, void *item)                      \
    {                                                                                     \
        return RTOS_RECEIVE((queue_##n *)queue, (struct item_##n *)item, RTOS_FOREVER);   \
    }
SIZES(TYPED)

static MEASURED rtos_status send_any(void *queue, const void *item)
{
    OK(rtos_queue_send(queue, item, RTOS_FOREVER));
    return RTOS_OK;
}

static MEASURED rtos_status receive_any(void *queue, void *item)
{
    OK(rtos_queue_receive(queue, item, RTOS_FOREVER));
    return RTOS_OK;
}

/* Fills and drains the queue, so that every slot and the wrap are used. */
static void exercise(void *queue, size_t size, rtos_status (*send)(void *, const void *),
                     rtos_status (*receive)(void *, void *))
{
    REPEAT(ROUNDS / DEPTH) {
        REPEAT(DEPTH)
            OK(send(queue, sent));
        REPEAT(DEPTH) {
            memset(received, 0, size);
            OK(receive(queue, received));
            EXPECT(!memcmp(sent, received, size));
        }
    }
    bench_trial(NULL, 0);
}

static void any_size(size_t size)
{
    static rtos_queue queue;
    static RTOS_QUEUE_STORAGE(storage, LARGEST, DEPTH);
    OK(rtos_queue_init(&queue, storage, size, DEPTH));
    bench_trial("queue", size);
    exercise(&queue, size, send_any, receive_any);
}

void experiment_queue(void)
{
    for (unsigned i = 0; i < LARGEST; i++)
        sent[i] = i | 1;
    any_size(0);
#define BOTH_FORMS(n)                \
    any_size(n);                     \
    OK(RTOS_TYPED_INIT(&typed_##n)); \
    bench_trial("typed", n);         \
    exercise(&typed_##n, n, send_##n, receive_##n);
    SIZES(BOTH_FORMS)
}

/* Both designs of semaphore, binary and counting. */
static void semaphores(unsigned limit)
{
    static rtos_queue empty_items;
    OK(rtos_queue_init(&empty_items, NULL, 0, limit));
    bench_trial("queue-semaphore", limit);
    bench_note("bytes", sizeof empty_items + empty_items.depth * empty_items.item_size);
    REPEAT(ROUNDS) {
        REPEAT(limit)
            OK(rtos_queue_give(&empty_items));
        REPEAT(limit)
            OK(rtos_queue_take(&empty_items, RTOS_FOREVER));
    }
    bench_trial("queue-semaphore-limits", limit); /* one try too many, each way */
    REPEAT(limit + 1)
        rtos_queue_give(&empty_items);
    REPEAT(limit + 1)
        rtos_queue_take(&empty_items, RTOS_NO_WAIT);

    static rtos_semaphore dedicated;
    OK(rtos_semaphore_init(&dedicated, 0, limit));
    bench_trial("semaphore", limit);
    bench_note("bytes", sizeof dedicated);
    REPEAT(ROUNDS) {
        REPEAT(limit)
            OK(rtos_semaphore_give(&dedicated));
        REPEAT(limit)
            OK(rtos_semaphore_take(&dedicated, RTOS_FOREVER));
    }
}

void experiment_semaphore(void)
{
    semaphores(1);
    semaphores(10);
}
