/* The calls that tasks make against each other. The host raises IRQ 0 once,
 * somewhere in attempt(), and that sets off a more urgent task: the rival.
 *
 * The first argument names the contest. For a lock, the second says what the rival does:
 *   contends  it wants the lock too
 *   releases  it has the lock, and lets go as the task goes to wait for ever
 *   late      likewise, or as the task's wait times out */
#include <string.h>

#include "board.h"
#include "rtos.h"
#include "rtos_sync.h"

#define EXPECT(condition) ((condition) ? (void)0 : failed(__LINE__))
#define OK(call) EXPECT((call) == RTOS_OK)

static void failed(int line)
{
    board_printf("rivals.c:%d fails\n", line);
    board_exit(1);
}

static rtos_task task, rival_task, third_task;
static rtos_mutex mutex, recursive, robust;
static rtos_semaphore semaphore, go;
static rtos_light_semaphore light, turns[3];
static rtos_futex_mutex futex;
static rtos_unfair_lock unfair;
static rtos_benaphore benaphore;
static rtos_recursive_benaphore nested;
static rtos_rwlock rwlock;
static rtos_dining table;

static bool is_rival(void) { return rtos_task_self() == &rival_task; }

#define LOCK(name, acquire, release)                                      \
    static rtos_status name##_lock(rtos_ticks ticks) { return acquire; } \
    static rtos_status name##_unlock(void) { return release; }

LOCK(mutex, rtos_mutex_lock(&mutex, ticks), rtos_mutex_unlock(&mutex))
LOCK(recursive, rtos_mutex_lock(&recursive, ticks) ?: rtos_mutex_lock(&recursive, 0),
     rtos_mutex_unlock(&recursive) ?: rtos_mutex_unlock(&recursive))
LOCK(semaphore, rtos_semaphore_take(&semaphore, ticks), rtos_semaphore_give(&semaphore))
LOCK(light, rtos_light_semaphore_take(&light, ticks), rtos_light_semaphore_give(&light))
LOCK(futex, rtos_futex_mutex_lock(&futex, ticks), rtos_futex_mutex_unlock(&futex))
LOCK(adaptive, rtos_futex_mutex_lock_adaptive(&futex, ticks), rtos_futex_mutex_unlock(&futex))
LOCK(unfair, rtos_unfair_lock_lock(&unfair, ticks), rtos_unfair_lock_unlock(&unfair))
LOCK(benaphore, rtos_benaphore_lock(&benaphore, ticks), rtos_benaphore_unlock(&benaphore))
LOCK(nested, rtos_recursive_benaphore_lock(&nested, ticks), rtos_recursive_benaphore_unlock(&nested))
LOCK(writer, rtos_rwlock_write_lock(&rwlock, ticks), rtos_rwlock_write_unlock(&rwlock))
LOCK(reader, rtos_rwlock_read_lock(&rwlock, ticks), rtos_rwlock_read_unlock(&rwlock))
LOCK(seat, ticks == RTOS_FOREVER ? rtos_dining_begin(&table, is_rival()) : rtos_dining_begin_within(&table, is_rival(), ticks),
     rtos_dining_end(&table, is_rival()))

static const struct lock {
    const char *name;
    struct side {
        rtos_status (*lock)(rtos_ticks), (*unlock)(void);
    } own, rival;
} locks[] = {
#define SIDE(name) {name##_lock, name##_unlock}
#define BOTH(name) {#name, SIDE(name), SIDE(name)}
    BOTH(mutex), BOTH(recursive), BOTH(semaphore), BOTH(light), BOTH(futex), BOTH(adaptive), BOTH(unfair),
    BOTH(benaphore), BOTH(nested), BOTH(writer), BOTH(seat), {"seat-reduced", SIDE(seat), SIDE(seat)},
    {"reader-writer", SIDE(reader), SIDE(writer)}, {"writer-reader", SIDE(writer), SIDE(reader)},
}, *lock;

static volatile int inside;

static rtos_status use(const struct side *side, rtos_ticks ticks)
{
    rtos_status status = side->lock(ticks);
    if (status == RTOS_OK) {
        EXPECT(++inside == 1);
        inside--;
        OK(side->unlock());
    }
    return status;
}

/* The other contests: a turn for each task, and a check of what they leave. */

typedef struct {
    uint32_t word[4];
} item;

static RTOS_TYPED_QUEUE(item, 2) typed;
static rtos_queue mailbox;
static rtos_fifo1 fifo1;
static rtos_fifo3 fifo3;
static rtos_stream stream;
static rtos_events events;
static rtos_pool pool;
static rtos_condvar condvar;
static rtos_condvar_event gate;
static rtos_auto_event event;
static rtos_atomic word;
static const item parcel = {{1, 2, 3, 4}};
static volatile int received;
static volatile bool flag;

