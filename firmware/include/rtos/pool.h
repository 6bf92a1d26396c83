/* Pools of equal blocks, for sending a pointer in place of a large item. */
#ifndef RTOS_POOL_H
#define RTOS_POOL_H

#include "base.h"

RTOS_BEGIN_C

/* A word before each block points to the next free one's or, while the block
 * is in use, to the pool. So a second free is caught, and writing to a freed
 * block does not harm the pool. */
typedef struct rtos_pool {
    void **free;
    rtos_list waiters;
    uint8_t *start, *end;
    uint32_t stride, available;
} rtos_pool;

/* Declares storage for a pool. Blocks are aligned to 8 bytes. */
#define RTOS_POOL_STORAGE(name, block_size, count) uint64_t name[(((block_size) + 7) / 8 + 1) * (count)]

rtos_status rtos_pool_init(rtos_pool *pool, void *storage, size_t block_size, size_t count);

/* A handler may allocate with RTOS_NO_WAIT. */
RTOS_CHECKED rtos_status rtos_pool_alloc(rtos_pool *pool, void **block, rtos_ticks timeout);

/* Anything but a block of this pool that is in use is RTOS_ERR_INVALID. */
rtos_status rtos_pool_free(rtos_pool *pool, void *block);
rtos_status rtos_pool_free_isr(rtos_pool *pool, void *block, bool *woken);

/* Whether block is a block of this pool that has not been freed. */
bool rtos_pool_in_use(const rtos_pool *pool, const void *block);

static inline size_t rtos_pool_available(const volatile rtos_pool *pool)
{
    return pool->available;
}

RTOS_END_C

#endif
