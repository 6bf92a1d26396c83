/* The read-write lock. */
#include "../../tests/check.h"
#include "rtos_sync.h"

static rtos_rwlock lock;

/* Readers stay for a tick, so that those inside together show as "rr..". */
TASK(reader)
{
    OK(rtos_rwlock_read_lock(&lock, RTOS_FOREVER));
    note('r');
    rtos_sleep(1);
    note('.');
    OK(rtos_rwlock_read_unlock(&lock));
}

TASK(writer)
{
    OK(rtos_rwlock_write_lock(&lock, RTOS_FOREVER));
    note(arg);
    OK(rtos_rwlock_write_unlock(&lock));
}

static void a_waiting_writer_holds_back_new_readers(void)
{
    OK(rtos_rwlock_init(&lock, 0));
    OK(rtos_rwlock_read_lock(&lock, RTOS_NO_WAIT));
    OK(rtos_rwlock_read_lock(&lock, RTOS_NO_WAIT));
    CHECK_EQ(rtos_rwlock_write_lock(&lock, RTOS_NO_WAIT), RTOS_ERR_TIMEOUT);
    spawn(writer, MINE + 1, 'W');
    spawn(reader, MINE + 2, 0);
    CHECK_EQ(rtos_rwlock_read_lock(&lock, RTOS_NO_WAIT), RTOS_ERR_TIMEOUT);
    OK(rtos_rwlock_read_unlock(&lock));
    CHECK_NOTES("");
    OK(rtos_rwlock_read_unlock(&lock));
    OK(rtos_sleep(2));
    CHECK_NOTES("Wr.");
}

static void waiting_readers_go_before_the_next_writer(void)
{
    OK(rtos_rwlock_init(&lock, RTOS_PLAIN_SEMAPHORE));
    OK(rtos_rwlock_write_lock(&lock, RTOS_NO_WAIT));
    spawn(writer, MINE + 2, 'Y');
    spawn(writer, MINE + 3, 'X');
    spawn(reader, MINE + 1, 0);
    spawn(reader, MINE + 1, 0);
    CHECK_NOTES("");
    OK(rtos_rwlock_write_unlock(&lock));
    OK(rtos_sleep(2));
    CHECK_NOTES("rr..XY");
    CHECK_EQ(lock.state, 0);
}

TASK(hasty_writer)
{
    CHECK_EQ(rtos_rwlock_write_lock(&lock, 1), RTOS_ERR_TIMEOUT);
    note('t');
}

TASK(hasty_reader)
{
    CHECK_EQ(rtos_rwlock_read_lock(&lock, 1), RTOS_ERR_TIMEOUT);
    note('t');
}

static void a_place_in_line_can_be_given_up(void)
{
    OK(rtos_rwlock_read_lock(&lock, RTOS_NO_WAIT));
    spawn(hasty_writer, MINE + 2, 0);
    spawn(reader, MINE + 1, 0);
    OK(rtos_sleep(3));
    CHECK_NOTES("tr.");
    OK(rtos_rwlock_read_unlock(&lock));

    OK(rtos_rwlock_write_lock(&lock, RTOS_NO_WAIT));
    spawn(hasty_reader, MINE + 1, 0);
    spawn(writer, MINE + 1, 'W');
    OK(rtos_sleep(2));
    OK(rtos_rwlock_write_unlock(&lock));
    CHECK_NOTES("tW");
    CHECK_EQ(lock.state, 0);
}

static void has_a_limit_of_readers(void)
{
    for (int i = 0; i < RTOS_RWLOCK_LIMIT; i++)
        OK(rtos_rwlock_read_lock(&lock, RTOS_NO_WAIT));
    CHECK_EQ(rtos_rwlock_read_lock(&lock, RTOS_FOREVER), RTOS_ERR_FULL);
    for (int i = 0; i < RTOS_RWLOCK_LIMIT; i++)
        OK(rtos_rwlock_read_unlock(&lock));
    CHECK_EQ(lock.state, 0);
}

static void try_in_handler(UNUSED bool *woken)
{
    CHECK_EQ(rtos_rwlock_read_lock(&lock, RTOS_NO_WAIT), RTOS_ERR_ISR);
    CHECK_EQ(rtos_rwlock_write_unlock(&lock), RTOS_ERR_ISR);
}

TASK(stranger)
{
    CHECK_EQ(rtos_rwlock_write_unlock(&lock), RTOS_ERR_NOT_OWNER);
    OK(rtos_scheduler_lock());
    CHECK_EQ(rtos_rwlock_read_lock(&lock, RTOS_FOREVER), RTOS_ERR_LOCKED);
    CHECK_EQ(rtos_rwlock_write_lock(&lock, RTOS_FOREVER), RTOS_ERR_LOCKED);
    OK(rtos_scheduler_unlock());
    note('s');
}

static void refuses_misuse(void)
{
    CHECK_EQ(rtos_rwlock_read_unlock(&lock), RTOS_ERR_NOT_OWNER);
    CHECK_EQ(rtos_rwlock_write_unlock(&lock), RTOS_ERR_NOT_OWNER);
    CHECK_EQ(rtos_rwlock_write_lock(NULL, RTOS_FOREVER), RTOS_ERR_INVALID);
    OK(rtos_rwlock_write_lock(&lock, RTOS_FOREVER));
    CHECK_EQ(rtos_rwlock_write_lock(&lock, RTOS_FOREVER), RTOS_ERR_DEADLOCK);
    CHECK_EQ(rtos_rwlock_read_lock(&lock, RTOS_FOREVER), RTOS_ERR_DEADLOCK);
    CHECK_EQ(rtos_rwlock_read_unlock(&lock), RTOS_ERR_NOT_OWNER);
    CHECK_EQ(rtos_rwlock_init(&lock, 0), RTOS_ERR_BUSY);
    in_isr(try_in_handler);
    spawn(stranger, MINE + 1, 0);
    CHECK_NOTES("s");
    OK(rtos_rwlock_write_unlock(&lock));
    CHECK_EQ(lock.state, 0);
}

RUN(a_waiting_writer_holds_back_new_readers, waiting_readers_go_before_the_next_writer, has_a_limit_of_readers,
    a_place_in_line_can_be_given_up, refuses_misuse)
