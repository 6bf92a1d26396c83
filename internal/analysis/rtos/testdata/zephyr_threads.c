/* Threads that begin, are named and keep their registers as Zephyr's do, in
 * its default layout. They take turns in a ring. */
#include <stddef.h>

struct k_thread {
    struct { uint32_t links[3]; uint8_t options, thread_state; int8_t prio; uint32_t other[8]; } base;
    struct { uint32_t v1, others[7], *psp; } callee_saved;
    struct k_thread *next;
    char name[8];
};
struct _cpu { uint32_t nested, irq_stack; struct k_thread *volatile current; } _kernel;
typedef struct { int64_t ticks; } k_timeout_t;

struct k_thread z_main_thread, _k_thread_obj_sensor, pool[3];
static uint64_t stacks[5][48], privileged_stack[32];
static struct { void *items[4]; int count; } fifo;

NOINLINE void z_thread_entry(void (*entry)(void)) { entry(), testfw_exit(0); }

NOINLINE void arch_new_thread(struct k_thread *t, uint64_t *base, uint64_t *top, void (*entry)(void))
{
    uint32_t *frame = t->callee_saved.psp = (uint32_t *)top - 8;
    *base = 0, frame[0] = (uint32_t)entry, frame[6] = (uint32_t)z_thread_entry & ~1u, frame[7] = 1u << 24;
}

static void create(struct k_thread *t, int stack, int prio, void (*entry)(void), struct k_thread *next)
{
    arch_new_thread(t, stacks[stack], stacks[stack + 1], entry);
    t->base.prio = prio, t->next = next;
}

__attribute__((naked)) void PendSV_Handler(void)
{
    __asm__("ldr r1, =_kernel\n ldr r2, [r1, #8]\n add r0, r2, #48\n mrs r12, psp\n stm r0, {r4-r12}\n"
            "ldr r2, [r2, #84]\n str r2, [r1, #8]\n add r0, r2, #48\n ldm r0, {r4-r12}\n msr psp, r12\n bx lr");
}

NOINLINE void z_impl_k_yield(void)
{
    SCB_ICSR = 1u << 28;
    __asm__ volatile("dsb\n isb" ::: "memory");
}

NOINLINE void k_queue_append(void *q, void *item) { (void)q, fifo.items[fifo.count++] = item; }
NOINLINE void *z_impl_k_queue_get(void *q, k_timeout_t t) { return (void)q, (void)t, fifo.count ? fifo.items[--fifo.count] : NULL; }

static inline void k_yield(void) { z_impl_k_yield(); }

/* A system call goes on in thread mode, on a stack of the kernel's. */
__attribute__((used)) NOINLINE void z_mrsh_k_yield(void) { z_impl_k_yield(); }
void (*const _k_syscall_table[])(void) = {NULL, z_mrsh_k_yield};
__attribute__((used)) static uint64_t *const privileged_top = privileged_stack + 32;
__attribute__((naked)) void SVC_Handler(void)
{
    __asm__("mrs r0, psp\n ldr r1, [r0, #24]\n str r1, [r0, #16]\n ldr r1, =z_arm_do_syscall\n bic r1, #1\n str r1, [r0, #24]\n bx lr");
}
__attribute__((naked)) void z_arm_do_syscall(void)
{
    __asm__("mov r1, sp\n ldr r0, =privileged_top\n ldr r0, [r0]\n msr psp, r0\n push {r1, r12}\n bl z_mrsh_k_yield\n"
            "pop {r1, r12}\n msr psp, r1\n orr r12, #1\n bx r12");
}

/* The kernel's own undefined instruction, which its handler steps over. */
__attribute__((naked)) NOINLINE void arm_m_iciit_stub(void) { __asm__("udf 0\n bx lr"); }
__attribute__((naked)) void HardFault_Handler(void) { __asm__("mrs r0, psp\n ldr r1, [r0, #24]\n adds r1, #2\n str r1, [r0, #24]\n bx lr"); }

/* Every interrupt has one vector, and a table says whose it is. */
static void button_isr(void *arg) { (void)arg; }
struct { void *arg; void (*isr)(void *); } _sw_isr_table[2] = {[1] = {NULL, button_isr}};
void _isr_wrapper(void) { _sw_isr_table[1].isr(_sw_isr_table[1].arg); }
void IRQ1_Handler(void) __attribute__((alias("_isr_wrapper")));

static void user(void)
{
    for (;;)
        __asm__ volatile("mov r6, #1\n svc 3" ::: "r0", "r1", "r2", "r3", "r6", "r12", "lr", "memory");
}

static void worker(void)
{
    for (;;) {
        __asm__ volatile("mov r9, #99" ::: "r9");
        z_impl_k_yield();
    }
}

static void app(void)
{
    NVIC_ISER = 2, NVIC_ISPR = 2;
    for (int i = 0; i < 3; i++)
        k_queue_append(&fifo, pool);
    while (z_impl_k_queue_get(&fifo, (k_timeout_t){0})) {
    }
    z_impl_k_yield();
    pool[1].name[0] = 'l', pool[1].name[1] = 'e', pool[1].name[2] = 'd';
    arm_m_iciit_stub(), arm_m_iciit_stub();
    k_yield(), k_yield();
}

int main(void)
{
    static uint64_t boot[32];
    static struct k_thread dummy;
    __asm__ volatile("msr psp, %0\n msr control, %1\n isb" : : "r"(boot + 32), "r"(2));
    _kernel.current = &dummy;
    create(&z_main_thread, 0, 0, app, &_k_thread_obj_sensor);
    create(&_k_thread_obj_sensor, 1, -2, worker, &pool[0]);
    create(&pool[0], 2, 5, user, &pool[1]);
    create(&pool[1], 3, 6, worker, &z_main_thread);
    arch_new_thread(&pool[2], stacks[4], stacks[4] + 48, worker);
    _kernel.current = &z_main_thread;
    __asm__ volatile("msr psp, %0\n mov r0, %1\n b z_thread_entry" : : "r"(stacks[1]), "r"(app) : "r0", "memory");
}
