/* Looks like uC/OS-II to the analysis. Priorities do not change, as under a mutex without a ceiling. */
typedef struct os_tcb {
    void *top, *extension, *OSTCBStkBottom;
    uint32_t OSTCBStkSize, other[5];
    PAD
    uint32_t OSTCBDly;
    uint8_t OSTCBStat, pend, OSTCBPrio, x, y, x_bit, y_bit;
} tcb_t;
struct os_q {
    void *pointers[5];
    uint16_t OSQSize, OSQEntries;
};
typedef struct os_event {
    uint8_t OSEventType;
    void *OSEventPtr;
    volatile uint32_t count;
    struct os_q ring;
} queue_t, mutex_t;
#define HAND_OFF 1
#include "core.h"

tcb_t *volatile OSTCBCur, *OSTCBPrioTbl[11];
uint32_t OSTaskIdleStk[1];

static void publish(struct task *t)
{
    tcb_t *c = &t->tcb;
    int p = 10 - t->base;
    c->top = t->sp, c->OSTCBStkBottom = t->stack, c->OSTCBStkSize = sizeof t->stack / 4;
    c->OSTCBStat = t->waiting ? 4 : 0, c->OSTCBDly = t->waiting && t->ticks != FOREVER ? t->ticks : 0;
    c->OSTCBPrio = p, c->x = p & 7, c->y = p >> 3, c->x_bit = 1 << c->x, c->y_bit = 1 << c->y;
    OSTCBPrioTbl[p] = c;
}
static void publish_running(struct task *t) { OSTCBCur = &t->tcb; }
static void publish_owner(struct task *t) { bus.OSEventPtr = t; }

NOINLINE void OS_EventTaskRdy(queue_t *event) { event->OSEventType = 2; }
static void announce_wake(struct task *t) { OS_EventTaskRdy(t->on); }

NOINLINE void OSTaskCreateExt(void) { OSTaskIdleStk[0]++; }
static void make_queue(queue_t *q, const char *name, uint32_t size, uint32_t capacity)
{
    (void)name, (void)size, q->OSEventPtr = &q->ring, q->ring.OSQSize = capacity;
}
static void make_mutex(mutex_t *m, const char *name) { (void)m, (void)name, OSTaskCreateExt(); }
static volatile uint32_t *count_of(queue_t *q) { return &q->count; }
static uint32_t capacity_of(queue_t *q) { return q->ring.OSQSize; }

static int on_queue(void (*f)(void *, uint32_t), queue_t *q, uint32_t ticks)
{
    int ok = service(f, q, ticks);
    q->ring.OSQEntries = q->count;
    return ok;
}
NOINLINE uint8_t OSQPost(queue_t *q, const void *p) { return (void)p, on_queue(do_send, q, 0) ? 0 : 30; }
NOINLINE void OSQPend(queue_t *q, uint32_t ticks, uint8_t *error) { *error = on_queue(do_receive, q, ticks) ? 0 : 10; }
NOINLINE void OSMutexPend(mutex_t *m, uint32_t ticks, uint8_t *error) { *error = !service(do_lock, m, ticks); }
NOINLINE uint8_t OSMutexPost(mutex_t *m) { return !service(do_unlock, m, 0); }

static int send(queue_t *q, const void *p) { return !OSQPost(q, p); }
static int receive(queue_t *q, void *p, uint32_t ticks)
{
    uint8_t error;
    return (void)p, OSQPend(q, ticks, &error), !error;
}
static int lock(mutex_t *m)
{
    static uint8_t error;
    return OSMutexPend(m, FOREVER, &error), !error;
}
static int unlock(mutex_t *m) { return !OSMutexPost(m); }
