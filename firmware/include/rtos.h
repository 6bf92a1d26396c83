/* The RTOS's whole API. Objects are allocated by the caller and never freed.
 * Their fields are shown so that they can be allocated and inspected; change
 * them only through these calls. */
#ifndef RTOS_H
#define RTOS_H

#include "rtos/atomic.h"
#include "rtos/events.h"
#include "rtos/futex.h"
#include "rtos/hooks.h"
#include "rtos/mutex.h"
#include "rtos/pool.h"
#include "rtos/queue.h"
#include "rtos/semaphore.h"
#include "rtos/stream.h"
#include "rtos/task.h"
#include "rtos/typed_queue.h"

#endif
