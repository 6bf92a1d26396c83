/* What every case uses. Each case starts from reset.
 *
 * CASE runs on rtosemu and on QEMU. MANUAL_CASE is for rules that QEMU 7.2 does
 * not follow, and says how it differs. The others end in the stop they name. */
#define CASE(name)                                                                           \
    void test_##name(void);                                                                  \
    static const struct test entry_##name __attribute__((used, section("cases"))) = {#name, test_##name}; \
    void test_##name(void)
#define MANUAL_CASE(name, qemu) void test_##name(void)
#define LOCKUP_CASE(name) void lockup_##name(void)
#define ASLEEP_CASE(name) void asleep_##name(void)
struct test { const char *name; void (*run)(void); };

#define V7 (__ARM_ARCH >= 7)
#define V8 (__ARM_ARCH >= 8)
#if __ARM_FP & 8
#define M7 1
#else
#define M7 0
#endif
#define NOWHERE 0x70000000u /* executable by the default map, but nothing answers */

/* Above the stack and outside the image, so that it outlives a reset. */
#define control ((volatile struct { void (*only)(void); uint32_t next, resets; } *)0x20003F00)

enum { NMI = 2, HARD, MEM, BUS, USAGE, SVCALL = 11, PENDSV = 14, SYSTICK, IRQ0 };
enum {
    IACCVIOL = 1, DACCVIOL = 2, MUNSTKERR = 8, MSTKERR = 0x10, MLSPERR = 0x20, MMARVALID = 0x80,
    IBUSERR = 0x100, PRECISERR = 0x200, IMPRECISERR = 0x400, UNSTKERR = 0x800, STKERR = 0x1000, BFARVALID = 0x8000,
    UNDEFINSTR = 1 << 16, INVSTATE = 1 << 17, INVPC = 1 << 18, NOCP = 1 << 19, STKOF = 1 << 20,
    UNALIGNED = 1 << 24, DIVBYZERO = 1 << 25,
    VECTTBL = 2, FORCED = 1 << 30, THUMB = 1 << 24,
    NONBASETHRDENA = 1, USERSETMPEND = 2, UNALIGN_TRP = 8, DIV_0_TRP = 0x10, BFHFNMIGN = 0x100, STKALIGN = 0x200,
    PENDSTCLR = 1 << 25, PENDSTSET = 1 << 26, PENDSVCLR = 1 << 27, PENDSVSET = 1 << 28, VECTKEY = 0x05FA0000,
};

#define ASM(...) ({ __asm__ volatile(".syntax unified\n" __VA_ARGS__); })
#define DO(code) ASM(code ::: "memory")
#define SYNC() DO("dsb; isb")
#define MRS(reg) ({ uint32_t v_; ASM("mrs %0, " #reg : "=r"(v_)); v_; })
#define MSR(reg, v) ASM("msr " #reg ", %0; isb" ::"r"(v) : "memory")

/* Runs code with a and b in r0 and r1, which end up in out[]. If it faults,
 * the handler resumes after it. tried is the code's address. */
static volatile uint32_t tried, resume, out[2];
#define TRY(code, a, b)                                                                              \
    do {                                                                                             \
        uint32_t a_ = (uint32_t)(a), b_ = (uint32_t)(b);                                             \
        register uint32_t r0 __asm__("r0") = a_, r1 __asm__("r1") = b_;                              \
        ASM("ldr r3, =tried; ldr r2, =8f; str r2, [r3]; ldr r3, =resume; ldr r2, =9f; str r2, [r3]\n" \
            "b 8f; .ltorg\n8: " code "\n9:" : "+r"(r0), "+r"(r1) :: "r2", "r3", "r12", "lr", "cc", "memory"); \
        a_ = r0, b_ = r1;                                                                            \
        out[0] = a_, out[1] = b_;                                                                    \
    } while (0)

struct frame { uint32_t r0, r1, r2, r3, r12, lr, pc, xpsr, s[16], fpscr; };

/* What a handler saw on entry. A hook may change exc_return, and set retry to
 * run a faulting instruction again. */
struct entry {
    uint32_t number, exc_return, control_reg, icsr, cfsr, hfsr, mmfar, bfar, shcsr, pc, xpsr, retry;
    struct frame *frame;
};
static struct entry seen[24], *last = seen;
static volatile uint32_t entries;
static void (*volatile hook)(struct entry *);

/* Handlers in the order they ran: "0(1())P()" is IRQ 0, preempted by IRQ 1, then PendSV. */
static char order[80];
static uint32_t order_length;

static void finish(void) __attribute__((noreturn, aligned(4)));
static void expect(const char *where, const char *what, uint32_t got, uint32_t want);
static void expect_order(const char *where, const char *want);
static void expect_fault(const char *where, uint32_t number, uint32_t status, uint32_t pc);
#define TEXT_(x) #x
#define TEXT(x) TEXT_(x)
#define HERE __FILE__ ":" TEXT(__LINE__)
#define EXPECT(got, want) expect(HERE, #got, (uint32_t)(got), (uint32_t)(want))
/* These two also forget what has happened so far. On ARMv6-M any fault is a HardFault. */
#define EXPECT_ORDER(want) expect_order(HERE, want)
#define EXPECT_FAULT(number, status, pc) expect_fault(HERE, number, status, (uint32_t)(pc))

static uint32_t process_stack[256] __attribute__((aligned(1024)));
#define PROCESS_TOP ((uint32_t)(process_stack + 256))
static volatile uint32_t words[64] __attribute__((aligned(256)));
