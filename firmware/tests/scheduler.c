/* Tasks, time, masks and the context switch. */
#define BEFORE_START before_start
#include "check.h"

static rtos_semaphore semaphore;

TASK(noter) { note(arg); }

static void before_start(void)
{
    static rtos_mutex mutex;
    CHECK(rtos_task_self() == NULL);
    CHECK_EQ(rtos_sleep(1), RTOS_ERR_LOCKED);
    CHECK_EQ(rtos_yield(), RTOS_ERR_LOCKED);
    CHECK_EQ(rtos_mutex_lock(&mutex, 0), RTOS_ERR_LOCKED);
    CHECK_EQ(rtos_mutex_unlock(&mutex), RTOS_ERR_NOT_OWNER);
    OK(rtos_semaphore_init_binary(&semaphore));
    CHECK_EQ(rtos_semaphore_take(&semaphore, 1), RTOS_ERR_LOCKED);
    OK(rtos_semaphore_give(&semaphore));
    OK(rtos_semaphore_take(&semaphore, 1));
    CHECK_EQ(rtos_start(1), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_start((1 << 24) + 1), RTOS_ERR_INVALID);
}

static void most_urgent_runs_first(void)
{
    spawn(noter, 1, 'd');
    spawn(noter, MINE - 1, 'b');
    spawn(noter, MINE - 1, 'c');
    spawn(noter, RTOS_MAX_PRIORITY, 'a');
    CHECK_NOTES("a");
    OK(rtos_yield()); /* never to a less urgent task */
    CHECK_NOTES("");
    OK(rtos_sleep(1));
    CHECK_NOTES("bcd");
}

TASK(yielder)
{
    for (int i = 0; i < 2; i++) {
        note(arg);
        OK(rtos_yield());
    }
}

static void yield_takes_turns(void)
{
    spawn(yielder, MINE, 'a');
    spawn(yielder, MINE, 'b');
    yielder((void *)'m');
    CHECK_NOTES("mabmab");
}

TASK(spinner)
{
    for (rtos_ticks seen = 100;;)
        if (rtos_now() != seen) {
            seen = rtos_now();
            note(arg);
        }
}

static void tick_shares_time_among_equals(void)
{
    spawn(spinner, 2, 'a');
    spawn(spinner, 2, 'b');
    spawn(spinner, 2, 'c');
    spawn(spinner, 1, 'x');
    OK(rtos_sleep(5));
    CHECK_NOTES("abcab");
}

TASK(sleeper)
{
    rtos_ticks start = rtos_now(), ticks = arg & 0xF;
    OK(rtos_sleep(ticks));
    CHECK_EQ(rtos_now() - start, ticks);
    note(arg);
}

TASK(long_sleeper)
{
    rtos_sleep((rtos_ticks)arg);
    note('!');
}

static void sleeps_end_on_time_across_the_wrap(void)
{
    spawn(long_sleeper, 11, (int)RTOS_FOREVER);
    spawn(long_sleeper, 11, (int)(RTOS_FOREVER - 1));
    spawn(long_sleeper, 11, INT32_MIN);
    for (const char *c = "41c23"; *c; c++) /* 'c' also sleeps for 3 */
        spawn(sleeper, 11, *c);
    OK(rtos_sleep(0));
    CHECK_EQ(rtos_now(), -2);
    OK(rtos_sleep(5));
    CHECK_EQ(rtos_now(), 3);
    CHECK_NOTES("12c34");
}

static void sleep_until_does_not_drift(void)
{
    rtos_ticks last = rtos_now();
    OK(rtos_sleep(1));
    OK(rtos_sleep_until(&last, 3));
    CHECK(last == 1 && rtos_now() == 1);
    OK(rtos_sleep(3));
    OK(rtos_sleep_until(&last, 3)); /* due now */
    OK(rtos_sleep(4));
    CHECK_EQ(rtos_sleep_until(&last, 3), RTOS_ERR_TIMEOUT);
    CHECK(last == 7 && rtos_now() == 8);
    OK(rtos_sleep_until(&last, 3));
    CHECK_EQ(rtos_now(), 10);
}

static void set_priority_takes_effect_at_once(void)
{
    OK(rtos_task_set_priority(spawn(noter, 1, 'a'), 11));
    CHECK_NOTES("a");
    spawn(noter, 5, 'b');
    OK(rtos_task_set_priority(rtos_task_self(), 5)); /* equals do not preempt */
    CHECK_NOTES("");
    OK(rtos_task_set_priority(rtos_task_self(), 4));
    CHECK_NOTES("b");
    OK(rtos_task_set_priority(rtos_task_self(), MINE));
}

