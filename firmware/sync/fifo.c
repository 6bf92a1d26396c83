#include "sync_internal.h"

/* Zeroes a whole FIFO of so many bytes, which begins with its ring, and sets that up. */
static rtos_status ring_init(void *fifo, size_t bytes, uint32_t *slots, uint32_t capacity)
{
    rtos_status status = slots && capacity ? rtos_clear_unused_(fifo, bytes) : RTOS_ERR_INVALID;
    if (status == RTOS_OK)
        *(rtos_fifo_ring *)fifo = (rtos_fifo_ring){.slots = slots, .capacity = capacity};
    return status;
}

static void ring_put(rtos_fifo_ring *ring, uint32_t word)
{
    ring->slots[ring->write] = word;
    ring->write = ring->write + 1 == ring->capacity ? 0 : ring->write + 1;
    RTOS_BARRIER();
    ring->puts++;
}

static uint32_t ring_get(rtos_fifo_ring *ring)
{
    uint32_t word = ring->slots[ring->read];
    ring->read = ring->read + 1 == ring->capacity ? 0 : ring->read + 1;
    RTOS_BARRIER();
    ring->gets++;
    return word;
}

/* The size semaphore cannot say whether there is room: a consumer takes it
 * before reading its slot. */
static rtos_status put_or_lose(rtos_fifo_ring *ring, rtos_semaphore *size, uint32_t word, bool *woken)
{
    REQUIRE_MASKABLE(ring->slots);
    if (ring->puts - ring->gets == ring->capacity) {
        ring->lost++;
        return RTOS_ERR_FULL;
    }
    ring_put(ring, word);
    return give(size, woken);
}

/* Takes a unit, and only then the mutex. In the other order, a task would
 * sleep holding the mutex that the other side needs in order to wake it. */
static rtos_status enter(rtos_semaphore *units, rtos_semaphore *mutex, rtos_ticks timeout)
{
    rtos_status status = rtos_semaphore_take(units, timeout);
    if (status == RTOS_OK && (status = rtos_semaphore_take(mutex, RTOS_FOREVER)) < 0)
        rtos_semaphore_give(units);
    return status;
}

rtos_status rtos_fifo1_init(rtos_fifo1 *fifo, uint32_t *slots, uint32_t capacity)
{
    rtos_status status = ring_init(fifo, sizeof *fifo, slots, capacity);
    return status < 0 ? status : rtos_semaphore_init(&fifo->size, 0, capacity);
}

rtos_status rtos_fifo1_put(rtos_fifo1 *fifo, uint32_t word)
{
    return fifo ? put_or_lose(&fifo->ring, &fifo->size, word, NULL) : RTOS_ERR_INVALID;
}

rtos_status rtos_fifo1_put_isr(rtos_fifo1 *fifo, uint32_t word, bool *woken)
{
    return fifo ? put_or_lose(&fifo->ring, &fifo->size, word, woken) : RTOS_ERR_INVALID;
}

rtos_status rtos_fifo1_get(rtos_fifo1 *fifo, uint32_t *word, rtos_ticks timeout)
{
    if (!fifo || !word)
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_semaphore_take(&fifo->size, timeout);
    if (status == RTOS_OK)
        *word = ring_get(&fifo->ring);
    return status;
}

rtos_status rtos_fifo2_init(rtos_fifo2 *fifo, uint32_t *slots, uint32_t capacity)
{
    rtos_status status = ring_init(fifo, sizeof *fifo, slots, capacity);
    if (status < 0)
        return status;
    rtos_semaphore_init(&fifo->size, 0, capacity);
    return rtos_semaphore_init(&fifo->mutex, 1, 1);
}

rtos_status rtos_fifo2_put_isr(rtos_fifo2 *fifo, uint32_t word, bool *woken)
{
    return fifo ? put_or_lose(&fifo->ring, &fifo->size, word, woken) : RTOS_ERR_INVALID;
}

rtos_status rtos_fifo2_get(rtos_fifo2 *fifo, uint32_t *word, rtos_ticks timeout)
{
    REQUIRE_TASK(fifo && word);
    rtos_status status = enter(&fifo->size, &fifo->mutex, timeout);
    if (status < 0)
        return status;
    *word = ring_get(&fifo->ring);
    return rtos_semaphore_give(&fifo->mutex);
}

rtos_status rtos_fifo3_init(rtos_fifo3 *fifo, uint32_t *slots, uint32_t capacity)
{
    rtos_status status = ring_init(fifo, sizeof *fifo, slots, capacity);
    if (status < 0)
        return status;
    rtos_semaphore_init(&fifo->size, 0, capacity);
    rtos_semaphore_init(&fifo->room, capacity, capacity);
    return rtos_semaphore_init(&fifo->mutex, 1, 1);
}

rtos_status rtos_fifo3_put(rtos_fifo3 *fifo, uint32_t word, rtos_ticks timeout)
{
    REQUIRE_TASK(fifo);
    rtos_status status = enter(&fifo->room, &fifo->mutex, timeout);
    if (status < 0)
        return status;
    ring_put(&fifo->ring, word);
    rtos_semaphore_give(&fifo->mutex);
    return rtos_semaphore_give(&fifo->size);
}

rtos_status rtos_fifo3_get(rtos_fifo3 *fifo, uint32_t *word, rtos_ticks timeout)
{
    REQUIRE_TASK(fifo && word);
    rtos_status status = enter(&fifo->size, &fifo->mutex, timeout);
    if (status < 0)
        return status;
    *word = ring_get(&fifo->ring);
    rtos_semaphore_give(&fifo->mutex);
    return rtos_semaphore_give(&fifo->room);
}
