/* Mutexes of the kernel and locks built on its futex. */
#include "bench.h"

enum { MIDDLE = BENCH_PRIORITY + 1, URGENT = BENCH_PRIORITY + BENCH_WORKERS };

/* Defines NAME_alone(), which locks and unlocks with nobody else about, and
 * NAME_contended(), in which an urgent task finds the lock held by this one,
 * which lets go as soon as it runs again. */
#define LOCK_TRIALS(name, object, lock, unlock)          \
    static void name##_visit(unsigned worker)            \
    {                                                    \
        (void)worker;                                    \
        OK(lock(&object, RTOS_FOREVER));                 \
        OK(unlock(&object));                             \
    }                                                    \
    static void name##_alone(void)                       \
    {                                                    \
        bench_trial(#name, 0);                           \
        REPEAT(ROUNDS)                                   \
            name##_visit(0);                             \
    }                                                    \
    static void name##_contended(void)                   \
    {                                                    \
        REPEAT(ROUNDS) {                                 \
            bench_trial(NULL, 0);                        \
            OK(lock(&object, RTOS_FOREVER));             \
            bench_trial(#name "-contended", 0);          \
            bench_spawn(0, URGENT, name##_visit);        \
            OK(unlock(&object));                         \
        }                                                \
    }

static rtos_mutex plain, recursive;
static rtos_futex_mutex word;
static rtos_unfair_lock donating;

LOCK_TRIALS(mutex, plain, rtos_mutex_lock, rtos_mutex_unlock)
LOCK_TRIALS(futex, word, rtos_futex_mutex_lock, rtos_futex_mutex_unlock)
LOCK_TRIALS(adaptive, word, rtos_futex_mutex_lock_adaptive, rtos_futex_mutex_unlock)
LOCK_TRIALS(unfair, donating, rtos_unfair_lock_lock, rtos_unfair_lock_unlock)

static MEASURED void empty_call(void)
{
}

static MEASURED void compare_and_swap(rtos_atomic *lock)
{
    int32_t expected = 0;
    RTOSEMU_BEGIN("compare-and-swap");
    bool won = rtos_atomic_cas(lock, &expected, 1);
    RTOSEMU_END("compare-and-swap");
    EXPECT(won);
}

static void relock(unsigned depth)
{
    bench_trial("recursive", depth);
    REPEAT(ROUNDS) {
        OK(rtos_mutex_lock(&recursive, RTOS_FOREVER));
        OK(rtos_mutex_unlock(&recursive));
    }
    bench_trial(NULL, 0);
}

void experiment_mutex(void)
{
    mutex_alone();
    REPEAT(ROUNDS) {
        rtos_atomic lock = 0;
        compare_and_swap(&lock);
        empty_call();
    }
    mutex_contended();

    OK(rtos_mutex_init(&recursive, RTOS_MUTEX_RECURSIVE));
    relock(1);
    OK(rtos_mutex_lock(&recursive, RTOS_FOREVER));
    relock(2);
    OK(rtos_mutex_unlock(&recursive));
}

void experiment_futex(void)
{
    futex_alone();
    futex_contended();
    adaptive_alone();
    adaptive_contended();
    unfair_alone();
    unfair_contended();
}

/* Link i holds chain[i + 1] and waits for chain[i]; this task holds chain[0]. */
static rtos_mutex chain[RTOS_CHAIN_LIMIT];
static rtos_mutex *wanted;

static void link(unsigned i)
{
    OK(rtos_mutex_lock(&chain[i + 1], RTOS_FOREVER));
    OK(rtos_mutex_lock(&chain[i], RTOS_FOREVER));
    OK(rtos_mutex_unlock(&chain[i]));
    OK(rtos_mutex_unlock(&chain[i + 1]));
}

static void want(unsigned worker)
{
    (void)worker;
    OK(rtos_mutex_lock(wanted, RTOS_FOREVER));
    OK(rtos_mutex_unlock(wanted));
}

static void inherit_along(unsigned depth, bool boost_only)
{
    bench_trial(NULL, 0);
    OK(rtos_mutex_lock(&chain[0], RTOS_FOREVER));
    for (unsigned i = 0; i + 1 < depth; i++)
        bench_spawn(i, MIDDLE + i, link);
    wanted = &chain[depth - 1];
    bench_trial(boost_only ? "boost" : "chain", depth);
    bench_spawn(depth - 1, URGENT, want);
    EXPECT(rtos_task_priority(rtos_task_self()) == URGENT);
    if (boost_only)
        bench_trial(NULL, 0);
    OK(rtos_mutex_unlock(&chain[0]));
}

static unsigned middle_turns;

static MEASURED void middle_work(unsigned worker)
{
    (void)worker;
    bench_work(middle_turns);
    RTOS_BARRIER();
}

static MEASURED void critical_section(void)
{
    bench_work(2000);
    RTOS_BARRIER();
}

/* Mars Pathfinder: while the urgent task waits, a middle one becomes ready. */
static void pathfinder(const char *name, unsigned flags, unsigned turns)
{
    static rtos_mutex information_bus;
    bench_trial(NULL, 0);
    OK(rtos_mutex_init(&information_bus, flags));
    OK(rtos_mutex_lock(&information_bus, RTOS_FOREVER));
    wanted = &information_bus;
    middle_turns = turns;
    bench_trial(name, turns);
    bench_spawn(0, URGENT, want);
    bench_spawn(1, MIDDLE, middle_work);
    critical_section();
    OK(rtos_mutex_unlock(&information_bus));
}

void experiment_inheritance(void)
{
    /* The boost looks at every task, so each depth must have as many. */
    bench_trial(NULL, 0);
    inherit_along(RTOS_CHAIN_LIMIT, true);
    for (unsigned depth = 1; depth <= 3; depth++)
        REPEAT(ROUNDS) {
            inherit_along(depth, false);
            inherit_along(depth, true);
        }
    for (unsigned turns = 1000; turns <= 16000; turns *= 4) {
        pathfinder("inversion", RTOS_MUTEX_NO_INHERIT, turns);
        pathfinder("inheritance", 0, turns);
    }
}
