/* Each blocking call of the kernel, and the call with which a handler ends its
 * wait. The host raises IRQ 0 once, somewhere in attempt(). Each release by the
 * handler must let exactly one attempt succeed, and every item must arrive
 * once and whole.
 *
 * The first argument names the pair, and the second when the interrupt comes:
 *   forever  as the task goes to wait, with no tick to rescue it
 *   timeout  likewise, or as its wait times out
 *   ready    as it takes the fast path, after an earlier release */
#include <string.h>

#include "board.h"
#include "rtos.h"
#include "rtos_sync.h"

#define EXPECT(condition) ((condition) ? (void)0 : failed(__LINE__))

static void failed(int line)
{
    board_printf("races.c:%d fails\n", line);
    board_exit(1);
}

typedef struct {
    uint32_t word[4];
} item;

static RTOS_TYPED_QUEUE(item, 2) typed;
static rtos_queue *const queue = &typed.queue;
static rtos_queue mailbox;
static rtos_semaphore semaphore;
static rtos_events events;
static rtos_stream stream;
static rtos_messages messages;
static rtos_pool pool;
static rtos_atomic word;
static rtos_light_semaphore light;
static rtos_auto_event event;
static rtos_fifo1 fifo1;
static rtos_fifo2 fifo2;

static void *blocks[2];
static unsigned freed;
static bool woken;
static volatile bool flag;

/* Items are numbered from 0; arrived has a bit for each. */
static volatile uint32_t sent, arrived;

static item *next(item *it)
{
    *it = (item){{sent, ~sent, sent + 7, sent << 8}};
    return it;
}

static void arrive(uint32_t n)
{
    EXPECT(n < 8 && !(arrived >> n & 1));
    arrived |= 1u << n;
}

/* Each takes the result of a call, and keeps the books if that succeeded. */
static rtos_status put(int result)
{
    sent += result >= 0;
    return result < 0 ? result : RTOS_OK;
}

static rtos_status got(int result, const item *it)
{
    if (result < 0)
        return result;
    uint32_t n = it->word[0];
    EXPECT(it->word[1] == ~n && it->word[2] == n + 7 && it->word[3] == n << 8);
    arrive(n);
    return RTOS_OK;
}

static rtos_status got_word(int result, const item *it)
{
    if (result == RTOS_OK)
        arrive(it->word[0]);
    return result;
}

/* Every call is a function of one shape, with an item to work in. */
#define CALL(name, ...)                       \
    static rtos_status name(rtos_ticks ticks) \
    {                                         \
        item storage, *it = &storage;         \
        (void)it, (void)ticks;                \
        return __VA_ARGS__;                   \
    }

CALL(send, put(rtos_queue_send(queue, next(it), ticks)))
CALL(send_front, put(rtos_queue_send_front(queue, next(it), ticks)))
CALL(send_typed, (next(it), put(RTOS_SEND(&typed, it, ticks))))
CALL(send_isr, put(rtos_queue_send_isr(queue, next(it), &woken)))
CALL(send_front_isr, put(rtos_queue_send_front_isr(queue, next(it), &woken)))
CALL(receive, got(rtos_queue_receive(queue, it, ticks), it))
CALL(receive_typed, got(RTOS_RECEIVE(&typed, it, ticks), it))
CALL(receive_isr, got(rtos_queue_receive_isr(queue, it, &woken), it))
CALL(read_mailbox, got(rtos_queue_receive(&mailbox, it, ticks), it))
CALL(overwrite_isr, put(rtos_queue_overwrite_isr(&mailbox, next(it), &woken)))
CALL(take, rtos_semaphore_take(&semaphore, ticks))
CALL(give_isr, rtos_semaphore_give_isr(&semaphore, &woken))
CALL(events_wait, rtos_events_wait(&events, 6, RTOS_EVENTS_ALL | RTOS_EVENTS_CLEAR, NULL, ticks))
CALL(events_set_isr, rtos_events_set_isr(&events, 6, &woken))
CALL(stream_send, put(rtos_stream_send(&stream, next(it), sizeof *it, ticks)))
CALL(stream_send_isr, put(rtos_stream_send_isr(&stream, next(it), sizeof *it, &woken)))
CALL(stream_receive, got(rtos_stream_receive(&stream, it, sizeof *it, ticks), it))
CALL(stream_receive_isr, got(rtos_stream_receive_isr(&stream, it, sizeof *it, &woken), it))
CALL(message_send, put(rtos_messages_send(&messages, next(it), sizeof *it, ticks)))
CALL(message_send_isr, put(rtos_messages_send_isr(&messages, next(it), sizeof *it, &woken)))
CALL(message_receive, got(rtos_messages_receive(&messages, it, sizeof *it, ticks), it))
CALL(message_receive_isr, got(rtos_messages_receive_isr(&messages, it, sizeof *it, &woken), it))
CALL(alloc, rtos_pool_alloc(&pool, (void **)it, ticks))
CALL(free_isr, rtos_pool_free_isr(&pool, blocks[freed++], &woken))
CALL(futex_wake_isr, (word = 1, rtos_futex_wake_isr(&word, 1, &woken) < 0))
CALL(light_take, rtos_light_semaphore_take(&light, ticks))
CALL(light_give_isr, rtos_light_semaphore_give_isr(&light, &woken))
CALL(event_wait, rtos_auto_event_wait(&event, ticks))
CALL(event_signal_isr, rtos_auto_event_signal_isr(&event, &woken))
CALL(fifo1_get, got_word(rtos_fifo1_get(&fifo1, it->word, ticks), it))
CALL(fifo1_put_isr, put(rtos_fifo1_put_isr(&fifo1, sent, &woken)))
CALL(fifo2_get, got_word(rtos_fifo2_get(&fifo2, it->word, ticks), it))
CALL(fifo2_put_isr, put(rtos_fifo2_put_isr(&fifo2, sent, &woken)))
/* The mistake, to show that this program can fail: the word never changes. */
CALL(flag_wait, flag ? RTOS_OK : rtos_futex_wait(&word, 0, ticks))
CALL(flag_wake_isr, (flag = true, rtos_futex_wake_isr(&word, 1, &woken) < 0))

