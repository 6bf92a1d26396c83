/* Floating-point context: ARMv7-M B1.5.7, B3.2.20 to B3.2.23. */
#ifdef __ARM_FP
#define FPCCR REG(0xE000EF34)
#define FPCAR REG(0xE000EF38)
#define FPDSCR REG(0xE000EF3C)
#define ASPEN 0x80000000u
enum { SECURE = V8 ? 4 : 0, SFPA = V8 ? 8 : 0 }; /* in FPCCR and CONTROL */
enum { LSPACT = 1, LSPEN = 1 << 30, FPCA = 4 };
#define SET_S(n, v) ASM("vmov s" #n ", %0" ::"r"(v) : "memory")
#define S(n) ({ uint32_t v_; ASM("vmov %0, s" #n : "=r"(v_) :: "memory"); v_; })
#define FPSCR() ({ uint32_t v_; ASM("vmrs %0, fpscr" : "=r"(v_) :: "memory"); v_; })

static NOINLINE void allow_fpu(uint32_t access) { enable_faults(); SCB_CPACR = access * 5 << 20; SYNC(); }
static NOINLINE void use_fpu(void)
{
    allow_fpu(3);
    SET_S(0, 100), SET_S(15, 115), SET_S(16, 116);
    ASM("vmsr fpscr, %0" ::"r"(0x80C00001));
}

CASE(fpu_is_off_until_cpacr_allows_it)
{
    EXPECT(SCB_CPACR, 0), EXPECT(FPCCR, ASPEN | LSPEN | SECURE);
    for (uint32_t turn = 0; turn < 3; turn++) {
        allow_fpu(turn == 1 ? 3 : 0);
        TRY("vmov s0, r1; vmov r0, s0", 0, 1);
        EXPECT(out[0], turn == 1);
        if (turn != 1)
            EXPECT_FAULT(USAGE, NOCP, tried);
        EXPECT(MRS(control), turn == 1 ? FPCA | SFPA : 0);
        MSR(control, 0);
    }
}

static void use_fpu_as_user(void) { TRY("vmov s0, r1", 0, 1); EXPECT_FAULT(USAGE, NOCP, tried); }
CASE(cpacr_can_keep_the_fpu_for_privileged_code)
{
    allow_fpu(1);
    TRY("vmov s0, r1", 0, 1);
    EXPECT_ORDER("");
    as_thread(3, use_fpu_as_user);
}

CASE(frame_is_basic_until_the_fpu_is_used)
{
    allow_fpu(3);
    TRY("cmp r0, r0; it ne; vmovne s0, r0; svc 0", 0, 0);
    EXPECT(last->exc_return, 0xFFFFFFF9);
    FPCCR = LSPEN; /* without ASPEN, not even then */
    SYNC();
    TRY("vmov s0, r0; svc 0", 0, 0);
    EXPECT(last->exc_return, 0xFFFFFFF9);
}

static void expect_thread_registers(void)
{
    EXPECT(MRS(control) & FPCA, FPCA), EXPECT(FPCCR & LSPACT, 0);
    EXPECT(S(0), 100), EXPECT(S(15), 115), EXPECT(FPSCR(), 0x80C00001);
}

static void look_at_lazy_state(struct entry *e)
{
    EXPECT(e->control_reg, 0), EXPECT(FPCAR, e->frame->s);
    EXPECT(FPCCR & 0xC00001FF, ASPEN | LSPEN | 0x78 | SECURE | LSPACT); /* BFRDY, MMRDY, HFRDY, THREAD */
    e->frame->s[0] = 1; /* never saved, so never restored */
}
CASE(lazy_frame_is_reserved_but_not_filled)
{
    use_fpu();
    hook = look_at_lazy_state;
    SVC_WITH_SP(PROCESS_TOP - 4);
    EXPECT(last->exc_return, 0xFFFFFFE9), EXPECT(last->frame, PROCESS_TOP - 8 - 104), EXPECT(out[1], out[0]);
    EXPECT(last->frame->s[15], 0);
    expect_thread_registers();
}

