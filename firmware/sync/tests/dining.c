/* The dining philosophers, with each kind of box office. */
#include "../../tests/check.h"
#include "rtos_sync.h"

static rtos_dining table;
static rtos_light_semaphore turns[RTOS_DINING_MAX_SEATS];

#define BOTH(seats)                                                                       \
    for (rtos_dining_kind kind = RTOS_DINING_MUTEX; kind <= RTOS_DINING_LOCK_REDUCED; kind++) \
        if (OK(rtos_dining_init(&table, kind, turns, seats, 0)), true)

/* Is admitted and stays, so that the test can end its meal. */
TASK(guest)
{
    OK(rtos_dining_begin(&table, arg));
    note('a' + arg);
}

static void admits_all_but_neighbours(void)
{
    BOTH(RTOS_DINING_MAX_SEATS) {
        spawn(guest, MINE + 1, 0);
        spawn(guest, MINE + 1, 2);
        spawn(guest, MINE + 1, 1);
        spawn(guest, MINE + 1, 15);
        CHECK_NOTES("ac");
        OK(rtos_dining_end(&table, 0));
        CHECK_NOTES("p");
        OK(rtos_dining_end(&table, 2));
        CHECK_NOTES("b");
        OK(rtos_dining_end(&table, 1));
        OK(rtos_dining_end(&table, 15));
    }
}

/* Seats 0 and 2 could otherwise take turns and starve seat 1 for ever. */
static void nobody_overtakes_a_waiting_neighbour(void)
{
    BOTH(5) {
        spawn(guest, MINE + 1, 0);
        spawn(guest, MINE + 1, 1);
        spawn(guest, MINE + 2, 2);
        CHECK_NOTES("a");
        OK(rtos_dining_end(&table, 0));
        spawn(guest, MINE + 2, 0);
        CHECK_NOTES("b");
        OK(rtos_dining_end(&table, 1));
        CHECK_NOTES("ac");
        OK(rtos_dining_end(&table, 0));
        OK(rtos_dining_end(&table, 2));
    }
}

static void two_seats_get_one_turn_at_a_time(void)
{
    BOTH(2) {
        OK(rtos_dining_begin(&table, 0));
        spawn(guest, MINE + 1, 1);
        OK(rtos_dining_end(&table, 0));
        CHECK_NOTES("b");
        CHECK_EQ(turns[1].count, 0);
        OK(rtos_dining_end(&table, 1));
    }
}

TASK(hasty_guest)
{
    CHECK_EQ(rtos_dining_begin_within(&table, arg, 2), RTOS_ERR_TIMEOUT);
    note('t');
}

static void a_seat_that_gives_up_admits_those_behind_it(void)
{
    BOTH(5) {
        OK(rtos_dining_begin_within(&table, 0, RTOS_NO_WAIT));
        CHECK_EQ(rtos_dining_begin_within(&table, 4, RTOS_NO_WAIT), RTOS_ERR_TIMEOUT);
        spawn(hasty_guest, MINE + 2, 1);
        spawn(guest, MINE + 1, 2);
        CHECK_NOTES("");
        OK(rtos_sleep(3));
        CHECK_NOTES("tc");
        OK(rtos_dining_end(&table, 0));
        OK(rtos_dining_end(&table, 2));
    }
}

static void try_in_handler(UNUSED bool *woken)
{
    CHECK_EQ(rtos_dining_begin(&table, 3), RTOS_ERR_ISR);
    CHECK_EQ(rtos_dining_end(&table, 0), RTOS_ERR_ISR);
}

static void refuses_misuse(void)
{
    CHECK_EQ(rtos_dining_init(&table, RTOS_DINING_MUTEX, turns, 1, 0), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_dining_init(&table, RTOS_DINING_MUTEX, turns, 17, 0), RTOS_ERR_INVALID);
    BOTH(5) {
        CHECK_EQ(rtos_dining_begin(&table, 5), RTOS_ERR_INVALID);
        CHECK_EQ(rtos_dining_end(&table, 0), RTOS_ERR_NOT_OWNER);
        OK(rtos_dining_begin(&table, 0));
        CHECK_EQ(rtos_dining_begin(&table, 0), RTOS_ERR_BUSY);
        in_isr(try_in_handler);
        OK(rtos_scheduler_lock());
        CHECK_EQ(rtos_dining_begin(&table, 1), RTOS_ERR_LOCKED);
        OK(rtos_scheduler_unlock());
        spawn(guest, MINE + 1, 1);
        CHECK_EQ(rtos_dining_end(&table, 1), RTOS_ERR_NOT_OWNER);
        CHECK_EQ(rtos_dining_init(&table, kind, turns, 5, 0), RTOS_ERR_BUSY);
        OK(rtos_dining_end(&table, 0));
        CHECK_NOTES("b");
        OK(rtos_dining_end(&table, 1));
    }
}

RUN(admits_all_but_neighbours, nobody_overtakes_a_waiting_neighbour, two_seats_get_one_turn_at_a_time,
    a_seat_that_gives_up_admits_those_behind_it, refuses_misuse)
