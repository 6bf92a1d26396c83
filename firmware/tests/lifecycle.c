/* Killing a task that was woken, fair turns, stacks, hooks and newlib's locks. */
#include <stdlib.h>

static void before_start(void);
#define BEFORE_START before_start
#include "check.h"
#include "rtos_sync.h"

static rtos_queue queue;
static rtos_semaphore semaphore;
static rtos_mutex mutex;
static rtos_events events;
static rtos_pool pool;

static volatile unsigned ticks_seen, idles_seen;
static volatile rtos_status reported;
static rtos_task *volatile culprit;

void rtos_tick_hook(void) { ticks_seen++; }
void rtos_idle_hook(void) { idles_seen++; }

void rtos_error_hook(rtos_status error, rtos_task *task)
{
    reported = error;
    culprit = task;
}

/* A HAL starts its tick long before the kernel. */
static void before_start(void)
{
    rtos_tick();
    CHECK(ticks_seen == 1 && rtos_now() == 0);
}

static void hooks_are_called(void)
{
    ticks_seen = idles_seen = 0;
    OK(rtos_sleep(3));
    CHECK(ticks_seen == 3 && idles_seen >= 3);
    OK(reported);
}

static uint32_t word;
static void *block;

TASK(waiter)
{
    switch (arg) {
    case 0: OK(rtos_queue_receive(&queue, &word, RTOS_FOREVER)); break;
    case 1: OK(rtos_semaphore_take(&semaphore, RTOS_FOREVER)); break;
    case 2: OK(rtos_mutex_lock(&mutex, RTOS_FOREVER)); break;
    case 3: OK(rtos_events_wait(&events, 3, RTOS_EVENTS_CLEAR, NULL, RTOS_FOREVER)); break;
    default: OK(rtos_pool_alloc(&pool, &block, RTOS_FOREVER));
    }
}

static void a_woken_task_that_is_killed_gives_back(void)
{
    static uint32_t slots[2];
    static RTOS_POOL_STORAGE(blocks, 8, 1);
    void *mine;
    uint32_t first = 7, second = 8;
    OK(rtos_queue_init(&queue, slots, 4, 2));
    OK(rtos_semaphore_init_binary(&semaphore));
    OK(rtos_pool_init(&pool, blocks, 8, 1));
    OK(rtos_pool_alloc(&pool, &mine, 0));
    OK(rtos_mutex_lock(&mutex, 0));
    for (int i = 0; i < 5; i++)
        spawn(waiter, MINE - 1, i);
    OK(rtos_sleep(1));
    OK(rtos_queue_send(&queue, &first, 0));
    OK(rtos_queue_send(&queue, &second, 0));
    OK(rtos_semaphore_give(&semaphore));
    OK(rtos_mutex_unlock(&mutex));
    OK(rtos_events_set(&events, 5));
    OK(rtos_pool_free(&pool, mine));
    for (int i = 0; i < 5; i++)
        OK(rtos_task_kill(&spawned[i]));
    OK(rtos_queue_receive(&queue, &first, 0));
    OK(rtos_queue_receive(&queue, &second, 0));
    CHECK(first == 7 && second == 8);
    OK(rtos_semaphore_take(&semaphore, 0));
    CHECK(!mutex.owner && rtos_events_get(&events) == 5 && rtos_pool_available(&pool) == 1);
}

TASK(keeper)
{
    OK(rtos_semaphore_take(&semaphore, RTOS_FOREVER));
    for (;;) {
    }
}

static void one_that_has_run_since_does_not(void)
{
    rtos_task *task = spawn(keeper, MINE - 1, 0);
    OK(rtos_sleep(1));
    OK(rtos_semaphore_give(&semaphore));
    OK(rtos_sleep(1));
    OK(rtos_task_kill(task));
    CHECK_EQ(rtos_semaphore_count(&semaphore), 0);
}

static volatile uint32_t progress[2];

TASK(worker)
{
    for (;;)
        progress[arg]++;
}

/* The tick always finds this task running, and never a worker. */
static void equals_take_turns_under_a_more_urgent_task(void)
{
    OK(rtos_semaphore_init_binary(&semaphore));
    spawn(worker, MINE - 1, 0);
    spawn(worker, MINE - 1, 1);
    for (int i = 0; i < 4; i++) {
        board_irq_enable(BOARD_TIMER_IRQ(0), RTOS_KERNEL_IRQ_PRIORITY);
        board_timer_start(0, TICK_CYCLES / 4);
        OK(rtos_semaphore_take(&semaphore, RTOS_FOREVER));
        for (rtos_ticks now = rtos_now(); now == rtos_now();) {
        }
    }
    CHECK(progress[0] && progress[1]);
}

void BOARD_TIMER0_HANDLER(void)
{
    board_timer_stop(0);
    rtos_semaphore_give_isr(&semaphore, NULL);
}

static uint32_t stack_at_entry;

static void records_its_stack(UNUSED void *arg)
{
    stack_at_entry = (uintptr_t)__builtin_dwarf_cfa();
}

static void any_stack_is_aligned_to_8_bytes(void)
{
    static rtos_task task;
    static RTOS_STACK(stack, 520);
    for (unsigned spare = 0; spare < 8; spare++) {
        stack_at_entry = 1;
        OK(rtos_task_create(&task, "odd", records_its_stack, NULL, MINE + 1, stack, 512 + spare));
        CHECK_EQ(stack_at_entry, (uintptr_t)stack + 512);
    }
}

