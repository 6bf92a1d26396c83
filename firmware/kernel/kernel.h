/* What the kernel's files share. Apart from the fast paths in fast.c, every
 * call has one shape:
 *
 *     rtos_status status = rtos_enter(object, woken);
 *     if (status != RTOS_OK)
 *         return status;
 *     ... do it, and perhaps rtos_wake() a waiter ...
 *     return rtos_leave(status);     or, if rtos_may_block(),     return rtos_block(...);
 *
 * The test and the block share one masked section, so no wake-up is lost. The
 * waker hands over the item, unit or lock itself, so a woken task never has to
 * try again. */
#ifndef RTOS_KERNEL_H
#define RTOS_KERNEL_H

#include "rtos.h"

/* Stays one function under its own name, even with LTO, so that debuggers and
 * rtosemu can follow the kernel by its symbols. */
#if __has_attribute(noipa)
#define RTOS_VISIBLE __attribute__((noipa))
#else
#define RTOS_VISIBLE __attribute__((noinline, used))
#endif

/* Kept out of line: it is shared, or must not burden a fast path's registers. */
#define RTOS_APART __attribute__((noinline))

/* How a queue's item is to move. A waiter has this in its wait_flags. */
enum how { BACK, FRONT, OVERWRITE, TAKE, PEEK };

/* The shape of a queue whose item size is known only at run time. */
#define UNTYPED ((struct rtos_shape_){0})

/* What a task's guard word holds. */
#define STACK_GUARD 0xA5A5A5A5u

extern rtos_task rtos_idle_task;

/* Only a living task of the application has a base priority. */
RTOS_INLINE bool rtos_task_alive(const rtos_task *task)
{
    return task->base_priority != 0;
}

/* The task after this one on a list, or null at the end. */
RTOS_INLINE rtos_task *rtos_list_next(const rtos_list *list, const rtos_task *task)
{
    return task->next == list->first ? NULL : task->next;
}

/* Ways in. Each masks interrupts, unless it returns an error: a null object, or
 * a handler too urgent for the kernel. They do not nest. */

/* woken is that of an _isr call, or null. */
rtos_status rtos_enter(const void *object, bool *woken);

/* Refuses every handler. */
rtos_status rtos_enter_task(const void *object);

/* Zeroes the object. Refuses one that is in use, and every handler. */
rtos_status rtos_enter_new(void *object, size_t size);

/* Ways out. */

/* Unmasks and returns status. If another task should now run, it switches; or,
 * given woken on the way in, only reports that. */
rtos_status rtos_leave(rtos_status status);

/* Waits on a list, or on none, and returns the wait's result. If the waker hands
 * something over, the caller first sets its own give_back. */
rtos_status rtos_block(void *object, rtos_list *list, rtos_ticks timeout, unsigned state);

/* For use in between. */

/* Says why the caller cannot block, or RTOS_OK. */
rtos_status rtos_may_block(rtos_ticks timeout);

/* Ends a task's wait. It runs no sooner than rtos_leave(). */
void rtos_wake(rtos_task *task, rtos_status result);

/* Takes a task off its list, and puts it last among its ready equals. */
void rtos_make_ready(rtos_task *task);
void rtos_unlist(rtos_task *task);

/* Moves a task to its place for a new priority. */
void rtos_reprioritize(rtos_task *task, unsigned priority);

/* Restores the priority invariant for a task, or null, and all it lends to. */
void rtos_update_priority(rtos_task *task);

/* Has self, which is about to block, lend its priority to owner, or says why not. */
rtos_status rtos_lend(rtos_task *self, rtos_task *owner, rtos_ticks timeout);

RTOS_INLINE void rtos_mutex_own(rtos_mutex *mutex, rtos_task *task)
{
    mutex->next_held = task->held;
    task->held = mutex;
    mutex->owner = task;
}

RTOS_INLINE bool rtos_mutex_may_nest(const rtos_mutex *mutex)
{
    return mutex->flags & RTOS_MUTEX_RECURSIVE && mutex->nesting != UINT8_MAX;
}

/* Takes a mutex from its owner, and gives it to the first waiter, if any. */
void rtos_mutex_pass_on(rtos_mutex *mutex);

/* Whole calls, on which fast.c falls back. */
rtos_status rtos_queue_send_general(rtos_queue *queue, const void *item, rtos_ticks timeout, enum how how);
rtos_status rtos_queue_send_isr_general(rtos_queue *queue, const void *item, bool *woken, enum how how);
rtos_status rtos_queue_receive_general(rtos_queue *queue, void *item, rtos_ticks timeout, enum how how);
rtos_status rtos_queue_receive_isr_general(rtos_queue *queue, void *item, bool *woken);
rtos_status rtos_semaphore_give_general(rtos_semaphore *semaphore, bool *woken);
rtos_status rtos_semaphore_take_general(rtos_semaphore *semaphore, rtos_ticks timeout);
rtos_status rtos_mutex_lock_general(rtos_mutex *mutex, rtos_ticks timeout);
rtos_status rtos_mutex_unlock_general(rtos_mutex *mutex);

#endif
