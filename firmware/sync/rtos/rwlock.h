/* A read-write lock that starves neither side: a waiting writer holds back new
 * readers, and a writer that leaves lets in all the readers who waited. It is
 * for tasks only, is not recursive and has no priority inheritance. */
#ifndef RTOS_RWLOCK_H
#define RTOS_RWLOCK_H

#include "rtos/light_semaphore.h"

RTOS_BEGIN_C

/* The most readers, and the most writers, that may hold or await one lock.
 * One more gets RTOS_ERR_FULL. */
#define RTOS_RWLOCK_LIMIT 1023

/* state packs three counts: readers inside, readers waiting, and writers
 * inside or waiting. Readers wait only while there is a writer. */
typedef struct rtos_rwlock {
    rtos_atomic state;
    rtos_task *volatile writer;
    rtos_light_semaphore readers, writers;
} rtos_rwlock;

/* spins is as for rtos_light_semaphore_init(). */
rtos_status rtos_rwlock_init(rtos_rwlock *lock, int32_t spins);

RTOS_CHECKED rtos_status rtos_rwlock_read_lock(rtos_rwlock *lock, rtos_ticks timeout);
RTOS_CHECKED rtos_status rtos_rwlock_write_lock(rtos_rwlock *lock, rtos_ticks timeout);

rtos_status rtos_rwlock_read_unlock(rtos_rwlock *lock);
rtos_status rtos_rwlock_write_unlock(rtos_rwlock *lock);

RTOS_END_C

#endif