static void use_fpu_in_handler(struct entry *e)
{
    EXPECT(e->frame->s[0], FPCCR & LSPEN ? 0 : 100), EXPECT(FPCCR & LSPACT, FPCCR >> 30 & 1);
    EXPECT(FPSCR() & 0x07C00000, 0x00400000); /* a new context starts from FPDSCR */
    EXPECT(FPCCR & LSPACT, 0), EXPECT(MRS(control), FPCA | SFPA);
    EXPECT(e->frame->s[0], 100), EXPECT(e->frame->s[15], 115), EXPECT(e->frame->fpscr, 0x80C00001);
    SET_S(0, 1), SET_S(15, 2), SET_S(16, 3);
}
static void svc_that_uses_the_fpu(void)
{
    use_fpu();
    FPDSCR = 0x00400000;
    hook = use_fpu_in_handler;
    DO("svc 0");
    EXPECT(last->exc_return, 0xFFFFFFED);
    expect_thread_registers();
    EXPECT(S(16), 3); /* the upper half is the handler's to save */
}
CASE(first_use_in_the_handler_fills_the_frame) { as_thread(2, svc_that_uses_the_fpu); }
CASE(frame_is_filled_at_once_without_lspen) { FPCCR = ASPEN; as_thread(2, svc_that_uses_the_fpu); }

static void only_irq1_uses_the_fpu(struct entry *e)
{
    if (e->number == IRQ0)
        pend(2);
    else
        SET_S(0, 1), SET_S(15, 2);
}
CASE(lazy_state_survives_nesting_and_tail_chaining)
{
    use_fpu();
    hook = only_irq1_uses_the_fpu;
    pend(1);
    EXPECT(seen[1].exc_return, 0xFFFFFFE9);
    expect_thread_registers();
    EXPECT_ORDER("0()1()");
    set_priority(IRQ0, 0x80);
    pend(1);
    EXPECT(seen[1].exc_return, 0xFFFFFFF1);
    expect_thread_registers();
    EXPECT_ORDER("0(1())");
}

static void both_use_the_fpu(struct entry *e)
{
    SET_S(0, e->number);
    if (e->number == IRQ0)
        pend(2);
    EXPECT(S(0), e->number);
}
CASE(handlers_have_contexts_of_their_own)
{
    allow_fpu(3);
    set_priority(IRQ0, 0x80);
    hook = both_use_the_fpu;
    pend(1);
    EXPECT(seen[0].exc_return, 0xFFFFFFF9), EXPECT(seen[1].exc_return, 0xFFFFFFE1);
    EXPECT(MRS(control), 0);
}

static void guard_frame_and_use_fpu(struct entry *e)
{
    if (e->number == SVCALL) {
        region(2, process_stack, V8 ? 1024 : 10, READ_ONLY);
        SET_S(0, 1);
    }
    EXPECT(e->cfsr, MLSPERR);
    EXPECT_ORDER("S(M(");
    finish();
}
static void svc_with_context(void) { use_fpu(); DO("svc 0"); }
CASE(lazy_save_into_a_guard)
{
    enable_mpu(0);
    set_priority(SVCALL, 0x80);
    hook = guard_frame_and_use_fpu;
    as_thread(2, svc_with_context);
}

CASE(floating_point_loads_and_stores)
{
    use_fpu();
    TRY("vmov s1, r0; vstr d0, [r1]; vpush {d0}; vpop {d1}; vmov r0, s3", 7, words);
    EXPECT(words[0], 100), EXPECT(words[1], 7), EXPECT(out[0], 7);
    words[0] = words[1] = 0;
    ALWAYS_ALIGNED("vldr s0, [r1]");
    ALWAYS_ALIGNED("vstm r1!, {s0, s1}");
    TRY(".inst.w 0xEE300B00", 0, 0); /* vadd.f64: only the M7 has double precision */
    if (M7)
        EXPECT_ORDER("");
    else
        EXPECT_FAULT(USAGE, UNDEFINSTR, tried);
}
#endif
