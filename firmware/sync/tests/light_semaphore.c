/* The lightweight semaphore, in each of its three forms. */
#include "../../tests/check.h"
#include "rtos_sync.h"

static rtos_light_semaphore semaphore;

#define EACH_FORM(count)                                                 \
    for (int32_t spins = RTOS_PLAIN_SEMAPHORE; spins <= 1; spins++)      \
        if (OK(rtos_light_semaphore_init(&semaphore, count, spins)), true)

TASK(taker)
{
    OK(rtos_light_semaphore_take(&semaphore, RTOS_FOREVER));
    note(arg);
}

static void counts(void)
{
    EACH_FORM(2) {
        OK(rtos_light_semaphore_give(&semaphore));
        for (int i = 0; i < 3; i++)
            OK(rtos_light_semaphore_take(&semaphore, RTOS_NO_WAIT));
        CHECK_EQ(rtos_light_semaphore_take(&semaphore, RTOS_NO_WAIT), RTOS_ERR_TIMEOUT);
    }
    EACH_FORM(INT32_MAX) {
        CHECK_EQ(rtos_light_semaphore_give(&semaphore), RTOS_ERR_FULL);
        OK(rtos_light_semaphore_take(&semaphore, RTOS_NO_WAIT));
        OK(rtos_light_semaphore_give(&semaphore));
    }
}

static void wakes_the_most_urgent_first(void)
{
    EACH_FORM(0) {
        spawn(taker, MINE + 1, 'b');
        spawn(taker, MINE + 1, 'c');
        spawn(taker, MINE + 2, 'a');
        for (int i = 0; i < 3; i++)
            OK(rtos_light_semaphore_give(&semaphore));
        CHECK_NOTES("abc");
    }
}

static void a_timeout_leaves_no_debt(void)
{
    EACH_FORM(0) {
        rtos_ticks start = rtos_now();
        CHECK_EQ(rtos_light_semaphore_take(&semaphore, 3), RTOS_ERR_TIMEOUT);
        CHECK_EQ(rtos_now() - start, 3);
        OK(rtos_light_semaphore_give(&semaphore));
        OK(rtos_light_semaphore_take(&semaphore, RTOS_NO_WAIT));
    }
}

TASK(late_giver)
{
    rtos_sleep(1);
    OK(rtos_light_semaphore_give(&semaphore));
}

/* The give falls between the end of the wait and the waiter's next run. */
static void takes_a_unit_that_came_with_the_timeout(void)
{
    OK(rtos_light_semaphore_init(&semaphore, 0, 0));
    spawn(late_giver, MINE + 1, 0);
    OK(rtos_light_semaphore_take(&semaphore, 1));
    CHECK_EQ(semaphore.count, 0);
    CHECK_EQ(rtos_semaphore_count(&semaphore.sleepers), 0);
}

static void give_in_handler(bool *woken)
{
    CHECK_EQ(rtos_light_semaphore_take(&semaphore, 5), RTOS_ERR_ISR);
    OK(rtos_light_semaphore_give_isr(&semaphore, woken));
}

static void serves_handlers(void)
{
    EACH_FORM(0) {
        spawn(taker, MINE + 1, 'a');
        CHECK(in_isr(give_in_handler));
        CHECK_NOTES("a");
        CHECK(!in_isr(give_in_handler));
        OK(rtos_light_semaphore_take(&semaphore, RTOS_NO_WAIT));
    }
}

void BOARD_TIMER0_HANDLER(void)
{
    board_timer_stop(0);
    OK(rtos_light_semaphore_give_isr(&semaphore, NULL));
}

TASK(bystander)
{
    note('b');
}

static void spins_without_giving_up_the_core(void)
{
    OK(rtos_light_semaphore_init(&semaphore, 0, 100000));
    spawn(bystander, MINE - 1, 0);
    board_irq_enable(BOARD_TIMER_IRQ(0), RTOS_KERNEL_IRQ_PRIORITY);
    board_timer_start(0, 5000);
    OK(rtos_light_semaphore_take(&semaphore, RTOS_FOREVER));
    CHECK_NOTES("");

    OK(rtos_light_semaphore_init(&semaphore, 0, 10));
    board_timer_start(0, 5000);
    OK(rtos_light_semaphore_take(&semaphore, RTOS_FOREVER));
    CHECK_NOTES("b");
}

static void refuses_misuse(void)
{
    static rtos_light_semaphore never_initialised;
    CHECK_EQ(rtos_light_semaphore_take(&never_initialised, 1), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_light_semaphore_take(NULL, 1), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_light_semaphore_give(NULL), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_light_semaphore_init(&semaphore, -1, 0), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_light_semaphore_init(&semaphore, 0, -2), RTOS_ERR_INVALID);
    EACH_FORM(0) {
        OK(rtos_scheduler_lock());
        CHECK_EQ(rtos_light_semaphore_take(&semaphore, 1), RTOS_ERR_LOCKED);
        OK(rtos_scheduler_unlock());
        CHECK_EQ(semaphore.count, 0);
    }
    spawn(taker, MINE + 1, 'a');
    CHECK_EQ(rtos_light_semaphore_init(&semaphore, 5, 0), RTOS_ERR_BUSY);
    OK(rtos_light_semaphore_give(&semaphore));
    CHECK_NOTES("a");
}

RUN(counts, wakes_the_most_urgent_first, a_timeout_leaves_no_debt, takes_a_unit_that_came_with_the_timeout,
    serves_handlers, spins_without_giving_up_the_core, refuses_misuse)
