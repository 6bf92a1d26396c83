/* A blocking mutex against a spinlock. Two tasks take turns at the lock and a
 * bystander only works, all three in time slices. */
#include "bench.h"

#define SLICE 2003 /* cycles */
#define SLICES 150
#define PAUSE 512 /* turns of work between holds, at most */

static rtos_mutex mutex;
static rtos_atomic spinlock;
static rtos_events time_up;
static bool spins;
static unsigned hold, slices;
static volatile uint32_t holds, jobs;

static MEASURED void hold_lock(void)
{
    bench_work(hold);
    holds++;
}

static void locker(unsigned worker)
{
    (void)worker;
    for (;; bench_work(bench_random(PAUSE))) {
        if (spins) {
            while (rtos_atomic_load(&spinlock) || rtos_atomic_swap(&spinlock, 1))
                continue;
            hold_lock();
            rtos_atomic_swap(&spinlock, 0);
        } else {
            OK(rtos_mutex_lock(&mutex, RTOS_FOREVER));
            hold_lock();
            OK(rtos_mutex_unlock(&mutex));
        }
    }
}

static void bystander(unsigned worker)
{
    (void)worker;
    for (;; jobs++)
        bench_work(10);
}

static void on_slice(void)
{
    if (++slices < SLICES) {
        rtos_tick();
        return;
    }
    board_timer_stop(0);
    rtos_events_set_isr(&time_up, 1, NULL);
}

static void run(bool spinning)
{
    spins = spinning;
    slices = holds = jobs = spinlock = 0;
    OK(rtos_mutex_init(&mutex, RTOS_MUTEX_ROBUST)); /* so that it is free once its owner is killed */
    for (unsigned worker = 0; worker < 3; worker++)
        bench_spawn(worker, BENCH_PRIORITY + 1, worker ? locker : bystander);
    bench_trial(spinning ? "spinlock" : "blocking", hold);
    bench_every(SLICE, on_slice);
    OK(rtos_events_wait(&time_up, 1, RTOS_EVENTS_CLEAR, NULL, RTOS_FOREVER));
    bench_note("jobs", jobs);
    bench_note("holds", holds);
    bench_trial(NULL, 0);
    bench_cancel();
}

void experiment_spinlock(void)
{
    OK(rtos_task_set_priority(rtos_task_self(), BENCH_PRIORITY + 2));
    for (hold = 2; hold <= 2000; hold *= 10) {
        run(true);
        run(false);
    }
    OK(rtos_task_set_priority(rtos_task_self(), BENCH_PRIORITY));
}
