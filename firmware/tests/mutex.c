/* Mutexes, and inheritance through them and through futexes. */
#include "check.h"

static rtos_mutex m[5];
static rtos_semaphore go;
static rtos_status last;
static rtos_ticks patience = 100; /* of a link */

#define PRIORITY rtos_task_priority(rtos_task_self())

static void init(unsigned flags)
{
    for (int i = 0; i < 5; i++)
        OK(rtos_mutex_init(&m[i], flags));
    OK(rtos_semaphore_init_binary(&go));
}

/* Locks m[arg % 8] and notes arg: 'h' and 'H' lock m[0], 'a' and 'A' m[1]. */
TASK(locker)
{
    OK(rtos_mutex_lock(&m[arg % 8], RTOS_FOREVER));
    note(arg);
    OK(rtos_mutex_unlock(&m[arg % 8]));
}

TASK(impatient) { last = rtos_mutex_lock(&m[arg], 2); }
TASK(unlocker) { last = rtos_mutex_unlock(&m[arg]); }
TASK(noter) { note(arg); }

/* A link of a chain: holds m[arg] and waits for the one before. */
TASK(link)
{
    OK(rtos_mutex_lock(&m[arg], 0));
    last = rtos_mutex_lock(&m[arg - 1], patience);
    if (last == RTOS_OK)
        OK(rtos_mutex_unlock(&m[arg - 1]));
    OK(rtos_mutex_unlock(&m[arg]));
    note('0' + arg);
}

static void in_handler(UNUSED bool *woken)
{
    CHECK_EQ(rtos_mutex_lock(&m[1], 0), RTOS_ERR_ISR);
    CHECK_EQ(rtos_mutex_unlock(&m[0]), RTOS_ERR_ISR);
    CHECK_EQ(rtos_mutex_consistent(&m[0]), RTOS_ERR_ISR);
}

static void only_the_owner_unlocks(void)
{
    CHECK_EQ(rtos_mutex_unlock(&m[0]), RTOS_ERR_NOT_OWNER);
    OK(rtos_mutex_lock(&m[0], 0)); /* zero bytes are a plain mutex */
    CHECK_EQ(rtos_mutex_lock(&m[0], RTOS_FOREVER), RTOS_ERR_DEADLOCK);
    spawn(unlocker, 11, 0);
    CHECK_EQ(last, RTOS_ERR_NOT_OWNER);
    in_isr(in_handler);
    CHECK_EQ(rtos_mutex_init(&m[0], 0), RTOS_ERR_BUSY);
    CHECK_EQ(rtos_mutex_consistent(&m[0]), RTOS_ERR_INVALID);
    OK(rtos_mutex_unlock(&m[0]));
    CHECK_EQ(rtos_mutex_consistent(&m[0]), RTOS_ERR_NOT_OWNER);
    CHECK_EQ(rtos_mutex_init(&m[0], 8), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_mutex_init(NULL, 0), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_mutex_lock(NULL, 0), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_mutex_unlock(NULL), RTOS_ERR_INVALID);
}

static void inheritance_keeps_the_middle_task_out(void)
{
    OK(rtos_mutex_lock(&m[0], 0));
    spawn(locker, 11, 'H');
    spawn(locker, 13, 'h');
    spawn(noter, 12, 'm');
    CHECK_EQ(PRIORITY, 13);
    CHECK_NOTES("");
    OK(rtos_mutex_unlock(&m[0]));
    CHECK_NOTES("hmH");
}

static void without_inheritance_it_gets_in(void)
{
    init(RTOS_MUTEX_NO_INHERIT);
    OK(rtos_mutex_lock(&m[0], 0));
    spawn(locker, 13, 'h');
    spawn(noter, 12, 'm');
    CHECK_EQ(PRIORITY, MINE);
    OK(rtos_mutex_unlock(&m[0]));
    CHECK_NOTES("mh");
}

static void unlock_in_any_order(void)
{
    static const struct {
        int order[3];
        unsigned after[3];
    } cases[] = {
        {{0, 1, 2}, {13, 12, MINE}}, {{0, 2, 1}, {13, 13, MINE}}, {{1, 0, 2}, {12, 12, MINE}},
        {{1, 2, 0}, {12, 11, MINE}}, {{2, 0, 1}, {13, 13, MINE}}, {{2, 1, 0}, {13, 11, MINE}},
    };
    init(0);
    for (int c = 0; c < 6; c++) {
        for (int i = 0; i < 3; i++)
            OK(rtos_mutex_lock(&m[i], 0));
        spawn(locker, 11, 'h');
        spawn(locker, 12, 'b');
        spawn(locker, 13, 'a');
        for (int i = 0; i < 3; i++) {
            OK(rtos_mutex_unlock(&m[cases[c].order[i]]));
            CHECK_EQ(PRIORITY, cases[c].after[i]);
        }
        CHECK_EQ(noted, 3);
        noted = spawned_count = 0;
    }
}

