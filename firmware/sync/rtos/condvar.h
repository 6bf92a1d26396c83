/* A condition variable, and the auto-reset event that a desktop program would
 * make from one. Both are for tasks only. */
#ifndef RTOS_CONDVAR_H
#define RTOS_CONDVAR_H

#include "rtos.h"

RTOS_BEGIN_C

/* All zero bytes is a ready one. */
typedef struct rtos_condvar {
    rtos_atomic signals;
} rtos_condvar;

/* Unlocks mutex, which the caller holds once, sleeps, and locks it again
 * whatever the result, unless that could only deadlock (RTOS_ERR_DEADLOCK). It may
 * return with no signal: test the condition in a loop. */
rtos_status rtos_condvar_wait(rtos_condvar *condvar, rtos_mutex *mutex, rtos_ticks timeout);
rtos_status rtos_condvar_signal(rtos_condvar *condvar);
rtos_status rtos_condvar_broadcast(rtos_condvar *condvar);

/* Behaves as rtos_auto_event does. Changed only under mutex; passes are the
 * signals that waiters have yet to collect, so passes <= waiters. */
typedef struct rtos_condvar_event {
    rtos_mutex mutex;
    rtos_condvar changed;
    uint32_t waiters, passes;
    bool signalled;
} rtos_condvar_event;

rtos_status rtos_condvar_event_init(rtos_condvar_event *event);
rtos_status rtos_condvar_event_wait(rtos_condvar_event *event, rtos_ticks timeout);
rtos_status rtos_condvar_event_signal(rtos_condvar_event *event);

RTOS_END_C

#endif
