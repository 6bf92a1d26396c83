/* The scheduler: lists, blocking, waking, and the tick. */
#include "kernel.h"

struct rtos_kernel rtos_kernel;

/* Puts task on list ahead of `before`, or last if that is null. */
RTOS_INLINE void insert(rtos_task *task, rtos_list *list, rtos_task *before)
{
    rtos_task *first = list->first;
    task->list = list;
    if (!first) {
        list->first = task->next = task->prev = task;
        return;
    }
    if (before == first)
        list->first = task;
    rtos_task *next = task->next = before ? before : first;
    task->prev = next->prev;
    task->prev->next = next->prev = task;
}

void rtos_unlist(rtos_task *task)
{
    rtos_list *list = task->list;
    if (!list)
        return;
    task->list = NULL;
    rtos_task *next = task->next;
    if (next == task) {
        list->first = NULL;
        if (task->state == RTOS_TASK_READY)
            rtos_kernel.ready_bits ^= 1u << task->priority;
        return;
    }
    if (list->first == task)
        list->first = next;
    next->prev = task->prev;
    next->prev->next = next;
}

void rtos_make_ready(rtos_task *task)
{
    rtos_unlist(task);
    task->state = RTOS_TASK_READY;
    rtos_kernel.ready_bits |= 1u << task->priority;
    insert(task, &rtos_kernel.ready[task->priority], NULL);
}

RTOS_APART static void join_waiters(rtos_task *task, rtos_list *list)
{
    if (!list)
        return;
    rtos_task *other = list->first;
    for (; other; other = rtos_list_next(list, other)) {
        if (task->priority == other->priority ? (int32_t)(task->arrival - other->arrival) < 0
                                              : task->priority > other->priority)
            break;
    }
    insert(task, list, other);
}

RTOS_VISIBLE void rtos_reprioritize(rtos_task *task, unsigned priority)
{
    rtos_list *list = task->list;
    rtos_unlist(task);
    task->priority = priority;
    if (task->state != RTOS_TASK_READY) {
        join_waiters(task, list);
        return;
    }
    rtos_make_ready(task);
    if (task == rtos_kernel.next) /* the running task does not give way to its new equals */
        task->list->first = task;
}

/* Deadlines are compared as distances from now, so the count may wrap. */
static void set_timeout(rtos_task *task, rtos_ticks timeout)
{
    rtos_ticks now = rtos_kernel.ticks;
    rtos_task **link = &rtos_kernel.timed, *later;
    task->deadline = now + timeout;
    while ((later = *link) && later->deadline - now <= timeout)
        link = &later->next_timed;
    *link = task;
    task->next_timed = later;
    task->timed_link = link;
    if (later)
        later->timed_link = &task->next_timed;
}

static void cancel_timeout(rtos_task *task)
{
    rtos_task **link = task->timed_link;
    if (RTOS_LIKELY(!link))
        return;
    if ((*link = task->next_timed))
        (*link)->timed_link = link;
    task->timed_link = NULL;
}

RTOS_APART rtos_status rtos_enter(const void *object, bool *woken)
{
    if (!object)
        return RTOS_ERR_INVALID;
    if (!rtos_port_may_call())
        return rtos_report_(RTOS_ERR_ISR, NULL);
    rtos_kernel.saved_mask = rtos_port_mask();
    rtos_kernel.woken = woken;
    return RTOS_OK;
}

rtos_status rtos_enter_task(const void *object)
{
    return rtos_port_exception() ? RTOS_ERR_ISR : rtos_enter(object, NULL);
}

static void check_stack(rtos_task *task)
{
    if (RTOS_UNLIKELY(*task->guard != STACK_GUARD))
        rtos_report_(RTOS_ERR_STACK, task);
}

RTOS_INLINE void switch_to(rtos_task *task)
{
    rtos_task *leaving = rtos_kernel.next;
    uint32_t preempted = leaving->state == RTOS_TASK_READY ? 1u << leaving->priority : 0;
    rtos_kernel.preempted_bits = (rtos_kernel.preempted_bits | preempted) & ~(1u << task->priority);
    rtos_kernel.next = task;
    rtos_port_request_switch();
}

/* The choice is compared with `next`, not `current`, so that it holds even when
 * a handler makes it in the middle of a switch. Once there is a `next`, the idle
 * task at least is ready. */
RTOS_APART rtos_status rtos_leave(rtos_status status)
{
    if (!rtos_kernel.locks && rtos_kernel.next) {
        rtos_task *best = rtos_kernel.ready[31 - __builtin_clz(rtos_kernel.ready_bits)].first;
        if (best != rtos_kernel.next) {
            if (rtos_kernel.woken)
                *rtos_kernel.woken = true;
            else
                switch_to(best);
        }
    }
    rtos_port_unmask_and_switch(rtos_kernel.saved_mask);
    return status;
}

