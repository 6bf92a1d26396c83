/* The experiments behind `rtosemu validate`. The firmware only does things:
 * all timing and every verdict is the host's, in internal/features/claims. */
#ifndef BENCH_H
#define BENCH_H

#include "board.h"
#include "rtos_sync.h"

/* A function that the host finds by name, so it must stay one. */
#define MEASURED __attribute__((noipa))

/* How often a short operation is repeated. */
#define ROUNDS 8
#define REPEAT(times) for (unsigned left_ = (times); left_; left_--)

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* Ends the run with a failure unless the condition is true. */
#define EXPECT(condition) ((condition) ? (void)0 : bench_fail(__FILE__, __LINE__))
#define OK(call) EXPECT((call) == RTOS_OK)
__attribute__((noreturn)) void bench_fail(const char *file, int line);

/* These four do nothing; the host watches their calls. What is measured after
 * bench_trial() is filed under its name and number, or dropped for a null name. */
void bench_trial(const char *name, unsigned number);
void bench_note(const char *name, uint32_t value);
void bench_start(void);
void bench_stop(void);

/* A span lasts from the return of bench_start() to the call of bench_stop(),
 * in whichever task or handler. The barrier prevents a tail call. */
#define SPAN_START() do { bench_start(); RTOS_BARRIER(); } while (0)
#define SPAN_STOP() do { bench_stop(); RTOS_BARRIER(); } while (0)

/* Experiments run in a task of this priority, with no tick. */
#define BENCH_PRIORITY 1
#define BENCH_WORKERS 8

/* Has a worker task run job(worker), at once unless something more urgent runs. */
void bench_spawn(unsigned worker, unsigned priority, void (*job)(unsigned));

/* Runs job on `count` workers of one priority, to the end. */
void bench_run_together(unsigned count, void (*job)(unsigned));

/* Ends every worker, whatever it is doing. */
void bench_cancel(void);

/* Calls handler from an interrupt every `cycles`, until board_timer_stop(0). */
void bench_every(uint32_t cycles, void (*handler)(void));

/* Keeps the core busy. */
void bench_work(unsigned turns);

/* The same sequence in every trial, below `limit`, which is a power of two. */
unsigned bench_random(unsigned limit);

void experiment_queue(void);
void experiment_phases(void);
void experiment_semaphore(void);
void experiment_waiters(void);
void experiment_switch(void);
void experiment_mutex(void);
void experiment_inheritance(void);
void experiment_futex(void);
void experiment_spin(void);
void experiment_lightweight(void);
void experiment_event(void);
void experiment_fifo(void);
void experiment_spinlock(void);
void experiment_wake_flag(void);
void experiment_wake_counter(void);

#endif
