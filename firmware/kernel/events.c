/* Event groups. */
#include "kernel.h"

/* What a waiter's wait_data points to. */
struct request {
    uint32_t bits, seen;
};

static bool satisfies(uint32_t group, uint32_t bits, unsigned flags)
{
    return flags & RTOS_EVENTS_ALL ? (group & bits) == bits : (group & bits) != 0;
}

RTOS_VISIBLE rtos_status rtos_events_init(rtos_events *events)
{
    return rtos_clear_unused_(events, sizeof *events);
}

static void set_bits(rtos_events *events, uint32_t bits)
{
    uint32_t group = events->bits |= bits;
    for (rtos_task *task = events->waiters.first, *next; task; task = next) {
        next = rtos_list_next(&events->waiters, task);
        struct request *request = task->wait_data;
        if (!satisfies(group, request->bits, task->wait_flags))
            continue;
        if (task->wait_flags & RTOS_EVENTS_CLEAR)
            events->bits &= ~request->bits;
        request->seen = group;
        rtos_wake(task, RTOS_OK);
    }
}

/* Sets again the bits that were cleared for a task. */
static void give_back(rtos_task *task)
{
    const struct request *request = task->wait_data;
    if (task->wait_flags & RTOS_EVENTS_CLEAR)
        set_bits(task->giver, request->bits & request->seen);
}

RTOS_APART static rtos_status set(rtos_events *events, uint32_t bits, bool *woken)
{
    rtos_status status = rtos_enter(events, woken);
    if (status != RTOS_OK)
        return status;
    set_bits(events, bits);
    return rtos_leave(RTOS_OK);
}

RTOS_VISIBLE rtos_status rtos_events_set(rtos_events *events, uint32_t bits)
{
    return set(events, bits, NULL);
}

RTOS_VISIBLE rtos_status rtos_events_set_isr(rtos_events *events, uint32_t bits, bool *woken)
{
    return set(events, bits, woken);
}

RTOS_VISIBLE rtos_status rtos_events_clear(rtos_events *events, uint32_t bits)
{
    rtos_status status = rtos_enter(events, NULL);
    if (status != RTOS_OK)
        return status;
    events->bits &= ~bits;
    return rtos_leave(RTOS_OK);
}

RTOS_VISIBLE rtos_status rtos_events_wait(rtos_events *events, uint32_t bits, unsigned flags,
                                          uint32_t *seen, rtos_ticks timeout)
{
    if (!bits || flags & ~(RTOS_EVENTS_ALL | RTOS_EVENTS_CLEAR))
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_enter(events, NULL);
    if (status != RTOS_OK)
        return status;
    struct request request = {bits, events->bits};
    if (satisfies(events->bits, bits, flags)) {
        if (flags & RTOS_EVENTS_CLEAR)
            events->bits &= ~bits;
        rtos_leave(RTOS_OK);
    } else if ((status = rtos_may_block(timeout)) != RTOS_OK) {
        rtos_leave(status);
    } else {
        rtos_kernel.current->wait_data = &request;
        rtos_kernel.current->wait_flags = flags;
        rtos_kernel.current->give_back = give_back;
        status = rtos_block(events, &events->waiters, timeout, RTOS_TASK_WAITS_EVENTS);
    }
    if (status == RTOS_OK && seen)
        *seen = request.seen;
    return status;
}
