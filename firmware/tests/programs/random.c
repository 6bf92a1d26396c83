/* Six tasks and a handler make random calls, while timers interrupt them and
 * tick at random cycles. Everything is logged, and the Go model checks the log.
 *
 * Arguments: a seed, then the calls to choose from, such as queue or mutex. A
 * word may be repeated to make it more likely. */
#include "board.h"
#include "rtos.h"

#include <stdlib.h>
#include <string.h>

enum { TASKS = 6, ISR = TASKS, RECORDS = 3000, BLOCK_WORDS = 2 };

/* X(name, whether a handler makes it too) */
#define CALLS(X)                                                                         \
    X(queue_send, 1) X(queue_front, 1) X(queue_overwrite, 1) X(queue_receive, 1)         \
    X(queue_peek, 0) X(queue_peak, 1) X(queue_typed_send, 0) X(queue_typed_receive, 0)   \
    X(semaphore_give, 1) X(semaphore_take, 1) X(mutex_lock, 0) X(mutex_unlock, 0)        \
    X(robust_lock, 0) X(robust_unlock, 0) X(robust_consistent, 0) X(robust_init, 0)      \
    X(events_set, 1) X(events_clear, 1) X(events_wait, 0) X(pool_alloc, 1) X(pool_free, 1) \
    X(futex_wait, 0) X(futex_donate, 0) X(futex_wake, 1) X(stream_send, 1)               \
    X(stream_receive, 1) X(messages_send, 1) X(messages_receive, 1) X(yield, 0) X(sleep, 0) \
    X(priority, 0) X(lock, 0) X(unlock, 0) X(life_kill, 0) X(life_create, 0)

#define AS_ENUM(name, isr) call_##name,
#define AS_ROW(name, isr) {#name, isr},
enum { CALLS(AS_ENUM) CALL_COUNT };
static const struct {
    const char *name;
    bool isr;
} calls[] = {CALLS(AS_ROW)};

struct call {
    char event; /* c: a task calls; r: it returns; i: a handler's whole call; t: a tick */
    uint8_t who, what, object, size, woken;
    uint32_t arg, timeout, value, priorities;
    int result;
};

static struct call history[RECORDS];
static unsigned logged, menu_size;
static uint8_t menu[128];
static uint32_t seeds[TASKS + 2];

static rtos_task tasks[TASKS];
static RTOS_STACK(stacks[TASKS], 1024);
struct item {
    uint32_t words[5];
};
static RTOS_TYPED_QUEUE(struct item, 3) deep;
static RTOS_TYPED_QUEUE(struct item, 1) mailbox;
static rtos_semaphore semaphores[2];
static rtos_mutex mutexes[8];
static const uint8_t mutex_flags[8] = {0, 0, 0, 0, RTOS_MUTEX_RECURSIVE, RTOS_MUTEX_NO_INHERIT,
                                       RTOS_MUTEX_ROBUST, RTOS_MUTEX_ROBUST | RTOS_MUTEX_RECURSIVE};
static rtos_events events;
static rtos_pool pool;
static RTOS_POOL_STORAGE(blocks, 8, 3);
static rtos_atomic words[2];

/* Buffers 0 to 2 are streams and 3 to 5 hold messages. Each has one writer and one reader. */
static rtos_messages buffers[6];
static const uint8_t writers[3] = {0, ISR, 3}, readers[3] = {1, 2, ISR};

static uint32_t below(unsigned who, uint32_t limit)
{
    seeds[who] = seeds[who] * 1664525 + 1013904223;
    return (seeds[who] >> 16) * limit >> 16;
}

static void record(struct call *call, char event)
{
    uint32_t saved = rtos_critical_enter();
    call->event = event;
    call->priorities = 0;
    for (rtos_task *task = tasks; task < tasks + TASKS; task++)
        call->priorities = call->priorities * 10 + (rtos_task_get_state(task) ? task->priority : 0);
    history[logged++] = *call;
    if (logged == RECORDS) {
        for (const struct call *c = history; c < history + RECORDS; c++)
            board_printf("%c %u %s %u %u %u %d %d %u %u %u\n", c->event, c->who, calls[c->what].name,
                         c->object, (unsigned)c->arg, c->size, (int)c->timeout, c->result,
                         (unsigned)c->value, c->woken, (unsigned)c->priorities);
        board_exit(0);
    }
    rtos_critical_exit(saved);
}