TASK(taker)
{
    OK(rtos_semaphore_take(&semaphore, 3));
    note(arg);
}

static void give(bool *woken) { OK(rtos_semaphore_give_isr(&semaphore, woken)); }

static void scheduler_lock_defers_wakes(void)
{
    spawn(taker, 11, 'a');
    spawn(sleeper, 12, '1');
    OK(rtos_scheduler_lock());
    OK(rtos_scheduler_lock());
    CHECK(!in_isr(give));
    while (rtos_now() != 0) { /* the tick goes on */
    }
    CHECK_EQ(rtos_sleep(1), RTOS_ERR_LOCKED);
    CHECK_EQ(rtos_yield(), RTOS_ERR_LOCKED);
    CHECK_EQ(rtos_semaphore_take(&semaphore, 1), RTOS_ERR_LOCKED);
    OK(rtos_scheduler_unlock());
    CHECK_NOTES("");
    OK(rtos_task_kill(&spawned[1]));
    OK(rtos_scheduler_unlock());
    CHECK_NOTES("a");
    CHECK_EQ(rtos_scheduler_unlock(), RTOS_ERR_INVALID);
}

static void note_isr(UNUSED bool *woken) { note('i'); }

static void critical_sections_nest(void)
{
    spawn(taker, 11, 'a');
    uint32_t outer = rtos_critical_enter(), inner = rtos_critical_enter();
    in_isr(note_isr);
    OK(rtos_semaphore_give(&semaphore));
    CHECK_EQ(rtos_sleep(1), RTOS_ERR_LOCKED);
    rtos_critical_exit(inner);
    CHECK_NOTES("");
    rtos_critical_exit(outer);
    __asm__ volatile("isb");
    CHECK_NOTES("ia");

    __asm__ volatile("cpsid i");
    CHECK_EQ(rtos_sleep(1), RTOS_ERR_LOCKED);
    __asm__ volatile("cpsie i");
}

static void lock_holds_back_a_pending_switch(void)
{
    uint32_t saved = rtos_critical_enter();
    spawn(noter, 11, 'a');
    OK(rtos_scheduler_lock());
    rtos_critical_exit(saved);
    __asm__ volatile("isb");
    CHECK_NOTES("");
    OK(rtos_scheduler_unlock());
    CHECK_NOTES("a");
}

UNUSED static void give_refused(bool *woken)
{
    CHECK_EQ(rtos_semaphore_give_isr(&semaphore, woken), RTOS_ERR_ISR);
    note('u');
}

static void urgent_interrupts_are_never_masked(void)
{
#if __ARM_ARCH_ISA_THUMB >= 2
    uint32_t saved = rtos_critical_enter();
    in_urgent_isr(give_refused);
    CHECK_NOTES("u");
    rtos_critical_exit(saved);
    CHECK_EQ(rtos_semaphore_count(&semaphore), 0);
#endif
}

static void keeps_mask(bool *woken)
{
    uint32_t outer = rtos_critical_enter();
    give(woken);
    CHECK(outer == 0 && rtos_critical_enter() != 0);
    rtos_critical_exit(outer);
    give(NULL); /* asks for the switch itself */
    note('i');
}

static void handler_switches_once_on_exit(void)
{
    spawn(taker, 11, 'b');
    spawn(taker, 12, 'a');
    CHECK(in_isr(keeps_mask));
    CHECK_NOTES("iab");
}

TASK(dies_locked)
{
    rtos_scheduler_lock();
    rtos_critical_enter();
    __asm__ volatile("cpsid i");
}

static void ended_tasks_leave_nothing_behind(void)
{
    static RTOS_STACK(stack, 512);
    rtos_task *waiting = spawn(taker, 11, '!');
    CHECK_EQ(rtos_task_get_state(waiting), RTOS_TASK_WAITS_SEMAPHORE);
    CHECK_EQ(rtos_task_create(waiting, "", noter, 0, 11, stack, sizeof stack), RTOS_ERR_BUSY);
    OK(rtos_task_kill(waiting));
    OK(rtos_task_kill(spawn(noter, 1, '!')));
    CHECK_EQ(rtos_task_get_state(spawn(dies_locked, 11, 0)), RTOS_TASK_DEAD);
    CHECK_EQ(rtos_task_kill(waiting), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_set_priority(waiting, 1), RTOS_ERR_INVALID);
    OK(rtos_sleep(4));
    OK(rtos_semaphore_give(&semaphore));
    /* A stack need not be aligned. */
    OK(rtos_task_create(waiting, "", taker, (void *)'a', 11, (char *)stack + 1, sizeof stack - 2));
    CHECK_NOTES("a");
}

