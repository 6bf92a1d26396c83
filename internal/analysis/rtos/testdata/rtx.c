/* Looks like RTX5 to the analysis. */
typedef struct {
    uint8_t id, state, flags, attributes;
    const char *name;
    void *links[5];
    uint32_t delay;
    int8_t priority, base;
    uint32_t other[3];
    void *stack;
    uint32_t stack_size;
    void *sp;
} tcb_t;
typedef struct {
    uint32_t id;
    const char *name;
    uint32_t waiters, capacity;
    volatile uint32_t count;
    uint32_t pool[4], size;
} queue_t;
typedef struct {
    uint32_t id;
    const char *name;
    tcb_t *waiters, *owner;
} mutex_t;
typedef struct {
    uint32_t other[5];
    PAD
    struct {
        struct { tcb_t *curr, *next; } run;
        struct { uint32_t other[2]; tcb_t *thread_list; } ready;
        tcb_t *idle, *more[6];
    } thread;
    struct { void *list; tcb_t *thread; } timer;
} osRtxInfo_t;
#define HAND_OFF 1
#define BY_SVC
#include "core.h"

osRtxInfo_t osRtxInfo = {.thread.idle = &idle.tcb};

static void publish(struct task *t)
{
    tcb_t *c = &t->tcb;
    c->sp = t->sp, c->stack = t->stack, c->stack_size = sizeof t->stack, c->name = t->name;
    c->state = t->waiting ? 0x83 : 1, c->delay = t->ticks, c->priority = t->priority, c->base = t->base;
}
static void publish_running(struct task *t) { osRtxInfo.thread.run.curr = &t->tcb; }
static void publish_owner(struct task *t) { bus.owner = (tcb_t *)t; }

NOINLINE void osRtxThreadWaitExit(tcb_t *t) { t->flags++; }
static void announce_wake(struct task *t) { osRtxThreadWaitExit(&t->tcb); }

static void make_queue(queue_t *q, const char *name, uint32_t size, uint32_t capacity)
{
    q->name = name, q->size = size, q->capacity = capacity;
}
static void make_mutex(mutex_t *m, const char *name) { m->name = name; }
static volatile uint32_t *count_of(queue_t *q) { return &q->count; }
static uint32_t capacity_of(queue_t *q) { return q->capacity; }

NOINLINE int osMessageQueuePut(queue_t *q, const void *p, int priority, uint32_t ticks)
{
    return (void)p, (void)priority, service(do_send, q, ticks) ? 0 : -3;
}
NOINLINE int osMessageQueueGet(queue_t *q, void *p, int *priority, uint32_t ticks)
{
    return (void)p, (void)priority, service(do_receive, q, ticks) ? 0 : -2;
}
NOINLINE int osMutexAcquire(mutex_t *m, uint32_t ticks) { return service(do_lock, m, ticks) ? 0 : -3; }
NOINLINE int osMutexRelease(mutex_t *m) { return service(do_unlock, m, 0) ? 0 : -3; }

static int send(queue_t *q, const void *p) { return !osMessageQueuePut(q, p, 0, 0); }
static int receive(queue_t *q, void *p, uint32_t ticks) { return !osMessageQueueGet(q, p, NULL, ticks); }
static int lock(mutex_t *m) { return !osMutexAcquire(m, FOREVER); }
static int unlock(mutex_t *m) { return !osMutexRelease(m); }
