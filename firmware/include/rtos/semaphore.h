/* Semaphores: a count, a limit and a wait list. */
#ifndef RTOS_SEMAPHORE_H
#define RTOS_SEMAPHORE_H

#include "base.h"

RTOS_BEGIN_C

/* The count is kept as limit - room, which makes a give as quick as a take.
 * Tasks wait only while it is 0: a give goes straight to the first. */
typedef struct rtos_semaphore {
    uint32_t room, limit;
    rtos_list waiters;
} rtos_semaphore;

rtos_status rtos_semaphore_init(rtos_semaphore *semaphore, uint32_t count, uint32_t limit);

/* A binary semaphore starts empty. */
static inline rtos_status rtos_semaphore_init_binary(rtos_semaphore *semaphore)
{
    return rtos_semaphore_init(semaphore, 0, 1);
}

/* At the limit, a give returns RTOS_ERR_FULL. */
rtos_status rtos_semaphore_give(rtos_semaphore *semaphore);
rtos_status rtos_semaphore_give_isr(rtos_semaphore *semaphore, bool *woken);

/* A handler may take with RTOS_NO_WAIT. */
RTOS_CHECKED rtos_status rtos_semaphore_take(rtos_semaphore *semaphore, rtos_ticks timeout);

static inline uint32_t rtos_semaphore_count(const volatile rtos_semaphore *semaphore)
{
    return semaphore->limit - semaphore->room;
}

RTOS_END_C

#endif