static void task_calls_in_isr(UNUSED bool *woken)
{
    rtos_ticks last = 0;
    CHECK_EQ(rtos_sleep(1), RTOS_ERR_ISR);
    CHECK_EQ(rtos_sleep_until(&last, 1), RTOS_ERR_ISR);
    CHECK_EQ(last, 0);
    CHECK_EQ(rtos_yield(), RTOS_ERR_ISR);
    CHECK_EQ(rtos_semaphore_init_binary(&semaphore), RTOS_ERR_ISR);
    CHECK_EQ(rtos_start(1000), RTOS_ERR_ISR);
    CHECK_EQ(rtos_scheduler_lock(), RTOS_ERR_ISR);
    CHECK_EQ(rtos_scheduler_unlock(), RTOS_ERR_ISR);
    CHECK_EQ(rtos_task_kill(rtos_task_self()), RTOS_ERR_ISR);
}

static void misuse(void)
{
    static RTOS_STACK(stack, RTOS_MIN_STACK);
    static rtos_task task;
    CHECK_EQ(rtos_task_create(NULL, "", noter, 0, 1, stack, sizeof stack), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_create(&task, "", NULL, 0, 1, stack, sizeof stack), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_create(&task, "", noter, 0, 0, stack, sizeof stack), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_create(&task, "", noter, 0, 32, stack, sizeof stack), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_create(&task, "", noter, 0, 1, NULL, sizeof stack), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_create(&task, "", noter, 0, 1, stack, sizeof stack - 1), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_set_priority(rtos_task_self(), 0), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_set_priority(rtos_task_self(), 32), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_set_priority(NULL, 1), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_task_kill(NULL), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_sleep_until(NULL, 1), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_start(1000), RTOS_ERR_BUSY);
    in_isr(task_calls_in_isr);
}

/* Enough live values to fill every register, integer and floating. */
#define EACH(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12) X(13) X(14) X(15) X(16) X(17)
#ifdef __ARM_FP
typedef float value;
#define PIN(v) __asm__ volatile("" : "+t"(v))
#else
typedef int value;
#define PIN(v) __asm__ volatile("" : "+r"(v))
#endif

TASK(juggler)
{
#define SET(n) int i##n = arg + n; value v##n = (value)(arg * n); __asm__ volatile("" : "+r"(i##n)); PIN(v##n);
#define TEST(n) CHECK(i##n == arg + n && (int)v##n == arg * n);
    EACH(SET)
    OK(rtos_yield());
    for (rtos_ticks start = rtos_now(); rtos_now() - start < 2;) { /* and be preempted */
    }
    EACH(TEST)
    note(arg);
}

static void registers_survive_switches(void)
{
    spawn(juggler, 2, 'a');
    spawn(yielder, 2, '.'); /* which has no floating-point context */
    spawn(juggler, 2, 'b');
    OK(rtos_sleep(5));
    CHECK_NOTES("..ab");
}

static rtos_atomic sum, swaps;
static volatile int interrupts;

void BOARD_TIMER0_HANDLER(void)
{
    board_timer_start(0, 150 + interrupts++ % 37);
    board_timer_acknowledge(0);
    rtos_atomic_add(&sum, 1);
    rtos_atomic_add(&swaps, 1);
}

static void atomics_lose_no_update(void)
{
    int32_t expected = 1, swapped = 0;
    CHECK(!rtos_atomic_cas(&sum, &expected, 5) && expected == 0 && sum == 0);
    board_irq_enable(BOARD_TIMER_IRQ(0), 0);
    board_timer_start(0, 150);
    for (int i = 0; i < 1000; i++) {
        rtos_atomic_add(&sum, 1);
        while (!rtos_atomic_cas(&sum, &expected, expected + 1)) {
        }
        swapped += rtos_atomic_swap(&swaps, 0);
    }
    board_timer_stop(0);
    __asm__ volatile("dsb\n isb" ::: "memory");
    CHECK(interrupts > 100);
    CHECK_EQ(rtos_atomic_load(&sum), 2000 + interrupts);
    CHECK_EQ(swapped + swaps, interrupts);
}

RUN(most_urgent_runs_first, yield_takes_turns, tick_shares_time_among_equals,
    sleeps_end_on_time_across_the_wrap, sleep_until_does_not_drift,
    set_priority_takes_effect_at_once, scheduler_lock_defers_wakes, critical_sections_nest,
    lock_holds_back_a_pending_switch, urgent_interrupts_are_never_masked,
    handler_switches_once_on_exit, ended_tasks_leave_nothing_behind, misuse,
    registers_survive_switches, atomics_lose_no_update)