RTOS_APART rtos_status rtos_may_block(rtos_ticks timeout)
{
    if (timeout == RTOS_NO_WAIT)
        return RTOS_ERR_TIMEOUT;
    if (rtos_port_exception())
        return RTOS_ERR_ISR;
    if (rtos_port_otherwise_masked() || rtos_kernel.saved_mask || rtos_kernel.locks ||
        !rtos_kernel.current)
        return RTOS_ERR_LOCKED;
    return RTOS_OK;
}

RTOS_VISIBLE rtos_status rtos_block(void *object, rtos_list *list, rtos_ticks timeout,
                                    unsigned state)
{
    rtos_task *self = rtos_kernel.current;
    check_stack(self);
    self->waiting_on = self->giver = object;
    self->arrival = rtos_kernel.arrivals++;
    if (timeout != RTOS_FOREVER)
        set_timeout(self, timeout);
    rtos_unlist(self);
    self->state = state;
    join_waiters(self, list);
    if (self->lends_to)
        rtos_update_priority(self->lends_to);
    rtos_leave(RTOS_OK);
    self->give_back = NULL;
    return self->result;
}

RTOS_VISIBLE void rtos_wake(rtos_task *task, rtos_status result)
{
    rtos_task *borrower = task->lends_to;
    task->result = result;
    task->waiting_on = task->lends_to = NULL;
    cancel_timeout(task);
    rtos_make_ready(task);
    if (RTOS_UNLIKELY(borrower))
        rtos_update_priority(borrower);
}

RTOS_VISIBLE void rtos_yield_from_isr(bool woken)
{
    if (woken && rtos_enter(&rtos_kernel, NULL) == RTOS_OK)
        rtos_leave(RTOS_OK);
}

/* Round robin. The running task's turn ends, and so does that of each task that
 * ran since the last tick and was preempted: or a more urgent task that always
 * runs across the tick would keep one of two equals first for ever. */
static void end_turns(void)
{
    rtos_task *running = rtos_kernel.current;
    uint32_t levels = rtos_kernel.preempted_bits & rtos_kernel.ready_bits;
    rtos_kernel.preempted_bits = 0;
    if (running->state == RTOS_TASK_READY) {
        levels &= ~(1u << running->priority);
        rtos_make_ready(running);
    }
    for (unsigned priority = 0; levels; priority++, levels >>= 1)
        if (levels & 1)
            rtos_kernel.ready[priority].first = rtos_kernel.ready[priority].first->next;
    check_stack(running);
}

void rtos_tick(void)
{
    rtos_tick_hook();
    if (!rtos_kernel.current || rtos_enter(&rtos_kernel, NULL) != RTOS_OK)
        return;
    rtos_ticks now = ++rtos_kernel.ticks;
    while (rtos_kernel.timed && rtos_kernel.timed->deadline == now) {
        rtos_wake(rtos_kernel.timed, RTOS_ERR_TIMEOUT);
        rtos_port_unmask_and_switch(rtos_kernel.saved_mask); /* lets interrupts in between */
        rtos_enter(&rtos_kernel, NULL);
    }
    end_turns();
    rtos_leave(RTOS_OK);
}

RTOS_APART static rtos_status add_locks(int change)
{
    rtos_status status = rtos_enter_task(&rtos_kernel);
    if (status != RTOS_OK)
        return status;
    int32_t locks = rtos_kernel.locks + change;
    if (locks < 0)
        return rtos_leave(RTOS_ERR_INVALID);
    rtos_kernel.locks = locks;
    rtos_kernel.next = rtos_kernel.current; /* calls off a switch that a mask has held up */
    return rtos_leave(RTOS_OK);
}

RTOS_VISIBLE rtos_status rtos_scheduler_lock(void)
{
    return add_locks(1);
}

RTOS_VISIBLE rtos_status rtos_scheduler_unlock(void)
{
    return add_locks(-1);
}

/* Sleeps until `ticks` after *since, and moves that on. */
RTOS_APART static rtos_status sleep_from(rtos_ticks *since, rtos_ticks ticks)
{
    rtos_status status = rtos_enter(since, NULL);
    if (status != RTOS_OK)
        return status;
    if ((status = rtos_may_block(RTOS_FOREVER)) != RTOS_OK)
        return rtos_leave(status);
    rtos_ticks elapsed = rtos_kernel.ticks - *since;
    if (since != &rtos_kernel.ticks)
        *since += ticks;
    if (elapsed >= ticks)
        return rtos_leave(elapsed == ticks ? RTOS_OK : RTOS_ERR_TIMEOUT);
    rtos_block(NULL, NULL, ticks - elapsed, RTOS_TASK_SLEEPING);
    return RTOS_OK;
}

RTOS_VISIBLE rtos_status rtos_sleep(rtos_ticks ticks)
{
    return sleep_from(&rtos_kernel.ticks, ticks);
}

RTOS_VISIBLE rtos_status rtos_sleep_until(rtos_ticks *last, rtos_ticks period)
{
    return sleep_from(last, period);
}