static void unpack(bool arrived, const item *it, size_t size)
{
    EXPECT(!arrived || !memcmp(it, &parcel, size));
    received += arrived;
}

#define TURN(name, ...)      \
    static void name(void)   \
    {                        \
        item it = {{0}};     \
        (void)it;            \
        __VA_ARGS__;         \
    }

TURN(send, OK(rtos_queue_send(&typed.queue, &parcel, 0)))
TURN(send_typed, OK(RTOS_SEND(&typed, &parcel, 0)))
TURN(receive, unpack(!rtos_queue_receive(&typed.queue, &it, 0), &it, sizeof it))
TURN(overwrite, OK(rtos_queue_overwrite(&mailbox, &parcel)))
TURN(collect, unpack(!rtos_queue_receive(&mailbox, &it, 0), &it, sizeof it))
TURN(put1, OK(rtos_fifo1_put(&fifo1, 1)))
TURN(get1, unpack(!rtos_fifo1_get(&fifo1, it.word, 0), &it, 4))
TURN(put3, OK(rtos_fifo3_put(&fifo3, 1, 0)))
TURN(get3, unpack(!rtos_fifo3_get(&fifo3, it.word, 0), &it, 4))
TURN(wait3, unpack(!rtos_fifo3_get(&fifo3, it.word, RTOS_FOREVER), &it, 4))
TURN(write, EXPECT(rtos_stream_send(&stream, &parcel, sizeof it, 0) == sizeof it))
TURN(read, unpack(rtos_stream_receive(&stream, &it, sizeof it, 0) > 0, &it, sizeof it))
TURN(set_bit, OK(rtos_events_set(&events, 1)), OK(rtos_events_clear(&events, 2)))
TURN(wait_bit, received += !rtos_events_wait(&events, 1, RTOS_EVENTS_CLEAR, NULL, RTOS_FOREVER))
TURN(borrow, void *block; OK(rtos_pool_alloc(&pool, &block, RTOS_FOREVER)), OK(rtos_pool_free(&pool, block)),
     is_rival() ? received++ : 0)
TURN(await_flag, OK(rtos_mutex_lock(&mutex, RTOS_FOREVER));
     while (!flag) OK(rtos_condvar_wait(&condvar, &mutex, RTOS_FOREVER));
     OK(rtos_mutex_unlock(&mutex)), received++)
TURN(raise_flag, OK(rtos_mutex_lock(&mutex, RTOS_FOREVER)), flag = true, OK(rtos_mutex_unlock(&mutex)))
TURN(signal, raise_flag(), OK(rtos_condvar_signal(&condvar)))
TURN(broadcast, raise_flag(), OK(rtos_condvar_broadcast(&condvar)))
TURN(await_gate, received += !rtos_condvar_event_wait(&gate, RTOS_FOREVER))
TURN(open_gate, OK(rtos_condvar_event_signal(&gate)))
TURN(await_event, received += !rtos_auto_event_wait(&event, RTOS_FOREVER))
TURN(signal_event, OK(rtos_auto_event_signal(&event)))
TURN(donate, rtos_futex_wait_donate(&word, 0, &rival_task, RTOS_FOREVER), received += word)
TURN(wake, word = 1, rtos_futex_wake(&word, 1))
TURN(arrive, EXPECT(!flag), received++)
TURN(hold_off, OK(rtos_scheduler_lock()), flag = true, flag = false, OK(rtos_scheduler_unlock()), OK(rtos_yield()))
TURN(doze, rtos_ticks last = rtos_now(); OK(rtos_sleep_until(&last, 1)), OK(rtos_sleep(0)))
TURN(reprioritize, OK(rtos_task_set_priority(&task, 4)), OK(rtos_task_set_priority(&task, 1)))

static void third(void *unused)
{
    (void)unused;
    OK(rtos_mutex_lock(&robust, 0));
    rtos_sleep(RTOS_FOREVER);
}

static void create_and_kill(void)
{
    static RTOS_STACK(stack, 512);
    OK(rtos_task_create(&third_task, "third", third, NULL, 2, stack, sizeof stack));
    OK(rtos_task_kill(&third_task));
    EXPECT(rtos_mutex_lock(&robust, 0) == RTOS_OWNER_DIED);
    OK(rtos_mutex_consistent(&robust));
}