static void chain_follows_timeouts_and_priorities(void)
{
    OK(rtos_mutex_lock(&m[0], 0));
    rtos_task *one = spawn(link, 11, 1), *two = spawn(link, 12, 2), *end = spawn(impatient, 20, 2);
    CHECK(PRIORITY == 20 && rtos_task_priority(one) == 20 && rtos_task_priority(two) == 20);
    OK(rtos_task_set_priority(end, 15));
    OK(rtos_task_set_priority(rtos_task_self(), 1));
    CHECK_EQ(PRIORITY, 15);
    OK(rtos_task_set_priority(rtos_task_self(), MINE));
    OK(rtos_sleep(2));
    CHECK_EQ(last, RTOS_ERR_TIMEOUT);
    CHECK(PRIORITY == 12 && rtos_task_priority(one) == 12 && rtos_task_priority(two) == 12);
    rtos_task *killed = spawn(impatient, 20, 1);
    CHECK(PRIORITY == 20 && rtos_task_priority(two) == 12);
    OK(rtos_task_kill(killed));
    CHECK_EQ(PRIORITY, 12);
    OK(rtos_mutex_unlock(&m[0]));
    CHECK_NOTES("21");
}

TASK(late_link)
{
    OK(rtos_mutex_lock(&m[1], 0));
    OK(rtos_semaphore_take(&go, RTOS_FOREVER));
    CHECK_EQ(rtos_mutex_lock(&m[0], 100), RTOS_ERR_DEPTH);
    OK(rtos_mutex_unlock(&m[1]));
}

static void chain_has_a_limit(void)
{
    _Static_assert(RTOS_CHAIN_LIMIT == 3, "");
    OK(rtos_mutex_lock(&m[0], 0));
    for (int i = 1; i <= 4; i++)
        spawn(link, MINE + i, i);
    CHECK(last == RTOS_ERR_DEPTH && PRIORITY == 13);
    CHECK_EQ(rtos_mutex_lock(&m[3], 1), RTOS_ERR_DEADLOCK);
    OK(rtos_mutex_unlock(&m[0]));
    CHECK_NOTES("4321");

    /* A wait for ever is not refused. */
    patience = RTOS_FOREVER;
    OK(rtos_mutex_lock(&m[0], 0));
    for (int i = 1; i <= 4; i++)
        spawn(link, MINE + i, i);
    CHECK_EQ(PRIORITY, 14);
    OK(rtos_mutex_unlock(&m[0]));
    CHECK(last == RTOS_OK && noted == 4);
    noted = 0;
    patience = 100;

    /* It cannot be passed by growing the chain at its other end. */
    OK(rtos_mutex_lock(&m[0], 0));
    spawn(late_link, 11, 0);
    for (int i = 2; i <= 4; i++)
        spawn(link, MINE + i, i);
    OK(rtos_semaphore_give(&go));
    CHECK_NOTES("432");
    OK(rtos_mutex_unlock(&m[0]));
}

TASK(holder)
{
    OK(rtos_mutex_lock(&m[0], RTOS_FOREVER));
    OK(rtos_semaphore_take(&go, RTOS_FOREVER));
    OK(rtos_mutex_unlock(&m[0]));
}

static void remaining_waiters_lend_to_the_heir(void)
{
    OK(rtos_mutex_lock(&m[0], 0));
    rtos_task *waiter = spawn(locker, 11, 'h'), *heir = spawn(holder, 12, 0);
    OK(rtos_mutex_unlock(&m[0]));
    OK(rtos_task_set_priority(waiter, 20));
    CHECK(rtos_task_priority(heir) == 20 && PRIORITY == MINE);
    OK(rtos_semaphore_give(&go));
    CHECK_NOTES("h");
}

static void recursive(void)
{
    init(RTOS_MUTEX_RECURSIVE);
    for (int i = 0; i < 256; i++)
        OK(rtos_mutex_lock(&m[0], 0));
    CHECK_EQ(rtos_mutex_lock(&m[0], 0), RTOS_ERR_FULL);
    spawn(locker, 11, 'h');
    for (int i = 0; i < 255; i++)
        OK(rtos_mutex_unlock(&m[0]));
    CHECK_NOTES("");
    OK(rtos_mutex_unlock(&m[0]));
    CHECK_NOTES("h");
    CHECK_EQ(rtos_mutex_unlock(&m[0]), RTOS_ERR_NOT_OWNER);
}

TASK(dies_holding)
{
    CHECK(rtos_mutex_lock(&m[0], 0) >= 0);
    rtos_mutex_lock(&m[0], 0);
    OK(rtos_sleep(arg));
}

