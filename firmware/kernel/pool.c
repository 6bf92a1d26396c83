/* Block pools. */
#include "kernel.h"

/* The bytes before each block: its link word, and padding to keep it aligned. */
#define HEADER 8

static void **header_of(const void *block)
{
    return (void **)((uintptr_t)block - HEADER);
}

static void push_free(rtos_pool *pool, void **header)
{
    *header = pool->free;
    pool->free = header;
    pool->available++;
}

static void pass_on(rtos_pool *pool, void *block)
{
    rtos_task *waiter = pool->waiters.first;
    if (waiter) {
        *(void **)waiter->wait_data = block;
        rtos_wake(waiter, RTOS_OK);
    } else {
        push_free(pool, header_of(block));
    }
}

/* The program may have seen the block where it was put, and freed it itself. */
static void give_back(rtos_task *task)
{
    void *block = *(void **)task->wait_data;
    if (rtos_pool_in_use(task->giver, block))
        pass_on(task->giver, block);
}

RTOS_VISIBLE rtos_status rtos_pool_init(rtos_pool *pool, void *storage, size_t block_size, size_t count)
{
    size_t stride = HEADER + (block_size + 7) / 8 * 8, bytes;
    if (!storage || (uintptr_t)storage % 8 || !block_size || stride < block_size || !count ||
        __builtin_mul_overflow(stride, count, &bytes))
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_enter_new(pool, sizeof *pool);
    if (status != RTOS_OK)
        return status;
    pool->start = storage;
    pool->end = pool->start + bytes;
    pool->stride = stride;
    while (count--)
        push_free(pool, (void **)(pool->start + count * stride));
    return rtos_leave(RTOS_OK);
}

RTOS_VISIBLE rtos_status rtos_pool_alloc(rtos_pool *pool, void **block, rtos_ticks timeout)
{
    rtos_status status = rtos_enter(pool, NULL);
    if (status != RTOS_OK)
        return status;
    void **header = pool->free;
    if (!pool->stride || !block) {
        status = RTOS_ERR_INVALID;
    } else if (header) {
        pool->free = *header;
        pool->available--;
        *header = pool;
        *block = (uint8_t *)header + HEADER;
    } else if ((status = rtos_may_block(timeout)) == RTOS_OK) {
        rtos_kernel.current->wait_data = block;
        rtos_kernel.current->give_back = give_back;
        return rtos_block(pool, &pool->waiters, timeout, RTOS_TASK_WAITS_POOL);
    }
    return rtos_leave(status);
}

bool rtos_pool_in_use(const rtos_pool *pool, const void *block)
{
    if (!pool)
        return false;
    uintptr_t offset = (uintptr_t)header_of(block) - (uintptr_t)pool->start;
    return offset < (uintptr_t)pool->end - (uintptr_t)pool->start && offset % pool->stride == 0 &&
           *header_of(block) == pool;
}

RTOS_APART static rtos_status release(rtos_pool *pool, void *block, bool *woken)
{
    rtos_status status = rtos_enter(pool, woken);
    if (status != RTOS_OK)
        return status;
    if (!rtos_pool_in_use(pool, block))
        return rtos_leave(RTOS_ERR_INVALID);
    pass_on(pool, block);
    return rtos_leave(RTOS_OK);
}

RTOS_VISIBLE rtos_status rtos_pool_free(rtos_pool *pool, void *block)
{
    return release(pool, block, NULL);
}

RTOS_VISIBLE rtos_status rtos_pool_free_isr(rtos_pool *pool, void *block, bool *woken)
{
    return release(pool, block, woken);
}
