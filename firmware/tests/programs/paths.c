/* Times the calls of docs/claims.md's comparison between two reads of CYCCNT,
 * and prints a name and a count of cycles on each line. */
#include "check.h"

#define TIME(name, call)                                                                 \
    do {                                                                                 \
        uint32_t start_ = board_cycles();                                                \
        call;                                                                            \
        uint32_t took_ = board_cycles() - start_;                                        \
        board_printf("%s\t%u\n", name, (unsigned)took_);                                 \
    } while (0)

static rtos_queue queue;
static rtos_semaphore semaphore;
static rtos_mutex mutex;
static uint32_t storage[256], item[64], received[64];
static volatile uint32_t began;

static void since_began(const char *name)
{
    uint32_t took = board_cycles() - began;
    board_printf("%s\t%u\n", name, (unsigned)took);
}

static void in_handler(bool *woken)
{
    TIME("send from a handler", rtos_queue_send_isr(&queue, item, woken));
    TIME("receive from a handler", rtos_queue_receive_isr(&queue, item, woken));
    TIME("give from a handler", rtos_semaphore_give_isr(&semaphore, woken));
}

static void nobody_waits(void)
{
    OK(rtos_queue_init(&queue, storage, 16, 4));
    OK(rtos_semaphore_init_binary(&semaphore));
    TIME("send", rtos_queue_send(&queue, item, 0));
    TIME("receive", rtos_queue_receive(&queue, item, 0));
    TIME("give", rtos_semaphore_give(&semaphore));
    TIME("take", rtos_semaphore_take(&semaphore, 0));
    TIME("lock", rtos_mutex_lock(&mutex, 0));
    TIME("unlock", rtos_mutex_unlock(&mutex));
    in_isr(in_handler);
    OK(rtos_semaphore_take(&semaphore, 0));
    OK(rtos_mutex_init(&mutex, RTOS_MUTEX_RECURSIVE));
    OK(rtos_mutex_lock(&mutex, 0));
    TIME("nested lock and unlock", (rtos_mutex_lock(&mutex, 0), rtos_mutex_unlock(&mutex)));
    OK(rtos_mutex_unlock(&mutex));
}

/* The second item's slot is not aligned. */
static void odd_sizes(void)
{
    static const struct { size_t size; const char *send, *receive; } sizes[] = {
        {1, "send 1", "receive 1"}, {13, "send 13", "receive 13"},
        {127, "send 127", "receive 127"}, {255, "send 255", "receive 255"},
    };
    for (unsigned i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        OK(rtos_queue_init(&queue, storage, sizes[i].size, 4));
        for (int slot = 0; slot < 4; slot++) {
            TIME(sizes[i].send, rtos_queue_send(&queue, item, 0));
            TIME(sizes[i].receive, rtos_queue_receive(&queue, item, 0));
        }
    }
}

TASK(receiver)
{
    rtos_queue_receive(&queue, received, RTOS_FOREVER);
    if (arg)
        since_began(arg == 1 ? "send, until the waiter runs" : "handler's send, until the waiter runs");
}

TASK(taker) { OK(rtos_semaphore_take(&semaphore, RTOS_FOREVER)); }

TASK(locker)
{
    began = board_cycles();
    rtos_mutex_lock(&mutex, RTOS_FOREVER);
    since_began("contended lock");
    OK(rtos_mutex_unlock(&mutex));
}

void IRQ0_Handler(void)
{
    bool woken = false;
    began = board_cycles();
    rtos_queue_send_isr(&queue, item, &woken);
    rtos_yield_from_isr(woken);
}

static void somebody_waits(void)
{
    OK(rtos_queue_init(&queue, storage, 16, 4));
    spawn(receiver, MINE - 1, 0);
    spawn(taker, MINE - 1, 0);
    OK(rtos_sleep(1));
    TIME("send that wakes", rtos_queue_send(&queue, item, 0));
    TIME("give that wakes", rtos_semaphore_give(&semaphore));
    OK(rtos_sleep(1));
    spawn(receiver, MINE + 1, 1);
    began = board_cycles();
    rtos_queue_send(&queue, item, 0);
    spawn(receiver, MINE + 1, 2);
    board_irq_enable(0, RTOS_KERNEL_IRQ_PRIORITY);
    board_irq_pend(0);
    OK(rtos_mutex_init(&mutex, 0));
    OK(rtos_mutex_lock(&mutex, 0));
    spawn(locker, MINE + 1, 0);
    rtos_mutex_unlock(&mutex);
}

RUN(nobody_waits, odd_sizes, somebody_waits)