/* Makes up a call, and says whether `who` may make it. */
static bool choose(struct call *c, unsigned who)
{
    *c = (struct call){.who = who, .what = menu[below(who, menu_size)], .object = below(who, 2),
                       .arg = below(who, 240), .size = below(who, 9)};
    if (who != ISR)
        c->timeout = below(who, 4);
    /* Task 0 always comes back, and so do tasks that could hold a lock for good. */
    if (who != 0 && who != ISR && c->what < call_mutex_lock && below(who, 8) == 0)
        c->timeout = RTOS_FOREVER;

    switch (c->what) {
    case call_mutex_lock: /* mostly the one before its own, which makes chains */
        c->object = below(who, 3) ? (who + TASKS - !!tasks[who].held) % TASKS : below(who, 6);
        break;
    case call_mutex_unlock:
        c->object = tasks[who].held && below(who, 4) ? (unsigned)(tasks[who].held - mutexes) : below(who, 6);
        break;
    case call_robust_lock ... call_robust_init:
        c->object += 6;
        break;
    case call_stream_send ... call_messages_receive: {
        unsigned n = below(who, 3);
        bool sending = c->what == call_stream_send || c->what == call_messages_send;
        c->object = c->what >= call_messages_send ? n + 3 : n;
        return (sending ? writers : readers)[n] == who;
    }
    case call_futex_donate:
    case call_priority:
    case call_life_create:
        c->size = below(who, TASKS);
        break;
    case call_life_kill:
        c->size = 1 + below(who, TASKS - 1);
        return below(who, 3) == 0 && who != ISR;
    }
    return who != ISR || calls[c->what].isr;
}

static int queue_call(struct call *c, bool *woken)
{
    rtos_queue *queue = c->object ? &mailbox.queue : &deep.queue;
    struct item in = {{c->arg, c->arg, c->arg, c->arg, c->arg}}, out = {{0}};
    int result;
    switch (c->what) {
    case call_queue_send:
        return woken ? rtos_queue_send_isr(queue, &in, woken) : rtos_queue_send(queue, &in, c->timeout);
    case call_queue_front:
        return woken ? rtos_queue_send_front_isr(queue, &in, woken) : rtos_queue_send_front(queue, &in, c->timeout);
    case call_queue_overwrite:
        return woken ? rtos_queue_overwrite_isr(queue, &in, woken) : rtos_queue_overwrite(queue, &in);
    case call_queue_typed_send:
        return c->object ? RTOS_SEND(&mailbox, &in, c->timeout) : RTOS_SEND(&deep, &in, c->timeout);
    case call_queue_peak:
        return (int)rtos_queue_peak(queue);
    case call_queue_receive:
        result = woken ? rtos_queue_receive_isr(queue, &out, woken) : rtos_queue_receive(queue, &out, c->timeout);
        break;
    case call_queue_peek:
        result = rtos_queue_peek(queue, &out, c->timeout);
        break;
    default:
        result = c->object ? RTOS_RECEIVE(&mailbox, &out, c->timeout) : RTOS_RECEIVE(&deep, &out, c->timeout);
    }
    for (int i = 0; i < 5; i++)
        c->value += out.words[i];
    return result;
}

static int buffer_call(struct call *c, bool *woken)
{
    rtos_messages *messages = &buffers[c->object];
    rtos_stream *stream = &messages->stream;
    uint8_t data[8];
    for (unsigned i = 0; i < sizeof data; i++)
        data[i] = c->arg + i;
    int result;
    switch (c->what) {
    case call_stream_send:
        return woken ? rtos_stream_send_isr(stream, data, c->size, woken) : rtos_stream_send(stream, data, c->size, c->timeout);
    case call_messages_send:
        return woken ? rtos_messages_send_isr(messages, data, c->size, woken) : rtos_messages_send(messages, data, c->size, c->timeout);
    case call_stream_receive:
        result = woken ? rtos_stream_receive_isr(stream, data, c->size, woken) : rtos_stream_receive(stream, data, c->size, c->timeout);
        break;
    default:
        result = woken ? rtos_messages_receive_isr(messages, data, c->size, woken) : rtos_messages_receive(messages, data, c->size, c->timeout);
    }
    for (int i = 0; i < result; i++)
        c->value = c->value * 31 + data[i];
    return result;
}

static void run(void *arg);

static int create(unsigned n, unsigned priority)
{
    return rtos_task_create(&tasks[n], "random", run, (void *)n, priority, stacks[n], sizeof stacks[n]);
}

