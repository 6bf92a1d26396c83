/* Objects with a counter in front, and what spinning does for them. */
#include "bench.h"

static rtos_light_semaphore signal_from_handler;

static void give_once(void)
{
    board_timer_stop(0);
    SPAN_START();
    OK(rtos_light_semaphore_give_isr(&signal_from_handler, NULL));
}

/* The span runs from the handler's give to the waiting task's next statement. */
static void await_handler(const char *name, int32_t spins)
{
    OK(rtos_light_semaphore_init(&signal_from_handler, 0, spins));
    bench_trial(name, 0);
    for (unsigned round = 0; round < ROUNDS; round++) {
        bench_every(800 + round, give_once);
        OK(rtos_light_semaphore_take(&signal_from_handler, RTOS_FOREVER));
        SPAN_STOP();
    }
}

void experiment_spin(void)
{
    await_handler("handler-spin", 1000);
    await_handler("handler-sleep", 0);
}

/* In each workload, tasks of one priority share an object for TURNS turns
 * each, and lose the core in one turn of four, as if a time slice ended. */
#define TASKS 4
#define SEATS 5
#define TURNS 50

static void use(void)
{
    bench_work(4);
    if (!bench_random(4))
        rtos_yield();
}

static rtos_benaphore benaphore;
static rtos_recursive_benaphore recursive_benaphore;
static rtos_auto_event batons[TASKS];
static rtos_rwlock rwlock;
static rtos_dining table;
static rtos_light_semaphore turns[SEATS];

static void with_benaphore(unsigned worker)
{
    (void)worker;
    REPEAT(TURNS) {
        OK(rtos_benaphore_lock(&benaphore, RTOS_FOREVER));
        use();
        OK(rtos_benaphore_unlock(&benaphore));
    }
}

static void with_recursive(unsigned worker)
{
    (void)worker;
    REPEAT(TURNS) {
        REPEAT(2)
            OK(rtos_recursive_benaphore_lock(&recursive_benaphore, RTOS_FOREVER));
        use();
        REPEAT(2)
            OK(rtos_recursive_benaphore_unlock(&recursive_benaphore));
    }
}

static void with_event(unsigned worker)
{
    REPEAT(TURNS) {
        OK(rtos_auto_event_wait(&batons[worker], RTOS_FOREVER));
        use();
        OK(rtos_auto_event_signal(&batons[(worker + 1) % TASKS]));
    }
}

static void with_rwlock(unsigned worker)
{
    for (unsigned turn = 0; turn < TURNS; turn++) {
        bool writes = (turn + worker) % 4 == 0;
        OK(writes ? rtos_rwlock_write_lock(&rwlock, RTOS_FOREVER) : rtos_rwlock_read_lock(&rwlock, RTOS_FOREVER));
        use();
        OK(writes ? rtos_rwlock_write_unlock(&rwlock) : rtos_rwlock_read_unlock(&rwlock));
    }
}

static void with_table(unsigned seat)
{
    REPEAT(TURNS) {
        OK(rtos_dining_begin(&table, seat));
        use();
        OK(rtos_dining_end(&table, seat));
    }
}

static void time_together(const char *name, unsigned number, unsigned tasks, void (*job)(unsigned))
{
    bench_trial(name, number);
    SPAN_START();
    bench_run_together(tasks, job);
    SPAN_STOP();
}

static void nothing(unsigned worker)
{
    (void)worker;
}

void experiment_lightweight(void)
{
    /* Trial 0 has a plain semaphore, 1 a lightweight one, 2 one that never spins. */
    static const int32_t spins[] = {RTOS_PLAIN_SEMAPHORE, RTOS_LOCK_SPINS, 0};
    bench_run_together(SEATS, nothing); /* so that no trial pays for creating them */
    for (unsigned kind = 0; kind < LENGTH(spins); kind++) {
        OK(rtos_benaphore_init(&benaphore, spins[kind]));
        OK(rtos_recursive_benaphore_init(&recursive_benaphore, spins[kind]));
        for (unsigned i = 0; i < TASKS; i++)
            OK(rtos_auto_event_init(&batons[i], spins[kind]));
        OK(rtos_auto_event_signal(&batons[0]));
        OK(rtos_rwlock_init(&rwlock, spins[kind]));
        OK(rtos_dining_init(&table, RTOS_DINING_MUTEX, turns, SEATS, spins[kind]));

        time_together("benaphore", kind, TASKS, with_benaphore);
        time_together("recursive benaphore", kind, TASKS, with_recursive);
        time_together("auto-reset event", kind, TASKS, with_event);
        time_together("read-write lock", kind, TASKS, with_rwlock);
        time_together("philosophers", kind, SEATS, with_table);
        OK(rtos_dining_init(&table, RTOS_DINING_LOCK_REDUCED, turns, SEATS, spins[kind]));
        time_together("philosophers, lock-reduced", kind, SEATS, with_table);
    }
}

/* Defines NAME_trials(). Trial 0 signals and then waits, 1 signals what is
 * signalled already, and 2 wakes a more urgent task. Trial 3 is a whole test:
 * four tasks each signal several times, wait, and work. */
#define EVENT_TRIALS(name, event, signal, wait)                 \
    static void name##_waiter(unsigned worker)                  \
    {                                                           \
        (void)worker;                                           \
        REPEAT(ROUNDS) {                                        \
            OK(wait(&event, RTOS_FOREVER));                     \
            SPAN_STOP();                                        \
        }                                                       \
    }                                                           \
    static void name##_worker(unsigned worker)                  \
    {                                                           \
        (void)worker;                                           \
        REPEAT(TURNS) {                                         \
            REPEAT(1 + bench_random(8))                         \
                OK(signal(&event));                             \
            OK(wait(&event, RTOS_FOREVER));                     \
            use();                                              \
        }                                                       \
    }                                                           \
    static void name##_trials(void)                             \
    {                                                           \
        REPEAT(ROUNDS) {                                        \
            bench_trial(#name "-event", 0);                     \
            SPAN_START();                                       \
            signal(&event);                                     \
            rtos_status status = wait(&event, RTOS_NO_WAIT);    \
            SPAN_STOP();                                        \
            OK(status);                                         \
            OK(signal(&event));                                 \
            bench_trial(#name "-event", 1);                     \
            SPAN_START();                                       \
            signal(&event);                                     \
            SPAN_STOP();                                        \
            OK(wait(&event, RTOS_NO_WAIT));                     \
        }                                                       \
        bench_trial(#name "-event", 2);                         \
        bench_spawn(0, BENCH_PRIORITY + 1, name##_waiter);      \
        REPEAT(ROUNDS) {                                        \
            SPAN_START();                                       \
            OK(signal(&event));                                 \
        }                                                       \
        bench_trial(NULL, 0);                                   \
        bench_run_together(TASKS, nothing);                     \
        time_together(#name "-event", 3, TASKS, name##_worker); \
    }

static rtos_auto_event auto_event;
static rtos_condvar_event condvar_event;

EVENT_TRIALS(semaphore, auto_event, rtos_auto_event_signal, rtos_auto_event_wait)
EVENT_TRIALS(condvar, condvar_event, rtos_condvar_event_signal, rtos_condvar_event_wait)

void experiment_event(void)
{
    OK(rtos_auto_event_init(&auto_event, RTOS_PLAIN_SEMAPHORE));
    OK(rtos_condvar_event_init(&condvar_event));
    semaphore_trials();
    condvar_trials();
}
