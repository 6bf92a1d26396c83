/* What every object shares: results, timeouts and wait lists. */
#ifndef RTOS_BASE_H
#define RTOS_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define RTOS_BEGIN_C extern "C" {
#define RTOS_END_C }
#else
#define RTOS_BEGIN_C
#define RTOS_END_C
#endif

/* With RTOS_CHECK_RESULTS defined, the compiler warns of an ignored result that
 * says whether the caller has the lock, the item or the block. */
#ifdef RTOS_CHECK_RESULTS
#define RTOS_CHECKED __attribute__((warn_unused_result))
#else
#define RTOS_CHECKED
#endif

/* The result of a call. A negative one is an error: the call did nothing. */
typedef int rtos_status;
enum {
    RTOS_OK = 0,
    RTOS_OWNER_DIED = 1,          /* the robust mutex is now yours, but its data is suspect */
    RTOS_ERR_TIMEOUT = -1,        /* not possible within the timeout, which may be 0 */
    RTOS_ERR_FULL = -2,           /* a count is at its limit */
    RTOS_ERR_INVALID = -3,        /* a bad argument, or an object never initialised */
    RTOS_ERR_ISR = -4,            /* an interrupt handler may not block or use a mutex */
    RTOS_ERR_LOCKED = -5,         /* cannot block: masked, scheduler locked or not started */
    RTOS_ERR_NOT_OWNER = -6,      /* the caller does not hold the mutex */
    RTOS_ERR_DEADLOCK = -7,       /* the caller would be waiting for itself */
    RTOS_ERR_DEPTH = -8,          /* the inheritance chain would pass RTOS_CHAIN_LIMIT */
    RTOS_ERR_UNRECOVERABLE = -9,  /* a robust mutex was unlocked without being repaired */
    RTOS_ERR_CHANGED = -10,       /* the futex word does not hold the expected value */
    RTOS_ERR_BUSY = -11,          /* the object is in use */
    RTOS_ERR_SIZE = -12,          /* the message does not fit */
    RTOS_ERR_STACK = -13,         /* for the error hook: a task has overrun its stack */
};

/* A timeout of N ends at the Nth tick from now: after N-1 to N tick periods. */
typedef uint32_t rtos_ticks;
#define RTOS_NO_WAIT ((rtos_ticks)0)
#define RTOS_FOREVER ((rtos_ticks)0xFFFFFFFF)

typedef struct rtos_task rtos_task;
typedef struct rtos_mutex rtos_mutex;

/* A ring of tasks, linked through their next and prev. A wait list has the
 * most urgent first, and equals in order of arrival. */
typedef struct rtos_list {
    rtos_task *first;
} rtos_list;

/* Calls named _isr never block and never switch. When one wakes a task more
 * urgent than the one that would otherwise run, it sets *woken, which it never
 * clears; the handler ends with rtos_yield_from_isr(woken). Given a null
 * woken, the call asks for the switch itself. */

#endif
