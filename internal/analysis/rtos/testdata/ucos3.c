/* Looks like uC/OS-III to the analysis. */
typedef struct os_tcb {
    void *top, *other[6];
    PAD
    void *StkBasePtr, *pend[3];
    uint8_t on, status, TaskState, Prio, BasePrio;
    void *mutexes;
    uint32_t StkSize;
} tcb_t;
typedef struct os_q {
    uint32_t type, waiters[2];
    PAD
    struct { void *ends[2]; uint16_t NbrEntriesSize, NbrEntries; } MsgQ;
    volatile uint32_t count;
} queue_t;
typedef struct os_mutex {
    uint32_t type, waiters[2], next;
    tcb_t *OwnerTCBPtr;
} mutex_t;
#define HAND_OFF 1
#include "core.h"

tcb_t *volatile OSTCBCurPtr;

static void publish(struct task *t)
{
    tcb_t *c = &t->tcb;
    c->top = t->sp, c->StkBasePtr = t->stack, c->StkSize = sizeof t->stack / 4;
    c->TaskState = !t->waiting ? 0 : t->ticks == FOREVER ? 2 : 3, c->Prio = 10 - t->priority, c->BasePrio = 10 - t->base;
}
static void publish_running(struct task *t) { OSTCBCurPtr = &t->tcb; }
static void publish_owner(struct task *t) { bus.OwnerTCBPtr = (tcb_t *)t; }

NOINLINE void OS_Post(void *object, tcb_t *t) { t->pend[0] = object; }
static void announce_wake(struct task *t) { OS_Post(t->on, &t->tcb); }

static void make_queue(queue_t *q, const char *name, uint32_t size, uint32_t capacity)
{
    (void)name, (void)size, q->MsgQ.NbrEntriesSize = capacity;
}
static void make_mutex(mutex_t *m, const char *name) { (void)m, (void)name; }
static volatile uint32_t *count_of(queue_t *q) { return &q->count; }
static uint32_t capacity_of(queue_t *q) { return q->MsgQ.NbrEntriesSize; }

static int on_queue(void (*f)(void *, uint32_t), queue_t *q, uint32_t ticks)
{
    int ok = service(f, q, ticks);
    q->MsgQ.NbrEntries = q->count;
    return ok;
}
#define SPARE __attribute__((unused)) int
NOINLINE void OSQPost(queue_t *q, SPARE a, SPARE b, SPARE c, uint16_t *error) { *error = on_queue(do_send, q, 0) ? 0 : 26003; }
NOINLINE void OSQPend(queue_t *q, uint32_t ticks, SPARE a, SPARE b, SPARE c, uint16_t *error)
{
    *error = on_queue(do_receive, q, ticks) ? 0 : 29401;
}
NOINLINE void OSMutexPend(mutex_t *m, uint32_t ticks, SPARE a, SPARE b, uint16_t *error) { *error = !service(do_lock, m, ticks); }
NOINLINE void OSMutexPost(mutex_t *m, SPARE a, uint16_t *error) { *error = !service(do_unlock, m, 0); }

#define SUCCEEDS(call) ({ uint16_t error; call; !error; })
static int send(queue_t *q, const void *p) { return (void)p, SUCCEEDS(OSQPost(q, 0, 0, 0, &error)); }
static int receive(queue_t *q, void *p, uint32_t ticks) { return (void)p, SUCCEEDS(OSQPend(q, ticks, 0, 0, 0, &error)); }
static int lock(mutex_t *m) { return SUCCEEDS(OSMutexPend(m, FOREVER, 0, 0, &error)); }
static int unlock(mutex_t *m) { return SUCCEEDS(OSMutexPost(m, 0, &error)); }