/* woken is null in a task. */
static int make(struct call *c, bool *woken)
{
    rtos_semaphore *semaphore = &semaphores[c->object % 2];
    rtos_mutex *mutex = &mutexes[c->object];
    rtos_atomic *word = &words[c->object % 2];
    uint32_t bits = 1 + c->arg % 15;
    void *block = &blocks[c->arg % 3 * BLOCK_WORDS + 1];
    switch (c->what) {
    case call_queue_send ... call_queue_typed_receive:
        return queue_call(c, woken);
    case call_stream_send ... call_messages_receive:
        return buffer_call(c, woken);
    case call_semaphore_give:
        return woken ? rtos_semaphore_give_isr(semaphore, woken) : rtos_semaphore_give(semaphore);
    case call_semaphore_take:
        return rtos_semaphore_take(semaphore, c->timeout);
    case call_mutex_lock:
    case call_robust_lock:
        return rtos_mutex_lock(mutex, c->timeout);
    case call_mutex_unlock:
    case call_robust_unlock:
        return rtos_mutex_unlock(mutex);
    case call_robust_consistent:
        return rtos_mutex_consistent(mutex);
    case call_robust_init:
        return rtos_mutex_init(mutex, mutex_flags[c->object]);
    case call_events_set:
        return woken ? rtos_events_set_isr(&events, bits, woken) : rtos_events_set(&events, bits);
    case call_events_clear:
        return rtos_events_clear(&events, bits);
    case call_events_wait:
        return rtos_events_wait(&events, bits, c->size % 4, &c->value, c->timeout);
    case call_pool_alloc: {
        int result = rtos_pool_alloc(&pool, &block, c->timeout);
        c->value = result == RTOS_OK ? ((uint64_t *)block - blocks) / BLOCK_WORDS : 0;
        return result;
    }
    case call_pool_free:
        return woken ? rtos_pool_free_isr(&pool, block, woken) : rtos_pool_free(&pool, block);
    case call_futex_wait:
        return rtos_futex_wait(word, c->size == 0, c->timeout);
    case call_futex_donate:
        return rtos_futex_wait_donate(word, 0, &tasks[c->size], c->timeout);
    case call_futex_wake:
        return woken ? rtos_futex_wake_isr(word, c->size % 3, woken) : rtos_futex_wake(word, c->size % 3);
    case call_yield:
        return rtos_yield();
    case call_sleep:
        return rtos_sleep(c->timeout);
    case call_priority:
        return rtos_task_set_priority(&tasks[c->size], 1 + c->arg % 4);
    case call_lock:
        return rtos_scheduler_lock();
    case call_unlock:
        return rtos_scheduler_unlock();
    case call_life_kill:
        return rtos_task_kill(&tasks[c->size]);
    default:
        return create(c->size, 1 + c->arg % 4);
    }
}

static void run(void *arg)
{
    for (struct call call;;)
        if (choose(&call, (unsigned)arg)) {
            record(&call, 'c');
            call.result = make(&call, NULL);
            record(&call, 'r');
        }
}

void BOARD_TIMER0_HANDLER(void)
{
    struct call call;
    bool woken = false;
    board_timer_stop(0);
    if (choose(&call, ISR)) {
        call.result = make(&call, &woken);
        call.woken = woken;
        record(&call, 'i');
        rtos_yield_from_isr(woken);
    }
    board_timer_start(0, 20 + below(ISR, 3000));
}

/* The tick, masked so that it is one step in the log. */
void BOARD_TIMER1_HANDLER(void)
{
    uint32_t saved = rtos_critical_enter();
    board_timer_stop(1);
    rtos_tick();
    unsigned interrupted = rtos_task_self()->base_priority ? rtos_task_self() - tasks : ISR;
    record(&(struct call){.who = interrupted}, 't');
    board_timer_start(1, 20 + below(ISR + 1, 12000));
    rtos_critical_exit(saved);
}

int main(void)
{
    static uint8_t storage[6][9];
    for (unsigned i = 0; i < TASKS + 2; i++)
        seeds[i] = (atoi(board_argument(1)) * 8 + i) * 2654435761u;
    for (const char *word; *(word = board_argument(logged + 2)); logged++)
        for (unsigned i = 0; i < CALL_COUNT && menu_size < sizeof menu; i++)
            if (strncmp(calls[i].name, word, strlen(word)) == 0)
                menu[menu_size++] = i;
    logged = 0;

    int failed = (menu_size == 0) | RTOS_TYPED_INIT(&deep) | RTOS_TYPED_INIT(&mailbox) |
                 rtos_semaphore_init(&semaphores[0], 0, 1) | rtos_semaphore_init(&semaphores[1], 0, 3) |
                 rtos_events_init(&events) | rtos_pool_init(&pool, blocks, 8, 3);
    for (unsigned i = 0; i < 8; i++)
        failed |= rtos_mutex_init(&mutexes[i], mutex_flags[i]);
    for (unsigned i = 0; i < 3; i++)
        failed |= rtos_stream_init(&buffers[i].stream, storage[i], 9, 4) |
                  rtos_messages_init(&buffers[i + 3], storage[i + 3], 9);
    for (unsigned i = 0; i < TASKS; i++)
        failed |= create(i, 1 + i / 2);
    if (failed)
        return 1;

    rtos_kernel.ticks = (rtos_ticks)-20; /* about to wrap */
    rtos_critical_enter();               /* until the start */
    board_irq_enable(BOARD_TIMER_IRQ(0), 0x80);
    board_irq_enable(BOARD_TIMER_IRQ(1), 0xFF);
    board_timer_start(0, 5000);
    board_timer_start(1, 5000);
    return rtos_start(0);
}
