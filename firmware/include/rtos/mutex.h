/* Mutexes, with priority inheritance along a chain of owners. */
#ifndef RTOS_MUTEX_H
#define RTOS_MUTEX_H

#include "base.h"

RTOS_BEGIN_C

/* The most links that a chain of tasks, each lending its priority to the next,
 * may gain from a wait with a timeout. A wait for ever is never refused for
 * this, since its caller may not look at the result. */
#ifndef RTOS_CHAIN_LIMIT
#define RTOS_CHAIN_LIMIT 3
#endif

/* Kinds, which combine. 0 is a plain mutex with inheritance. */
enum {
    RTOS_MUTEX_RECURSIVE = 1,  /* its owner may lock it again, up to 255 more times */
    RTOS_MUTEX_ROBUST = 2,     /* if its owner dies, the next gets RTOS_OWNER_DIED */
    RTOS_MUTEX_NO_INHERIT = 4, /* no inheritance, and so no check for chains or cycles */
};

/* Tasks wait only while it has an owner: an unlock hands it to the first. */
struct rtos_mutex {
    rtos_task *owner;
    rtos_mutex *next_held; /* in the owner's list */
    rtos_list waiters;
    union {
        struct {
            uint8_t nesting; /* locks beyond the first */
            int8_t health;   /* RTOS_OK, RTOS_OWNER_DIED or RTOS_ERR_UNRECOVERABLE */
        };
        uint16_t unusual;    /* both, so that the fast path tests them at once */
    };
    uint8_t flags;
};

/* A mutex of all zero bytes is already a plain one. */
rtos_status rtos_mutex_init(rtos_mutex *mutex, unsigned flags);
RTOS_CHECKED rtos_status rtos_mutex_lock(rtos_mutex *mutex, rtos_ticks timeout);
rtos_status rtos_mutex_unlock(rtos_mutex *mutex);

/* After RTOS_OWNER_DIED, says that the data is repaired. Unlocking without
 * this makes every later lock fail with RTOS_ERR_UNRECOVERABLE. */
rtos_status rtos_mutex_consistent(rtos_mutex *mutex);

RTOS_END_C

#endif
