/* Looks like Zephyr to the analysis. */
typedef struct k_thread {
    PAD
    struct {
        uint8_t thread_state;
        int8_t prio;
        struct { struct { void *next; } node; } timeout;
    } base;
    struct { uint32_t v1, *psp; } callee_saved;
    char name[8];
    struct { void *start; uint32_t size; } stack_info;
} tcb_t;
typedef struct k_msgq {
    PAD
    uint32_t msg_size, max_msgs;
    volatile uint32_t used_msgs;
} queue_t;
typedef struct k_mutex {
    PAD
    tcb_t *owner;
} mutex_t;
typedef struct { int64_t ticks; } k_timeout_t;
#define HAND_OFF 1
#define idle z_idle_threads
#include "core.h"

struct _cpu { PAD tcb_t *volatile current; } _kernel;
tcb_t z_main_thread;

static void publish(struct task *t)
{
    tcb_t *c = &t->tcb;
    c->callee_saved.psp = t->sp, c->stack_info.start = t->stack, c->stack_info.size = sizeof t->stack;
    c->base.thread_state = t->waiting ? 2 : 0x80, c->base.prio = 1 - t->priority;
    c->base.timeout.node.next = t->waiting && t->ticks != FOREVER ? t : NULL;
    for (int i = 0; t->name[i]; i++)
        ((volatile char *)c->name)[i] = t->name[i];
}
static void publish_running(struct task *t) { _kernel.current = (tcb_t *)t; }
static void publish_owner(struct task *t) { bus.owner = (tcb_t *)t; }

NOINLINE void z_ready_thread(tcb_t *t) { t->callee_saved.v1++; }
static void announce_wake(struct task *t) { z_ready_thread(&t->tcb); }

static void make_queue(queue_t *q, const char *name, uint32_t size, uint32_t capacity) { (void)name, q->msg_size = size, q->max_msgs = capacity; }
static void make_mutex(mutex_t *m, const char *name) { (void)m, (void)name; }
static volatile uint32_t *count_of(queue_t *q) { return &q->used_msgs; }
static uint32_t capacity_of(queue_t *q) { return q->max_msgs; }

NOINLINE int z_impl_k_msgq_put(queue_t *q, const void *p, k_timeout_t t) { return (void)p, service(do_send, q, t.ticks) ? 0 : -35; }
NOINLINE int z_impl_k_msgq_get(queue_t *q, void *p, k_timeout_t t) { return (void)p, service(do_receive, q, t.ticks) ? 0 : -11; }
NOINLINE int z_impl_k_mutex_lock(mutex_t *m, k_timeout_t t) { return service(do_lock, m, t.ticks) - 1; }
NOINLINE int z_impl_k_mutex_unlock(mutex_t *m) { return service(do_unlock, m, 0) - 1; }

static int send(queue_t *q, const void *p) { return !z_impl_k_msgq_put(q, p, (k_timeout_t){0}); }
static int receive(queue_t *q, void *p, uint32_t ticks) { return !z_impl_k_msgq_get(q, p, (k_timeout_t){(int32_t)ticks}); }
static int lock(mutex_t *m) { return !z_impl_k_mutex_lock(m, (k_timeout_t){-1}); }
static int unlock(mutex_t *m) { return !z_impl_k_mutex_unlock(m); }
