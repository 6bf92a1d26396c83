/* Looks like RT-Thread to the analysis. Its names are 12 bytes, which without
 * DWARF only the table of object types tells. */
struct rt_object { char name[12]; uint8_t type, flag; void *list[2]; };
typedef struct rt_thread {
    struct rt_object parent;
    PAD
    void *tlist[2], *sp, *entry, *parameter, *stack_addr;
    uint32_t stack_size, error;
    uint8_t stat, current_priority;
    struct { struct rt_object parent; } thread_timer;
} tcb_t;
typedef struct rt_messagequeue {
    struct rt_object parent;
    void *waiters[2], *pool;
    PAD
    uint16_t msg_size, max_msgs;
    union { volatile uint16_t entry; volatile uint32_t count; };
} queue_t;
typedef struct rt_mutex {
    struct rt_object parent;
    void *waiters[2];
    uint32_t value;
    tcb_t *owner;
} mutex_t;
#define HAND_OFF 0
#include "core.h"

tcb_t *volatile rt_current_thread;
struct { uint32_t type; void *list[2]; uint32_t size; } rt_object_container[2] = {
    {1, {0}, sizeof(tcb_t)}, {2, {0}, sizeof(struct rt_object) + 12}};

static void set_name(struct rt_object *o, const char *name)
{
    for (int i = 0; name[i]; i++)
        o->name[i] = name[i];
}
static void publish(struct task *t)
{
    tcb_t *c = &t->tcb;
    set_name(&c->parent, t->name);
    c->sp = t->sp, c->stack_addr = t->stack, c->stack_size = sizeof t->stack;
    c->stat = t->waiting ? 2 : 1, c->current_priority = 10 - t->priority;
    c->thread_timer.parent.flag = t->waiting && t->ticks != FOREVER;
}
static void publish_running(struct task *t) { rt_current_thread = &t->tcb, rt_object_container[0].type = 1; }
static void publish_owner(struct task *t) { bus.owner = (tcb_t *)t; }

NOINLINE void rt_schedule_insert_thread(tcb_t *t) { t->error++; }
static void announce_wake(struct task *t) { rt_schedule_insert_thread(&t->tcb); }

static void make_queue(queue_t *q, const char *name, uint32_t size, uint32_t capacity)
{
    set_name(&q->parent, name), q->msg_size = size, q->max_msgs = capacity;
}
static void make_mutex(mutex_t *m, const char *name) { set_name(&m->parent, name); }
static volatile uint32_t *count_of(queue_t *q) { return &q->count; }
static uint32_t capacity_of(queue_t *q) { return q->max_msgs; }

NOINLINE int rt_mq_send_wait(queue_t *q, const void *p, uint32_t size, uint32_t ticks)
{
    return (void)p, (void)size, service(do_send, q, ticks) ? 0 : -3;
}
NOINLINE int rt_mq_send(queue_t *q, const void *p, uint32_t size) { return rt_mq_send_wait(q, p, size, 0); }
NOINLINE int rt_mq_recv(queue_t *q, void *p, uint32_t size, uint32_t ticks) { return (void)p, service(do_receive, q, ticks) ? (int)size : -2; }
NOINLINE int rt_mutex_take(mutex_t *m, uint32_t ticks) { return service(do_lock, m, ticks) - 1; }
NOINLINE int rt_mutex_release(mutex_t *m) { return service(do_unlock, m, 0) - 1; }

static int send(queue_t *q, const void *p) { return !rt_mq_send(q, p, 8); }
static int receive(queue_t *q, void *p, uint32_t ticks) { return rt_mq_recv(q, p, 8, ticks) > 0; }
static int lock(mutex_t *m) { return !rt_mutex_take(m, FOREVER); }
static int unlock(mutex_t *m) { return !rt_mutex_release(m); }
