/* The life of a task, and the start of the kernel. */
#include "kernel.h"

rtos_task rtos_idle_task;

static bool inside(const void *pointer, const void *object, size_t size)
{
    return (uintptr_t)pointer - (uintptr_t)object < size;
}

/* Whether a task lies in these bytes, or waits on or holds something in them. */
static bool in_use(const void *object, size_t size)
{
    for (const rtos_task *task = rtos_kernel.tasks; task; task = task->next_task) {
        if (task == object || inside(task->waiting_on, object, size))
            return true;
        for (const rtos_mutex *mutex = task->held; mutex; mutex = mutex->next_held)
            if (inside(mutex, object, size))
                return true;
    }
    return false;
}

rtos_status rtos_enter_new(void *object, size_t size)
{
    rtos_status status = rtos_enter_task(object);
    if (status != RTOS_OK)
        return status;
    if (in_use(object, size))
        return rtos_leave(RTOS_ERR_BUSY);
    for (rtos_task *task = rtos_kernel.tasks; task; task = task->next_task)
        if (inside(task->giver, object, size))
            task->give_back = NULL; /* what it was handed came from the old object */
    while (size) /* volatile, so that the compiler does not bring in memset */
        *(volatile uint32_t *)((uint8_t *)object + (size -= 4)) = 0;
    return RTOS_OK;
}

rtos_status rtos_clear_unused_(void *object, size_t size)
{
    rtos_status status = rtos_enter_new(object, size);
    return status == RTOS_OK ? rtos_leave(RTOS_OK) : status;
}

RTOS_APART static void add_task(rtos_task *task, const char *name, void *stack, size_t stack_size)
{
    task->name = name;
    task->stack = stack;
    task->stack_size = stack_size;
    task->guard = (uint32_t *)(((uintptr_t)stack + 3) & ~3u);
    *task->guard = STACK_GUARD;
    task->next_task = rtos_kernel.tasks;
    rtos_kernel.tasks = task;
    rtos_make_ready(task);
}

static bool valid_priority(unsigned priority)
{
    return priority >= 1 && priority <= RTOS_MAX_PRIORITY;
}

RTOS_VISIBLE rtos_status rtos_task_create(rtos_task *task, const char *name, void (*entry)(void *),
                                          void *arg, unsigned priority, void *stack,
                                          size_t stack_size)
{
    if (!entry || !valid_priority(priority) || !stack || stack_size < RTOS_MIN_STACK)
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_enter_new(task, sizeof *task);
    if (status != RTOS_OK)
        return status;
    task->priority = task->base_priority = priority;
    task->sp = rtos_port_new_context((uint8_t *)stack + stack_size, entry, arg);
    add_task(task, name, stack, stack_size);
    return rtos_leave(RTOS_OK);
}

static void abandon_robust_mutexes(rtos_task *task)
{
    for (rtos_mutex *mutex = task->held, *next; mutex; mutex = next) {
        next = mutex->next_held;
        if (mutex->flags & RTOS_MUTEX_ROBUST) {
            mutex->nesting = 0;
            mutex->health = RTOS_OWNER_DIED;
            rtos_mutex_pass_on(mutex);
        }
    }
}

/* A task that died holding a mutex stays listed, so it cannot be created again. */
static void forget(rtos_task *task)
{
    for (rtos_task **link = &rtos_kernel.tasks, *other; (other = *link);) {
        if (other->lends_to == task)
            other->lends_to = NULL;
        if (other == task && !task->held)
            *link = task->next_task;
        else
            link = &other->next_task;
    }
}

RTOS_VISIBLE rtos_status rtos_task_kill(rtos_task *task)
{
    rtos_status status = rtos_enter_task(task);
    if (status != RTOS_OK)
        return status;
    if (!rtos_task_alive(task))
        return rtos_leave(RTOS_ERR_INVALID);
    if (task->state != RTOS_TASK_READY)
        rtos_wake(task, RTOS_ERR_INVALID); /* which undoes its wait */
    else if (task->give_back && task->result >= RTOS_OK)
        task->give_back(task); /* it was woken, but has not run since */
    rtos_unlist(task);
    task->state = RTOS_TASK_DEAD;
    task->base_priority = 0;
    if (task == rtos_kernel.current) { /* its locks and masks end with it */
        rtos_kernel.locks = rtos_kernel.saved_mask = 0;
        rtos_port_clear_other_masks();
    }
    abandon_robust_mutexes(task);
    forget(task);
    return rtos_leave(RTOS_OK);
}

RTOS_VISIBLE rtos_status rtos_task_set_priority(rtos_task *task, unsigned priority)
{
    rtos_status status = rtos_enter(task, NULL);
    if (status != RTOS_OK)
        return status;
    if (!rtos_task_alive(task) || !valid_priority(priority))
        return rtos_leave(RTOS_ERR_INVALID);
    task->base_priority = priority;
    rtos_update_priority(task);
    return rtos_leave(RTOS_OK);
}

RTOS_VISIBLE rtos_status rtos_start(uint32_t cycles_per_tick)
{
    static RTOS_STACK(idle_stack, RTOS_IDLE_STACK);
    if (cycles_per_tick == 1 || cycles_per_tick > 1u << 24)
        return RTOS_ERR_INVALID;
    rtos_status status = rtos_enter_new(&rtos_idle_task, 0); /* in use, if already started */
    if (status != RTOS_OK)
        return status;
    if (!rtos_port_mask_works())
        return rtos_report_(rtos_leave(RTOS_ERR_INVALID), NULL);
    rtos_kernel.saved_mask = rtos_port_mask(); /* to stay masked until rtos_port_idle() */
    rtos_port_start(cycles_per_tick);
    add_task(&rtos_idle_task, "idle", idle_stack, sizeof idle_stack);
    rtos_kernel.current = rtos_kernel.next = &rtos_idle_task;
    rtos_kernel.locks = 0;
    rtos_leave(RTOS_OK);
    rtos_port_idle((uint8_t *)idle_stack + sizeof idle_stack);
}
