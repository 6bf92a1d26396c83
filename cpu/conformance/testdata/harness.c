static volatile uint32_t finishing;

static NOINLINE void finish(void)
{
    if (MRS(ipsr) == 0 && (MRS(control) & 1)) { /* only a handler can reset */
        finishing = 1;
        DO("svc 0");
    }
    print("end\n");
    if (control->only)
        testfw_exit(0);
    SCB_AIRCR = VECTKEY | 4;
    for (;;)
        SYNC();
}

static NOINLINE void expect(const char *where, const char *what, uint32_t got, uint32_t want)
{
    if (got == want)
        return;
    print(where), print(": "), print(what), print(" is 0x"), print_hex(got);
    print(", want 0x"), print_hex(want), print("\n");
}

static NOINLINE void expect_order(const char *where, const char *want)
{
    order[order_length] = 0;
    if (__builtin_strcmp(order, want))
        print(where), print(": handlers ran as \""), print(order), print("\", want \""), print(want), print("\"\n");
    order_length = entries = 0;
}

static NOINLINE void expect_fault(const char *where, uint32_t number, uint32_t status, uint32_t pc)
{
    expect(where, "number of exceptions", entries, 1);
    expect(where, "exception", last->number, V7 ? number : HARD);
    expect(where, "CFSR", last->cfsr, V7 ? status : 0);
    expect(where, "HFSR", last->hfsr, V7 && number == HARD ? FORCED : 0);
    expect(where, "stacked PC", last->pc, pc);
    order_length = entries = 0;
}

NOINLINE uint32_t dispatch(uint32_t exc_return, uint32_t msp)
{
    if (finishing)
        finish();
    if (entries == sizeof seen / sizeof *seen) {
        EXPECT_ORDER("fewer");
        finish();
    }
    struct entry *e = last = &seen[entries++];
    e->number = MRS(ipsr), e->exc_return = exc_return, e->control_reg = MRS(control), e->icsr = SCB_ICSR;
    e->frame = (struct frame *)(exc_return & 4 ? MRS(psp) : msp);
    e->retry = 0;
#if V7
    e->mmfar = SCB_MMFAR, e->bfar = SCB_BFAR, e->shcsr = SCB_SHCSR;
    SCB_CFSR = e->cfsr = SCB_CFSR;
    SCB_HFSR = e->hfsr = SCB_HFSR;
#endif
    int has_frame = (uint32_t)e->frame >> 28 == 2;
    if (has_frame)
        e->pc = e->frame->pc, e->xpsr = e->frame->xpsr;
    order[order_length++] = "??NHMBU????S??PT0123456789"[e->number];
    order[order_length++] = '(';
    if (hook)
        hook(e);
    order[order_length++] = ')';
    if (e->number >= HARD && e->number <= USAGE && !e->retry && has_frame) {
        e->frame->pc = resume;
        e->frame->xpsr = (e->frame->xpsr & 0xF80F03FF) | THUMB; /* out of any IT block */
    }
    return e->exc_return;
}

__attribute__((naked)) void handler(void) { ASM("mov r0, lr; mov r1, sp; bl dispatch; bx r0"); }
#define HANDLES(name) void name##_Handler(void) __attribute__((alias("handler")));
HANDLES(NMI) HANDLES(HardFault) HANDLES(MemManage) HANDLES(BusFault) HANDLES(UsageFault) HANDLES(SVC)
HANDLES(PendSV) HANDLES(SysTick) HANDLES(IRQ0) HANDLES(IRQ1) HANDLES(IRQ2) HANDLES(IRQ3) HANDLES(IRQ8)

/* By words, which is all that ARMv6-M allows. */
static NOINLINE void set_priority(uint32_t number, uint32_t priority)
{
    uint32_t at = number < IRQ0 ? 0xE000ED14 + number : 0xE000E400 + number - IRQ0, shift = at % 4 * 8;
    REG(at & ~3) = (REG(at & ~3) & ~(0xFF << shift)) | priority << shift;
    SYNC();
}

static NOINLINE void pend(uint32_t irqs) { NVIC_ISPR = irqs; SYNC(); }
static NOINLINE void set_icsr(uint32_t bits) { SCB_ICSR = bits; SYNC(); }
static NOINLINE void pend_nmi(void) { set_icsr(1u << 31); }

static NOINLINE void enable_faults(void)
{
#if V7
    SCB_SHCSR = 7 << 16;
    SYNC();
#endif
}

/* Runs body on the process stack with that CONTROL, and ends the case. */
static NOINLINE void as_thread(uint32_t control_bits, void (*body)(void))
{
    ASM("msr psp, %0; msr control, %1; isb; blx %2; bl finish" ::"r"(PROCESS_TOP), "r"(control_bits), "r"(body), "i"(finish) : "memory");
}

/* Moves the vector table to RAM, and sets one entry. */
static __attribute__((unused)) void set_vector(uint32_t number, void (*to)(void))
{
    static uint32_t table[48] __attribute__((aligned(256)));
    extern const uint32_t Vectors[];
    if (SCB_VTOR != (uint32_t)table)
        __builtin_memcpy(table, Vectors, sizeof table);
    table[number] = (uint32_t)to;
    SCB_VTOR = (uint32_t)table;
    SYNC();
}

static NOINLINE void start_tick(uint32_t period, uint32_t csr)
{
    SYST_RVR = period - 1;
    SYST_CVR = 0;
    SYST_CSR = csr;
}

static NOINLINE void spin(uint32_t turns)
{
    while (turns--)
        DO("nop");
}

/* Runs the one case that the host chose, or else the next of the table. */
int main(void)
{
    extern const struct test __start_cases[], __stop_cases[];
    void (*run)(void) = control->only;
    if (!run) {
        const struct test *t = __start_cases + control->next++;
        if (t == __stop_cases)
            return 0;
        print(t->name), print("\n");
        run = t->run;
    }
    NVIC_ISER = 15;
    run();
    finish();
}
