/* Locks of one word, which call the kernel only when they are contended. They
 * are for tasks only, and all zero bytes is a free one. A freed lock goes to
 * whoever runs first, which may be the task that freed it. */
#ifndef RTOS_FUTEX_MUTEX_H
#define RTOS_FUTEX_MUTEX_H

#include "rtos.h"

RTOS_BEGIN_C

/* The tries of a lock that spins, before it sleeps. */
#define RTOS_LOCK_SPINS 100

/* state is 0 if free, 1 if locked, 2 if locked and someone may be waiting.
 * It records no owner: only unlocking a free one is RTOS_ERR_NOT_OWNER. */
typedef struct rtos_futex_mutex {
    rtos_atomic state;
} rtos_futex_mutex;

RTOS_CHECKED rtos_status rtos_futex_mutex_lock(rtos_futex_mutex *mutex, rtos_ticks timeout);
rtos_status rtos_futex_mutex_unlock(rtos_futex_mutex *mutex);

/* The adaptive mutex: the same lock, but it spins before it sleeps. */
RTOS_CHECKED rtos_status rtos_futex_mutex_lock_adaptive(rtos_futex_mutex *mutex, rtos_ticks timeout);

/* Spins, then sleeps and lends its priority to the owner. owner is the address
 * of that task, with bit 0 set if someone may be waiting. */
typedef struct rtos_unfair_lock {
    rtos_atomic owner;
} rtos_unfair_lock;

RTOS_CHECKED rtos_status rtos_unfair_lock_lock(rtos_unfair_lock *lock, rtos_ticks timeout);
rtos_status rtos_unfair_lock_unlock(rtos_unfair_lock *lock);

RTOS_END_C

#endif
