/* FreeRTOS's queue functions with no scheduler, in its default layout. A test
 * appends main. With COPY, the functions have the names of a compiler's copies
 * and return nothing of use. */
typedef struct {
    void *head;
    uint32_t other[10], list_end, more[2];
    volatile uint32_t count;
    uint32_t capacity, item_size;
} queue;
#define QUEUE(name, n) queue name = {.head = &name, .list_end = ~0u, .capacity = n, .item_size = 4}
enum { BACK, FRONT, OVERWRITE };
void *volatile pxCurrentTCB;

#ifdef COPY
#define RESULT(ok) 0
int xQueueGenericSend(queue *q, const void *item, uint32_t ticks, int where) __asm__("xQueueGenericSend.constprop.0.isra.0");
int xQueueGenericReceive(queue *q, void *item, uint32_t ticks, int peek) __asm__("xQueueGenericReceive.isra.0");
#else
#define RESULT(ok) (ok)
#endif

/* An interrupt comes as the next send begins, before it has looked at the queue. */
volatile int interrupt_next;

NOINLINE int xQueueGenericSend(queue *q, const void *item, uint32_t ticks, int where)
{
    (void)item, (void)ticks;
    if (interrupt_next) {
        interrupt_next = 0, SCB_ICSR = 1u << 26;
        __asm__ volatile("dsb\n isb");
    }
    if (where == OVERWRITE)
        q->count = 0;
    if (q->count == q->capacity)
        return RESULT(0);
    q->count++;
    return RESULT(1);
}
NOINLINE int xQueueGenericSendFromISR(queue *q) { return q->count++, 1; }
NOINLINE int xQueueGenericReceive(queue *q, void *item, uint32_t ticks, int peek)
{
    (void)item, (void)ticks;
    if (q->count == 0)
        return RESULT(0);
    q->count -= !peek;
    return RESULT(1);
}
NOINLINE void xQueueGenericReset(queue *q) { q->count = 0; }
NOINLINE void vPortFree(uint32_t block) { __asm__ volatile("" : : "r"(block)); }

static inline int send(queue *q, uint32_t value, int where) { return xQueueGenericSend(q, &value, 0, where); }
static inline int receive(queue *q)
{
    uint32_t value;
    return xQueueGenericReceive(q, &value, 0, 0);
}