static const struct contest {
    const char *name;
    void (*own)(void), (*rival)(void), (*afterwards)(void);
} contests[] = {
    {"send", send, receive, receive}, {"send-typed", send_typed, receive, receive},
    {"receive", receive, send, receive}, {"overwrite", overwrite, collect, collect},
    {"fifo1", put1, get1, get1}, {"fifo3-put", put3, get3, get3}, {"fifo3-get", wait3, put3, get3},
    {"stream", write, read, read}, {"events", set_bit, wait_bit, NULL}, {"pool", borrow, borrow, NULL},
    {"condvar-wait", await_flag, signal, NULL}, {"condvar-broadcast", broadcast, await_flag, NULL},
    {"gate-wait", await_gate, open_gate, NULL}, {"gate-open", open_gate, await_gate, NULL},
    {"event", signal_event, await_event, NULL}, {"donate", donate, wake, NULL},
    {"scheduler", hold_off, arrive, NULL}, {"sleep", doze, arrive, NULL},
    {"priority", reprioritize, arrive, NULL}, {"life", create_and_kill, arrive, NULL},
}, *contest;

static bool holds, late;
static volatile bool rival_done;

void IRQ0_Handler(void)
{
    OK(rtos_semaphore_give_isr(&go, NULL));
}

static void rival(void *unused)
{
    (void)unused;
    if (holds)
        OK(lock->rival.lock(0));
    inside = holds;
    OK(rtos_semaphore_take(&go, RTOS_FOREVER));
    inside -= holds;
    if (contest)
        contest->rival();
    else
        OK(holds ? lock->rival.unlock() : use(&lock->rival, RTOS_FOREVER));
    rival_done = true;
    rtos_sleep(RTOS_FOREVER);
}

__attribute__((noipa)) void attempt(void)
{
    if (contest) {
        contest->own();
        return;
    }
    rtos_status status = use(&lock->own, late ? 1 : RTOS_FOREVER);
    EXPECT(status == RTOS_OK || (late && status == RTOS_ERR_TIMEOUT));
}

static void run(void *unused)
{
    (void)unused;
    if (late)
        rtos_sleep(1); /* so that the call begins early in a tick */
    attempt();
    while (!rival_done) {
    }
    if (lock) {
        OK(use(&lock->own, 0));
        OK(use(&lock->rival, 0));
    } else if (contest->afterwards) {
        contest->afterwards();
    }
    EXPECT(lock || received == 1);
    EXPECT(rtos_task_priority(&task) == 1);
    board_exit(0);
}

int main(void)
{
    static item slot, bytes;
    static uint32_t words[2][2];
    static RTOS_POOL_STORAGE(memory, 8, 1);
    static RTOS_STACK(stacks[2], 1024);
    const char *name = board_argument(1), *mode = board_argument(2);
    for (size_t i = 0; *mode && i < sizeof locks / sizeof *locks; i++)
        lock = strcmp(locks[i].name, name) ? lock : &locks[i];
    for (size_t i = 0; !*mode && i < sizeof contests / sizeof *contests; i++)
        contest = strcmp(contests[i].name, name) ? contest : &contests[i];
    EXPECT(lock || contest);
    late = !strcmp(mode, "late");
    holds = late || !strcmp(mode, "releases");

    EXPECT(!rtos_mutex_init(&recursive, RTOS_MUTEX_RECURSIVE) && !rtos_mutex_init(&robust, RTOS_MUTEX_ROBUST));
    EXPECT(!rtos_semaphore_init(&semaphore, 1, 1) && !rtos_semaphore_init_binary(&go));
    EXPECT(!rtos_light_semaphore_init(&light, 1, 2) && !rtos_benaphore_init(&benaphore, 2));
    EXPECT(!rtos_recursive_benaphore_init(&nested, 2) && !rtos_rwlock_init(&rwlock, 2) && !rtos_auto_event_init(&event, 2));
    OK(rtos_dining_init(&table, strcmp(name, "seat") ? RTOS_DINING_LOCK_REDUCED : RTOS_DINING_MUTEX, turns, 3, 2));
    EXPECT(!RTOS_TYPED_INIT(&typed) && !rtos_queue_init(&mailbox, &slot, sizeof slot, 1));
    EXPECT(!rtos_fifo1_init(&fifo1, words[0], 2) && !rtos_fifo3_init(&fifo3, words[1], 2));
    EXPECT(!rtos_stream_init(&stream, &bytes, sizeof bytes, 1) && !rtos_pool_init(&pool, memory, 8, 1));
    OK(rtos_task_create(&task, "task", run, NULL, 1, stacks[0], sizeof stacks[0]));
    OK(rtos_task_create(&rival_task, "rival", rival, NULL, 3, stacks[1], sizeof stacks[1]));
    board_irq_enable(0, 0xC0);
    return rtos_start(late || !strcmp(name, "sleep") ? 3000 : 0);
}
