/* Tasks, time and the scheduler. */
#ifndef RTOS_TASK_H
#define RTOS_TASK_H

#include "base.h"
#include "rtos_port.h"

RTOS_BEGIN_C

/* A larger priority is more urgent. 0 belongs to the idle task. */
#define RTOS_MAX_PRIORITY 31

typedef enum rtos_task_state {
    RTOS_TASK_DEAD, /* never created, or ended */
    RTOS_TASK_READY, /* running, or able to */
    RTOS_TASK_SLEEPING,
    RTOS_TASK_WAITS_SEND,
    RTOS_TASK_WAITS_RECEIVE,
    RTOS_TASK_WAITS_SEMAPHORE,
    RTOS_TASK_WAITS_MUTEX,
    RTOS_TASK_WAITS_EVENTS,
    RTOS_TASK_WAITS_STREAM,
    RTOS_TASK_WAITS_POOL,
    RTOS_TASK_WAITS_FUTEX,
} rtos_task_state;

/* Changed only with interrupts masked. priority is the most urgent of
 * base_priority and the priorities of all tasks that lend to this one;
 * rtos_update_priority() maintains that. */
struct rtos_task {
    void *sp;               /* saved by the port, which needs it first */
    rtos_task *next, *prev; /* on the list below */
    rtos_list *list;        /* the ready list or wait list that it is on, if any */
    rtos_mutex *held;       /* mutexes owned, the latest first */
    uint8_t priority, base_priority;
    uint8_t state;          /* an rtos_task_state */
    uint8_t wait_flags;     /* what it asked of waiting_on ... */
    void *wait_data;        /* ... and with what */
    void *waiting_on;       /* the object that it is blocked on, if any */
    rtos_task *lends_to;    /* who inherits its priority while it waits */
    rtos_status result;     /* of the wait, set by whoever ends it */
    uint32_t arrival;       /* orders equals on a wait list */
    rtos_ticks deadline;
    rtos_task *next_timed, **timed_link; /* on the timeout list, unless timed_link is null */
    rtos_task *next_task;   /* on the list of all tasks */
    const char *name;
    void *stack;            /* its lowest address */
    uint32_t stack_size;    /* in bytes */
    uint32_t *guard;        /* the stack's lowest word, which nothing should change */
    /* From the start of a wait until the task runs on from it: how to give back
     * what it is handed, should it be killed first, and to what. */
    void (*give_back)(rtos_task *);
    void *giver;
};

/* The scheduler's state. Each ready task, the running one too, is on
 * ready[its priority], and bit p of ready_bits says that ready[p] has a task. */
struct rtos_kernel {
    rtos_task *current; /* running, or null until started; the port needs it first */
    rtos_task *next;    /* chosen to run; differs only while a switch is pending */
    uint32_t locks;     /* depth of rtos_scheduler_lock() */
    uint32_t ready_bits;
    rtos_ticks ticks;
    rtos_task *timed;   /* tasks with a timeout, the soonest first */
    rtos_task *tasks;   /* every task, by next_task */
    rtos_list futex_waiters;
    uint32_t arrivals;
    uint32_t saved_mask; /* of the call that is in the kernel */
    bool *woken;         /* likewise */
    uint32_t preempted_bits; /* bit p: the first of ready[p] has had a part of its turn */
    rtos_list ready[RTOS_MAX_PRIORITY + 1];
};
extern struct rtos_kernel rtos_kernel;

/* Declares a stack of at least `bytes`, suitably aligned. */
#define RTOS_STACK(name, bytes) uint64_t name[((bytes) + 7) / 8]

/* Makes a ready task of priority 1 to RTOS_MAX_PRIORITY, with a stack of at
 * least RTOS_MIN_STACK bytes. It ends if entry returns. */
RTOS_CHECKED rtos_status rtos_task_create(rtos_task *task, const char *name, void (*entry)(void *), void *arg,
                                          unsigned priority, void *stack, size_t stack_size);

/* Ends a task, whatever it is doing. What ended its wait, if it has not run since,
 * goes back to the object or on to the next waiter. Its rtos_task and stack may
 * then be used again, unless it held a mutex that is not robust, which stays locked. */
rtos_status rtos_task_kill(rtos_task *task);

/* Sets the base priority; one inherited from a waiter still applies. */
rtos_status rtos_task_set_priority(rtos_task *task, unsigned priority);

/* The priority in force, inheritance included. */
static inline unsigned rtos_task_priority(const rtos_task *task)
{
    return *(const volatile uint8_t *)&task->priority;
}

static inline rtos_task_state rtos_task_get_state(const rtos_task *task)
{
    return (rtos_task_state) * (const volatile uint8_t *)&task->state;
}

static inline rtos_task *rtos_task_self(void)
{
    return rtos_kernel.current;
}

/* Runs the tasks, with a tick every cycles_per_tick (2 to 2^24; 0 for no
 * tick, or to leave SysTick as it is). It returns only an error. */
rtos_status rtos_start(uint32_t cycles_per_tick);

/* Goes behind the other ready tasks of the same priority. */
rtos_status rtos_yield(void);

/* Ends an interrupt handler that made _isr calls. */
void rtos_yield_from_isr(bool woken);

/* Ticks since the start. The count wraps. */
static inline rtos_ticks rtos_now(void)
{
    return *(volatile rtos_ticks *)&rtos_kernel.ticks;
}

rtos_status rtos_sleep(rtos_ticks ticks);

/* For a loop that does not drift: adds period to *last and sleeps until then.
 * If that tick has passed it returns RTOS_ERR_TIMEOUT at once. */
rtos_status rtos_sleep_until(rtos_ticks *last, rtos_ticks period);

/* Keeps other tasks from running, but not interrupts. Locks nest. A task that
 * is woken meanwhile gets its data at once, and runs at the last unlock. */
rtos_status rtos_scheduler_lock(void);
rtos_status rtos_scheduler_unlock(void);

/* Masks every interrupt that may call the kernel. Sections nest, and work in
 * handlers: pass what enter returned to exit. */
RTOS_INLINE uint32_t rtos_critical_enter(void)
{
    return rtos_port_mask();
}

RTOS_INLINE void rtos_critical_exit(uint32_t saved)
{
    rtos_port_unmask(saved);
}

/* Not API: zeroes an object made of the kernel's, unless one of those is in use. */
rtos_status rtos_clear_unused_(void *object, size_t size);

RTOS_END_C

#endif
