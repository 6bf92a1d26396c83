/* FIFOs of words, named for the number of semaphores that each needs. */
#ifndef RTOS_FIFO_H
#define RTOS_FIFO_H

#include "rtos.h"

RTOS_BEGIN_C

/* It holds puts - gets words. The producers' side alone changes write, puts
 * and lost; the consumers' side, read and gets. */
typedef struct rtos_fifo_ring {
    uint32_t *slots;
    uint32_t capacity, write, read;
    volatile uint32_t puts, gets;
    volatile uint32_t lost; /* words refused with RTOS_ERR_FULL */
} rtos_fifo_ring;

/* One producer, which may be a handler, and one consumer. A put never waits. */
typedef struct rtos_fifo1 {
    rtos_fifo_ring ring;
    rtos_semaphore size;
} rtos_fifo1;

rtos_status rtos_fifo1_init(rtos_fifo1 *fifo, uint32_t *slots, uint32_t capacity);
rtos_status rtos_fifo1_put(rtos_fifo1 *fifo, uint32_t word);
rtos_status rtos_fifo1_put_isr(rtos_fifo1 *fifo, uint32_t word, bool *woken);
RTOS_CHECKED rtos_status rtos_fifo1_get(rtos_fifo1 *fifo, uint32_t *word, rtos_ticks timeout);

/* One handler produces, and any number of tasks consume. */
typedef struct rtos_fifo2 {
    rtos_fifo_ring ring;
    rtos_semaphore size, mutex;
} rtos_fifo2;

rtos_status rtos_fifo2_init(rtos_fifo2 *fifo, uint32_t *slots, uint32_t capacity);
rtos_status rtos_fifo2_put_isr(rtos_fifo2 *fifo, uint32_t word, bool *woken);
RTOS_CHECKED rtos_status rtos_fifo2_get(rtos_fifo2 *fifo, uint32_t *word, rtos_ticks timeout);

/* Any number of tasks on both sides. A put waits for room. */
typedef struct rtos_fifo3 {
    rtos_fifo_ring ring;
    rtos_semaphore room, size, mutex;
} rtos_fifo3;

/* Here and in rtos_fifo2_get(), timeout bounds the wait for room or a word,
 * not the short one for the mutex that follows. */
rtos_status rtos_fifo3_init(rtos_fifo3 *fifo, uint32_t *slots, uint32_t capacity);
rtos_status rtos_fifo3_put(rtos_fifo3 *fifo, uint32_t word, rtos_ticks timeout);
RTOS_CHECKED rtos_status rtos_fifo3_get(rtos_fifo3 *fifo, uint32_t *word, rtos_ticks timeout);

RTOS_END_C

#endif
