/* A semaphore that spins before it sleeps, and that calls the kernel only to
 * sleep or to wake a sleeper. On one core a spin can succeed only if a handler
 * or a more urgent task gives meanwhile. */
#ifndef RTOS_LIGHT_SEMAPHORE_H
#define RTOS_LIGHT_SEMAPHORE_H

#include "rtos.h"

RTOS_BEGIN_C

/* As a number of spins: no counter in front, so every call is the kernel's. */
#define RTOS_PLAIN_SEMAPHORE (-1)

/* count is the units on offer or, if negative, minus the takers who are owed one. */
typedef struct rtos_light_semaphore {
    rtos_atomic count;
    int32_t spins;
    rtos_semaphore sleepers;
} rtos_light_semaphore;

/* A taker looks for a unit `spins` more times before it sleeps. */
rtos_status rtos_light_semaphore_init(rtos_light_semaphore *semaphore, int32_t count, int32_t spins);

/* A handler may take with RTOS_NO_WAIT. */
RTOS_CHECKED rtos_status rtos_light_semaphore_take(rtos_light_semaphore *semaphore, rtos_ticks timeout);

/* At a count of INT32_MAX, a give returns RTOS_ERR_FULL. */
rtos_status rtos_light_semaphore_give(rtos_light_semaphore *semaphore);
rtos_status rtos_light_semaphore_give_isr(rtos_light_semaphore *semaphore, bool *woken);

RTOS_END_C

#endif
