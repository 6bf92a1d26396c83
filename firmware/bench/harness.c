/* What experiments are made with. Workers are started through an event group,
 * which no experiment measures. */
#include "bench.h"

static uint32_t seed;

MEASURED void bench_trial(const char *name, unsigned number)
{
    (void)name, (void)number;
    seed = 2463534242u;
}

MEASURED void bench_note(const char *name, uint32_t value)
{
    (void)name, (void)value;
}

MEASURED void bench_start(void)
{
}

MEASURED void bench_stop(void)
{
}

void bench_fail(const char *file, int line)
{
    board_printf("%s:%d: the experiment went wrong\n", file, line);
    board_exit(1);
}

MEASURED void bench_work(unsigned turns)
{
    for (volatile unsigned left = turns; left; left--)
        continue;
}

unsigned bench_random(unsigned limit)
{
    seed = seed * 1664525u + 1013904223u;
    return seed >> 16 & (limit - 1);
}

static struct worker {
    rtos_task task;
    void (*volatile job)(unsigned);
    RTOS_STACK(stack, 640);
} workers[BENCH_WORKERS];

static rtos_events starts;

static void serve(void *arg)
{
    unsigned worker = (unsigned)arg;
    for (;;) {
        OK(rtos_events_wait(&starts, 1u << worker, RTOS_EVENTS_CLEAR, NULL, RTOS_FOREVER));
        workers[worker].job(worker);
        workers[worker].job = NULL;
    }
}

void bench_spawn(unsigned worker, unsigned priority, void (*job)(unsigned))
{
    static const char names[BENCH_WORKERS][8] = {"worker0", "worker1", "worker2", "worker3",
                                                 "worker4", "worker5", "worker6", "worker7"};
    struct worker *w = &workers[worker];
    EXPECT(!w->job);
    w->job = job;
    if (rtos_task_get_state(&w->task) == RTOS_TASK_DEAD)
        OK(rtos_task_create(&w->task, names[worker], serve, (void *)worker, priority, w->stack, sizeof w->stack));
    OK(rtos_task_set_priority(&w->task, priority));
    OK(rtos_events_set(&starts, 1u << worker));
}

void bench_run_together(unsigned count, void (*job)(unsigned))
{
    OK(rtos_scheduler_lock());
    for (unsigned worker = 0; worker < count; worker++)
        bench_spawn(worker, BENCH_PRIORITY + 1, job);
    OK(rtos_scheduler_unlock());
    for (unsigned worker = 0; worker < count; worker++)
        EXPECT(!workers[worker].job);
}

void bench_cancel(void)
{
    for (struct worker *w = workers; w < workers + BENCH_WORKERS; w++)
        if (rtos_task_get_state(&w->task) != RTOS_TASK_DEAD) {
            OK(rtos_task_kill(&w->task));
            w->job = NULL;
        }
}

static void (*volatile on_timer)(void);

void bench_every(uint32_t cycles, void (*handler)(void))
{
    on_timer = handler;
    board_irq_enable(BOARD_TIMER_IRQ(0), RTOS_KERNEL_IRQ_PRIORITY);
    board_timer_start(0, cycles);
}

void BOARD_TIMER0_HANDLER(void)
{
    board_timer_acknowledge(0);
    on_timer();
}