static void robust_is_repaired(void)
{
    init(RTOS_MUTEX_ROBUST | RTOS_MUTEX_RECURSIVE);
    spawn(dies_holding, 11, 0);
    spawn(dies_holding, 11, 1); /* is told, and dies too */
    CHECK_EQ(rtos_mutex_lock(&m[0], RTOS_FOREVER), RTOS_OWNER_DIED);
    OK(rtos_mutex_consistent(&m[0]));
    spawn(locker, 11, 'h');
    OK(rtos_mutex_unlock(&m[0]));
    CHECK_NOTES("h");
}

TASK(refused)
{
    CHECK_EQ(rtos_mutex_lock(&m[0], RTOS_FOREVER), RTOS_ERR_UNRECOVERABLE);
    note(arg);
}

static void robust_is_not_repaired(void)
{
    init(RTOS_MUTEX_ROBUST);
    OK(rtos_task_kill(spawn(dies_holding, 11, 100)));
    CHECK_EQ(rtos_mutex_lock(&m[0], 0), RTOS_OWNER_DIED);
    spawn(refused, 11, 'b');
    spawn(refused, 12, 'a');
    OK(rtos_mutex_unlock(&m[0]));
    spawn(refused, 11, 'c');
    CHECK_NOTES("abc");
}

static rtos_atomic word, other_word;

TASK(waiter)
{
    OK(rtos_futex_wait(arg == 'o' ? &other_word : &word, 0, RTOS_FOREVER));
    note(arg);
}

static void wake_one(bool *woken)
{
    CHECK_EQ(rtos_futex_wait(&word, 0, 1), RTOS_ERR_ISR);
    CHECK_EQ(rtos_futex_wake_isr(&word, 1, woken), 1);
}

static void futex_wakes_by_word_and_priority(void)
{
    CHECK_EQ(rtos_futex_wait(&word, 1, RTOS_FOREVER), RTOS_ERR_CHANGED);
    CHECK_EQ(rtos_futex_wait(&word, 0, 3), RTOS_ERR_TIMEOUT);
    CHECK_EQ(rtos_futex_wait(NULL, 0, 1), RTOS_ERR_INVALID);
    CHECK_EQ(rtos_futex_wake(NULL, 1), RTOS_ERR_INVALID);
    spawn(waiter, 11, 'b');
    spawn(waiter, 13, 'o');
    spawn(waiter, 12, 'a');
    spawn(waiter, 11, 'c');
    CHECK_EQ(rtos_futex_wake(&word, 0), 0);
    CHECK(in_isr(wake_one));
    CHECK_EQ(rtos_futex_wake(&word, RTOS_WAKE_ALL), 2);
    CHECK_EQ(rtos_futex_wake(&other_word, 2), 1);
    CHECK_NOTES("abco");
}

TASK(donor) { last = rtos_futex_wait_donate(&word, 0, (rtos_task *)arg, 2); }

static void futex_donates(void)
{
    init(0);
    OK(rtos_mutex_lock(&m[0], 0));
    rtos_task *owner = spawn(locker, 11, 'h');
    spawn(donor, 15, (int)owner);
    CHECK(rtos_task_priority(owner) == 15 && PRIORITY == 15);
    CHECK_EQ(rtos_futex_wait_donate(&word, 0, owner, 1), RTOS_ERR_DEADLOCK);
    CHECK_EQ(rtos_futex_wake(&word, 1), 1);
    CHECK(last == RTOS_OK && PRIORITY == 11);
    spawn(donor, 15, (int)owner);
    OK(rtos_sleep(2));
    CHECK(last == RTOS_ERR_TIMEOUT && PRIORITY == 11);
    OK(rtos_mutex_unlock(&m[0]));
    CHECK_NOTES("h");
    CHECK_EQ(rtos_futex_wait_donate(&word, 0, owner, 1), RTOS_ERR_INVALID); /* it has ended */
    CHECK_EQ(rtos_futex_wait_donate(&word, 0, NULL, 1), RTOS_ERR_INVALID);
}

/* Last, as it uses up a task. */
static void plain_stays_locked_when_its_owner_dies(void)
{
    static RTOS_STACK(stack, 512);
    rtos_task *dead = spawn(dies_holding, 11, 0);
    CHECK_EQ(rtos_mutex_lock(&m[0], 1), RTOS_ERR_TIMEOUT);
    CHECK_EQ(rtos_task_create(dead, "", noter, 0, 1, stack, sizeof stack), RTOS_ERR_BUSY);
}

RUN(only_the_owner_unlocks, inheritance_keeps_the_middle_task_out, without_inheritance_it_gets_in,
    unlock_in_any_order, chain_follows_timeouts_and_priorities, chain_has_a_limit,
    remaining_waiters_lend_to_the_heir, recursive, robust_is_repaired, robust_is_not_repaired,
    futex_wakes_by_word_and_priority, futex_donates, plain_stays_locked_when_its_owner_dies)