static rtos_status peek(rtos_ticks ticks)
{
    item it;
    rtos_status result = rtos_queue_peek(queue, &it, ticks);
    if (result == RTOS_OK)
        EXPECT(rtos_queue_receive(queue, &(item){0}, RTOS_NO_WAIT) == RTOS_OK);
    return got(result, &it);
}

static rtos_status futex_wait(rtos_ticks ticks)
{
    rtos_status result = rtos_futex_wait(&word, 0, ticks);
    if (result != RTOS_OK && result != RTOS_ERR_CHANGED)
        return result;
    EXPECT(word == 1);
    word = 0;
    return RTOS_OK;
}

typedef rtos_status call(rtos_ticks);

static const struct pair {
    const char *name;
    call *wait, *release;
    call *drain; /* if set, the task sends, and begins by filling the object */
} pairs[] = {
    {"receive", receive, send_isr, NULL},
    {"receive-front", receive, send_front_isr, NULL},
    {"receive-typed", receive_typed, send_isr, NULL},
    {"peek", peek, send_isr, NULL},
    {"mailbox", read_mailbox, overwrite_isr, NULL},
    {"send", send, receive_isr, receive},
    {"send-front", send_front, receive_isr, receive},
    {"send-typed", send_typed, receive_isr, receive},
    {"semaphore", take, give_isr, NULL},
    {"events", events_wait, events_set_isr, NULL},
    {"stream-receive", stream_receive, stream_send_isr, NULL},
    {"stream-send", stream_send, stream_receive_isr, stream_receive},
    {"message-receive", message_receive, message_send_isr, NULL},
    {"message-send", message_send, message_receive_isr, message_receive},
    {"pool", alloc, free_isr, NULL},
    {"futex", futex_wait, futex_wake_isr, NULL},
    {"light-semaphore", light_take, light_give_isr, NULL},
    {"auto-event", event_wait, event_signal_isr, NULL},
    {"fifo1", fifo1_get, fifo1_put_isr, NULL},
    {"fifo2", fifo2_get, fifo2_put_isr, NULL},
    {"flag", flag_wait, flag_wake_isr, NULL},
}, *pair;

static volatile unsigned releases;
static bool timed, ready;

void IRQ0_Handler(void)
{
    woken = false;
    EXPECT(pair->release(RTOS_NO_WAIT) == RTOS_OK);
    releases++;
    rtos_yield_from_isr(woken);
}

__attribute__((noipa)) rtos_status attempt(rtos_ticks ticks)
{
    return pair->wait(ticks);
}

static void race(void *unused)
{
    (void)unused;
    while (pair->drain && pair->wait(RTOS_NO_WAIT) == RTOS_OK) {
    }
    if (ready)
        board_irq_pend(0);
    if (timed)
        rtos_sleep(1); /* so that the call begins early in a tick */
    rtos_status result = attempt(timed ? 1 : RTOS_FOREVER);
    EXPECT(result == RTOS_OK || (timed && result == RTOS_ERR_TIMEOUT));
    while (releases < 1u + ready) {
    }
    for (unsigned done = result == RTOS_OK; done < releases; done++)
        EXPECT(pair->wait(RTOS_NO_WAIT) == RTOS_OK);
    EXPECT(pair->wait == flag_wait || pair->wait(RTOS_NO_WAIT) == RTOS_ERR_TIMEOUT);
    while (pair->drain && pair->drain(RTOS_NO_WAIT) == RTOS_OK) {
    }
    EXPECT(arrived == (1u << sent) - 1);
    board_exit(0);
}

int main(void)
{
    static item slot, bytes[2];
    static uint8_t framed[2 * RTOS_MESSAGE_BYTES(sizeof(item))];
    static uint32_t words[2][2];
    static RTOS_POOL_STORAGE(memory, 8, 2);
    EXPECT(!RTOS_TYPED_INIT(&typed) && !rtos_queue_init(&mailbox, &slot, sizeof slot, 1));
    EXPECT(!rtos_semaphore_init(&semaphore, 0, 2) && !rtos_events_init(&events));
    EXPECT(!rtos_stream_init(&stream, bytes, sizeof bytes, sizeof(item)));
    EXPECT(!rtos_messages_init(&messages, framed, sizeof framed) && !rtos_pool_init(&pool, memory, 8, 2));
    EXPECT(!rtos_pool_alloc(&pool, &blocks[0], 0) && !rtos_pool_alloc(&pool, &blocks[1], 0));
    EXPECT(!rtos_light_semaphore_init(&light, 0, 2) && !rtos_auto_event_init(&event, 2));
    EXPECT(!rtos_fifo1_init(&fifo1, words[0], 2) && !rtos_fifo2_init(&fifo2, words[1], 2));

    for (pair = pairs; strcmp(pair->name, board_argument(1));)
        EXPECT(++pair < pairs + sizeof pairs / sizeof *pairs);
    timed = !strcmp(board_argument(2), "timeout");
    ready = !strcmp(board_argument(2), "ready");

    static rtos_task task;
    static RTOS_STACK(stack, 1024);
    EXPECT(!rtos_task_create(&task, "racer", race, NULL, 1, stack, sizeof stack));
    board_irq_enable(0, 0xC0);
    return rtos_start(timed ? 3000 : 0);
}
