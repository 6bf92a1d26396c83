/* Benaphores: locks made of an atomic counter and a semaphore, for tasks only.
 * They have no priority inheritance. */
#ifndef RTOS_BENAPHORE_H
#define RTOS_BENAPHORE_H

#include "rtos/auto_event.h"

RTOS_BEGIN_C

/* The event is signalled while the lock is free. */
typedef struct rtos_benaphore {
    rtos_auto_event free;
} rtos_benaphore;

/* spins is as for rtos_light_semaphore_init(). */
rtos_status rtos_benaphore_init(rtos_benaphore *lock, int32_t spins);
RTOS_CHECKED rtos_status rtos_benaphore_lock(rtos_benaphore *lock, rtos_ticks timeout);

/* It records no owner: only unlocking a free one is RTOS_ERR_NOT_OWNER. */
rtos_status rtos_benaphore_unlock(rtos_benaphore *lock);

typedef struct rtos_recursive_benaphore {
    rtos_benaphore inner;
    rtos_task *volatile owner;
    uint16_t depth; /* the owner's locks; 0 while free */
} rtos_recursive_benaphore;

rtos_status rtos_recursive_benaphore_init(rtos_recursive_benaphore *lock, int32_t spins);

/* Past a depth of 65535, RTOS_ERR_FULL. */
RTOS_CHECKED rtos_status rtos_recursive_benaphore_lock(rtos_recursive_benaphore *lock, rtos_ticks timeout);
rtos_status rtos_recursive_benaphore_unlock(rtos_recursive_benaphore *lock);

RTOS_END_C

#endif
