/* Dining philosophers behind one box office. Nobody picks up a fork: the box
 * office admits a philosopher once no neighbour who asked earlier is still
 * there, so none deadlocks or starves. For tasks only. */
#ifndef RTOS_DINING_H
#define RTOS_DINING_H

#include "rtos/light_semaphore.h"

RTOS_BEGIN_C

#define RTOS_DINING_MAX_SEATS 16

typedef enum rtos_dining_kind {
    RTOS_DINING_MUTEX,        /* the box office works under a mutex */
    RTOS_DINING_LOCK_REDUCED, /* by compare-and-swap */
} rtos_dining_kind;

/* Bit i of state: seat i eats or waits. Bit 16+i: of seat i and the next seat,
 * i asked first. */
typedef struct rtos_dining {
    rtos_atomic state;
    rtos_mutex mutex;
    rtos_light_semaphore *turns;
    uint8_t seats, kind;
} rtos_dining;

/* turns is storage for one semaphore a seat, of which there are at least 2.
 * spins is as for rtos_light_semaphore_init(). */
rtos_status rtos_dining_init(rtos_dining *table, rtos_dining_kind kind, rtos_light_semaphore *turns,
                             unsigned seats, int32_t spins);

/* Waits for the seat's turn. RTOS_ERR_BUSY if the seat has already asked. */
rtos_status rtos_dining_begin(rtos_dining *table, unsigned seat);
RTOS_CHECKED rtos_status rtos_dining_begin_within(rtos_dining *table, unsigned seat, rtos_ticks timeout);

/* RTOS_ERR_NOT_OWNER unless the seat is eating. */
rtos_status rtos_dining_end(rtos_dining *table, unsigned seat);

RTOS_END_C

#endif
