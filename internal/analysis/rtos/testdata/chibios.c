/* A kernel that switches in thread mode and looks like ChibiOS/RT to the
 * analysis. An interrupt ends in thread mode too, above the frame that it left,
 * and a second exception then returns through that frame.
 *
 * main posts to a mailbox that "reader" waits on, and SysTick signals a
 * semaphore that "ticked" waits on, each time after another interval. */
#include <stddef.h>

enum { READY, WAITING = 5, FINAL = 15 };

typedef struct ch_thread {
    struct ch_thread *next, *prev;
    uint32_t prio;
    struct { uint32_t *sp; } ctx;
    void *newer, *older;
    const char *name;
    void *wabase;
    uint8_t state;
} thread_t;
struct ch_ready_list { void *next, *prev; uint32_t other[2]; thread_t *newer, *older, *volatile current; };
struct ch_system { struct ch_ready_list rlist; void *timers; thread_t mainthread; } ch;
const uint8_t ch_debug[22] = {'m', 'a', 'i', 'n', [10] = sizeof(thread_t), 8, 12, 16, 20, 24, 28, 32};

typedef struct { uint32_t *buffer, *top; thread_t *waiter, *unused; volatile int cnt; } mailbox_t;
typedef struct { thread_t *waiter, *unused; volatile int cnt; } semaphore_t;

static struct area { uint64_t stack[40]; thread_t thread; } areas[3];
static thread_t *const threads[] = {&areas[0].thread, &areas[1].thread, &ch.mainthread};
__attribute__((used)) static uint64_t main_stack[64];
__asm__(".global __main_thread_stack_base__, __main_thread_stack_end__\n"
        ".set __main_thread_stack_base__, main_stack\n .set __main_thread_stack_end__, main_stack + 512");
static uint32_t slots[2], ticks;
static mailbox_t box;
static semaphore_t tick;

#define LOCK() __asm__ volatile("cpsid i" ::: "memory")
#define UNLOCK() __asm__ volatile("cpsie i\n isb" ::: "memory")
#define NAKED __attribute__((naked, used)) NOINLINE

NAKED void _port_switch(__attribute__((unused)) thread_t *to, __attribute__((unused)) thread_t *from)
{
#ifdef __ARM_ARCH_6M__
    __asm__("push {r4-r7, lr}\n mov r4, r8\n mov r5, r9\n mov r6, r10\n mov r7, r11\n push {r4-r7}\n"
            "mov r2, sp\n str r2, [r1, #12]\n ldr r2, [r0, #12]\n mov sp, r2\n"
            "pop {r4-r7}\n mov r8, r4\n mov r9, r5\n mov r10, r6\n mov r11, r7\n pop {r4-r7, pc}");
#define ENTRY_SLOT 4
#else
    __asm__("push {r4-r11, lr}\n str sp, [r1, #12]\n ldr sp, [r0, #12]\n pop {r4-r11, pc}");
#define ENTRY_SLOT 0
#endif
}

NAKED void _port_thread_start(void) { __asm__("cpsie i\n blx r4\n bl thread_exit"); }

__attribute__((used)) NOINLINE static void reschedule(void)
{
    thread_t *from = ch.rlist.current, *const *to = threads;
    while ((*to)->state != READY)
        to++;
    if (*to != from)
        _port_switch(ch.rlist.current = *to, from);
}

__attribute__((used)) static void thread_exit(void)
{
    LOCK();
    ch.rlist.current->state = FINAL;
    reschedule();
}

NAKED void _port_switch_from_isr(void) { __asm__("bl reschedule\n _port_exit_from_isr: ldr r0, =0xE000ED04\n ldr r1, =1 << 31\n str r1, [r0]\n b .\n .ltorg"); }
NAKED void NMI_Handler(void) { __asm__("mrs r0, psp\n add r0, #32\n msr psp, r0\n cpsie i\n bx lr"); }

static void end_interrupt(void)
{
    uint32_t *frame;
    LOCK();
    __asm__ volatile("mrs %0, psp" : "=r"(frame));
    frame -= 8, frame[6] = (uint32_t)_port_switch_from_isr & ~1u, frame[7] = 1u << 24;
    __asm__ volatile("msr psp, %0" : : "r"(frame));
}

NOINLINE void chSchReadyI(thread_t *t) { t->state = READY; }

static void wait(thread_t **waiter)
{
    (*waiter = ch.rlist.current)->state = WAITING;
    reschedule();
}

static void wake(thread_t **waiter)
{
    if (*waiter)
        chSchReadyI(*waiter);
    *waiter = NULL;
}

NOINLINE int chMBPostTimeout(mailbox_t *b)
{
    LOCK();
    b->cnt++;
    wake(&b->waiter);
    reschedule();
    UNLOCK();
    return 0;
}

NOINLINE int chMBFetchTimeout(mailbox_t *b, uint32_t *item)
{
    LOCK();
    while (!b->cnt)
        wait(&b->waiter);
    *item = b->cnt--;
    UNLOCK();
    return 0;
}

NOINLINE int chSemWait(semaphore_t *s)
{
    LOCK();
    wait(&s->waiter);
    UNLOCK();
    return 0;
}

NOINLINE void chSemSignalI(semaphore_t *s) { wake(&s->waiter); }

/* Long enough for most interrupts to fall in it. */
NAKED void steady(void) { __asm__(".rept 300\n mov r8, r8\n .endr\n bx lr"); }

void SysTick_Handler(void)
{
    SYST_RVR = 1500 + ++ticks * 37 % 500;
    chSemSignalI(&tick);
    if (ticks == 40)
        SYST_CSR = 0;
    end_interrupt();
}

static void ticked(void)
{
    for (;;)
        chSemWait(&tick);
}

static void read_all(void)
{
    ch.rlist.current->name = "reader";
    for (uint32_t item;;)
        chMBFetchTimeout(&box, &item);
}

static void once(void) {}

static void create(struct area *a, uint32_t prio, void (*entry)(void))
{
    thread_t *t = &a->thread;
    uint32_t *frame = t->ctx.sp = (uint32_t *)t - 9;
    frame[ENTRY_SLOT] = (uint32_t)entry, frame[8] = (uint32_t)_port_thread_start;
    t->prio = prio, t->wabase = a->stack, t->state = READY, t->name = NULL;
    LOCK();
    reschedule();
    UNLOCK();
}

NOINLINE void chSysInit(void)
{
    ch.rlist.next = &ch, ch.timers = &ch.timers, ch.rlist.newer = ch.rlist.current = &ch.mainthread;
    ch.mainthread.prio = 128, ch.mainthread.name = "main";
    areas[0].thread.state = areas[1].thread.state = FINAL;
    box.buffer = slots, box.top = slots + 2;
}

__attribute__((used)) static void app(void)
{
    chSysInit();
    for (int i = 0; i < 3; i++)
        create(&areas[0], 131, once);
    create(&areas[0], 130, ticked);
    create(&areas[1], 129, read_all);
    SYST_RVR = 1000, SYST_CVR = 0, SYST_CSR = 7;
    for (int i = 0; i < 200; i++)
        steady(), chMBPostTimeout(&box);
    CHECK_EQ(ticks, 40);
    testfw_exit(0);
}

NAKED int main(void) { __asm__("ldr r0, =__main_thread_stack_end__\n msr psp, r0\n mov r0, #2\n msr control, r0\n isb\n bl app\n .ltorg"); }