TASK(overrunner)
{
    *(uint32_t *)rtos_task_self()->stack = 0;
    while (arg)
        continue;
    rtos_semaphore_take(&semaphore, RTOS_FOREVER);
}

static void an_overrun_stack_is_reported(void)
{
    rtos_task *waits = spawn(overrunner, MINE + 1, 0);
    CHECK(reported == RTOS_ERR_STACK && culprit == waits);
    rtos_task *spins = spawn(overrunner, MINE - 1, 1);
    OK(rtos_sleep(1));
    CHECK(reported == RTOS_ERR_STACK && culprit == spins);
}

static void allocate(UNUSED bool *woken)
{
    void *volatile memory = malloc(8);
    free(memory);
}

/* newlib calls this with its lock held. */
void *_sbrk(int more)
{
    static uint64_t heap[64];
    static int used;
    note(rtos_kernel.locks ? 'L' : 'u');
    used += more;
    return (char *)heap + used - more;
}

static void malloc_holds_off_other_tasks(void)
{
    allocate(NULL);
    CHECK(notes[0] == 'L' && !rtos_kernel.locks);
    noted = 0;
    reported = RTOS_OK;
    in_isr(allocate);
    CHECK_EQ(reported, RTOS_ERR_ISR);
}

static rtos_light_semaphore light;
static rtos_auto_event event;
static rtos_fifo1 fifo;

TASK(sleeper)
{
    OK(arg ? rtos_light_semaphore_take(&light, RTOS_FOREVER) : rtos_auto_event_wait(&event, RTOS_FOREVER));
    note('w');
}

static void calls_from_too_high(bool *woken)
{
    CHECK_EQ(rtos_light_semaphore_give_isr(&light, woken), RTOS_ERR_ISR);
    CHECK_EQ(rtos_light_semaphore_take(&light, 0), RTOS_ERR_ISR);
    CHECK_EQ(rtos_auto_event_signal_isr(&event, woken), RTOS_ERR_ISR);
    CHECK_EQ(rtos_auto_event_wait(&event, 0), RTOS_ERR_ISR);
    CHECK_EQ(rtos_fifo1_put_isr(&fifo, 1, NULL), RTOS_ERR_ISR);
    CHECK_EQ(rtos_semaphore_give(&semaphore), RTOS_ERR_ISR);
    CHECK_EQ(rtos_queue_send_isr(&queue, &word, woken), RTOS_ERR_ISR);
}

static void a_too_urgent_handler_changes_nothing(void)
{
    static uint32_t slots[2];
    if (__ARM_ARCH_ISA_THUMB < 2) /* ARMv6-M masks them all */
        return;
    OK(rtos_light_semaphore_init(&light, 0, 0));
    OK(rtos_auto_event_init(&event, 0));
    OK(rtos_fifo1_init(&fifo, slots, 2));
    spawn(sleeper, MINE + 1, 0);
    spawn(sleeper, MINE + 1, 1);
    reported = RTOS_OK;
    in_urgent_isr(calls_from_too_high);
    CHECK_EQ(reported, RTOS_ERR_ISR);
    CHECK_NOTES("");
    OK(rtos_light_semaphore_give(&light));
    OK(rtos_auto_event_signal(&event));
    CHECK_NOTES("ww");
    CHECK_EQ(fifo.ring.puts, 0);
}

static rtos_fifo3 fifo3;
static rtos_condvar_event gate;

TASK(user)
{
    if (arg)
        OK(rtos_condvar_event_wait(&gate, RTOS_FOREVER));
    else
        OK(rtos_fifo3_put(&fifo3, 2, RTOS_FOREVER));
    note('u');
}

static void an_object_in_use_is_not_initialised(void)
{
    static uint32_t slot;
    static rtos_benaphore lock;
    OK(rtos_fifo3_init(&fifo3, &slot, 1));
    OK(rtos_fifo3_put(&fifo3, 1, 0));
    OK(rtos_benaphore_init(&lock, 0));
    OK(rtos_benaphore_lock(&lock, 0));
    spawn(user, MINE + 1, 0);
    spawn(user, MINE + 1, 1);
    CHECK_EQ(rtos_fifo3_init(&fifo3, &slot, 1), RTOS_ERR_BUSY);
    CHECK_EQ(rtos_condvar_event_init(&gate), RTOS_ERR_BUSY);
    CHECK_EQ(rtos_benaphore_init(&lock, 0), RTOS_ERR_BUSY);
    OK(rtos_fifo3_get(&fifo3, &word, 0));
    OK(rtos_condvar_event_signal(&gate));
    CHECK_EQ(word, 1);
    CHECK_NOTES("uu");
}

RUN(hooks_are_called, a_woken_task_that_is_killed_gives_back, one_that_has_run_since_does_not,
    equals_take_turns_under_a_more_urgent_task, any_stack_is_aligned_to_8_bytes, an_overrun_stack_is_reported,
    malloc_holds_off_other_tasks, a_too_urgent_handler_changes_nothing, an_object_in_use_is_not_initialised)
