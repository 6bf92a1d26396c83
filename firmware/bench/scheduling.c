/* Switching, wait lists and lost wake-ups. */
#include "bench.h"

/* Each span starts in one task and stops in the other. */
static void take_turns(unsigned worker)
{
    (void)worker;
    REPEAT(ROUNDS) {
        SPAN_START();
        rtos_yield();
        SPAN_STOP();
    }
}

static rtos_semaphore baton;

/* Spans run from a give until this task runs, or from its wait until the other does. */
static void await_baton(unsigned blocking)
{
    REPEAT(ROUNDS) {
        if (blocking)
            SPAN_START();
        rtos_semaphore_take(&baton, RTOS_FOREVER);
        if (!blocking)
            SPAN_STOP();
    }
}

void experiment_switch(void)
{
    bench_trial("yield", 0);
    bench_run_together(2, take_turns);

    OK(rtos_semaphore_init_binary(&baton));
    bench_trial("preempt", 0);
    bench_spawn(0, BENCH_PRIORITY + 1, await_baton);
    REPEAT(ROUNDS) {
        SPAN_START();
        rtos_semaphore_give(&baton);
    }
    bench_trial(NULL, 0);
    bench_spawn(1, BENCH_PRIORITY + 1, await_baton);
    bench_trial("block", 0);
    REPEAT(ROUNDS - 1) {
        rtos_semaphore_give(&baton);
        SPAN_STOP();
    }
    bench_trial(NULL, 0);
    OK(rtos_semaphore_give(&baton));
}

static rtos_semaphore crowded;

static void join_the_crowd(unsigned worker)
{
    bench_trial("waiters", worker);
    OK(rtos_semaphore_take(&crowded, 1000 + worker));
}

/* Each newcomer belongs at the far end of the wait list and of the timeouts. */
void experiment_waiters(void)
{
    OK(rtos_semaphore_init(&crowded, 0, 1));
    for (unsigned worker = 0; worker < BENCH_WORKERS; worker++) {
        bench_spawn(worker, BENCH_PRIORITY + BENCH_WORKERS - worker, join_the_crowd);
        bench_trial(NULL, 0);
    }
    REPEAT(BENCH_WORKERS)
        OK(rtos_semaphore_give(&crowded));
}

/* The host raises IRQ 0 at each cycle of await_flag() or await_counter() in
 * turn. With no tick, a task that misses it sleeps for ever. */
static volatile bool flag;
static rtos_atomic bell; /* never changes, so a wake is not remembered */
static rtos_semaphore counter;

void IRQ0_Handler(void)
{
    flag = true;
    rtos_futex_wake_isr(&bell, 1, NULL);
    rtos_semaphore_give_isr(&counter, NULL);
}

static MEASURED void await_flag(void)
{
    if (!flag)
        OK(rtos_futex_wait(&bell, 0, RTOS_FOREVER));
}

static MEASURED void await_counter(void)
{
    OK(rtos_semaphore_take(&counter, RTOS_FOREVER));
}

static void await(void (*how)(void))
{
    OK(rtos_semaphore_init_binary(&counter));
    board_irq_enable(0, RTOS_KERNEL_IRQ_PRIORITY);
    how();
    board_exit(0);
}

void experiment_wake_flag(void)
{
    await(await_flag);
}

void experiment_wake_counter(void)
{
    await(await_counter);
}
