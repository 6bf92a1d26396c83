/* What ARMv8-M adds: stack limits, PMSAv8, TT, and acquire and release. */
#if V8
static NOINLINE void set_limit_below_sp(uint32_t room)
{
    enable_faults();
    words[0] = PROCESS_TOP - 512;
    MSR(psplim, words[0] - room);
}

/* Runs code with SP at words[0]; afterwards out[0] is the SP that it left. */
#define TRY_ON_STACK(code)                                                                                      \
    ASM("ldr r3, =resume; ldr r2, =9f; str r2, [r3]; ldr r3, =tried; ldr r2, =8f; str r2, [r3]; b 7f; .ltorg\n" \
        "7: mov r4, sp; mov sp, %1\n8: " code "\n9: mov r0, sp; mov sp, r4; str r0, [%0]"                       \
        ::"r"(out), "r"(words[0]) : "r0", "r2", "r3", "r4", "cc", "memory")
#define OVERFLOWS(code) TRY_ON_STACK(code); EXPECT(out[0], words[0]); EXPECT_FAULT(USAGE, STKOF, tried)

CASE(stack_limits_keep_multiples_of_8)
{
    MSR(psplim, 0x2000100F), MSR(msplim, 0x20000007);
    EXPECT(MRS(psplim), 0x20001008), EXPECT(MRS(msplim), 0x20000000);
}

static void lower_sp(void)
{
    set_limit_below_sp(40); /* room for the fault's own frame */
    TRY_ON_STACK("sub sp, #40");
    EXPECT(out[0], words[0] - 40), EXPECT_ORDER("");
    TRY_ON_STACK("push {r0-r9}");
    EXPECT(out[0], words[0] - 40), EXPECT_ORDER("");
    OVERFLOWS("sub sp, #44");
    OVERFLOWS("push {r0-r10}");
    OVERFLOWS("str r0, [sp, #-44]!");
    OVERFLOWS("strd r0, r1, [sp, #-48]!");
    OVERFLOWS("mov sp, r3"); /* r3 is the address of a variable far below */
    OVERFLOWS("sub sp, sp, r2");
    EXPECT(process_stack[128 - 11], 0);
}
CASE(stack_limit_refuses_every_way_down) { as_thread(2, lower_sp); }

static void descend(void)
{
    enable_faults();
    MSR(psplim, (uint32_t)(process_stack + 64));
    for (uint32_t depth = 4; depth < 400; depth += 4) { /* the same code, ever nearer the limit */
        words[0] = (uint32_t)(process_stack + 64) + 400 + 32 - depth;
        TRY_ON_STACK("sub sp, #200; add sp, #200");
        EXPECT(entries, 400 + 32 - depth < 200);
        order_length = entries = 0;
    }
}
CASE(stack_limit_is_exact) { as_thread(2, descend); }

static void check_no_frame(struct entry *e)
{
    EXPECT(e->number, USAGE), EXPECT(e->cfsr, STKOF), EXPECT(MRS(psp), words[0] - 24);
    EXPECT(process_stack[128 - 7], 0), EXPECT(process_stack[128 - 8], 0);
    finish();
}
static void svc_without_room(void)
{
    set_limit_below_sp(24);
    set_priority(SVCALL, 0x80);
    hook = check_no_frame;
    TRY_ON_STACK("svc 0");
    EXPECT("came back", 0);
}
CASE(frame_that_does_not_fit_stops_at_the_limit) { as_thread(2, svc_without_room); }

CASE(only_the_stack_in_use_is_limited)
{
    MSR(psplim, 0xFFFFFFF8);
    TRY("push {r0}; pop {r0}", 0, 0);
    EXPECT_ORDER("");
}

static void overflow_in_nmi(struct entry *e)
{
    (void)e;
    ASM("mov r0, sp; msr msplim, r0; push {r0-r3}; pop {r0-r3}; movs r0, #0; msr msplim, r0" ::: "r0", "cc");
}
LOCKUP_CASE(stack_limit_applies_to_the_nmi) { hook = overflow_in_nmi; pend_nmi(); }
MANUAL_CASE(stkofhfnmign_lifts_the_limit, "locks up")
{
    SCB_CCR |= 1 << 10;
    hook = overflow_in_nmi;
    pend_nmi();
    EXPECT_ORDER("N()");
}

#define MPU_RLAR MPU_RASR
enum { PRIVILEGED = 0, XN = 1, FULL = 2, PRIVILEGED_READS = 4, READ_ONLY = 6 };

static NOINLINE void region(uint32_t number, volatile void *base, uint32_t size, uint32_t access)
{
    MPU_RNR = number;
    MPU_RBAR = (uint32_t)base | access;
    MPU_RLAR = ((uint32_t)base + size - 32) | 1;
    SYNC();
}

static NOINLINE void enable_mpu(uint32_t bits)
{
    enable_faults();
    MPU_CTRL = bits | PRIVDEFENA | 1;
    SYNC();
}

CASE(v8_mpu_registers)
{
    MPU_RNR = 5;
    REG(0xE000EDAC) = 0x20001017, REG(0xE000EDB0) = 0x20001FE7; /* the second alias */
    REG(0xE000EDC0) = 0x44FF, REG(0xE000EDC4) = 0x04;
    EXPECT(MPU_RBAR, 0);
    MPU_RNR = 6;
    EXPECT(MPU_RBAR, 0x20001017), EXPECT(MPU_RLAR, 0x20001FE7);
    EXPECT(REG(0xE000EDC0), 0x44FF), EXPECT(REG(0xE000EDC4), 0x04);
}

CASE(v8_region_is_any_multiple_of_32_bytes)
{
    region(2, words + 8, 96, READ_ONLY | XN);
    enable_mpu(0);
    ALLOWED(STORE, words + 7);
    REFUSED(STORE, words + 8);
    REFUSED(STORE, words + 31);
    ALLOWED(STORE, words + 32);
    ALLOWED("ldrt r0, [r1]", words + 8);
    REFUSED("ldrt r0, [r1]", words + 32);
    TRY("blx r1", 0, (uint32_t)(words + 8) | 1);
    EXPECT_FAULT(MEM, IACCVIOL, words + 8);
}

CASE(v8_regions_must_not_overlap)
{
    region(0, words, 64, FULL);
    region(1, words + 8, 64, FULL);
    enable_mpu(0);
    ALLOWED(LOAD, words + 7);
    REFUSED(LOAD, words + 8);
    ALLOWED(LOAD, words + 16);
}

CASE(tt_gives_region_and_rights)
{
    const uint32_t ours = 0x7F00FF; /* not the IDAU's fields, nor the number of an SAU region */
    const uint32_t valid = 1 << 16, read = 1 << 18, write = 1 << 19, secure = 1 << 22;
    region(3, words, 32, PRIVILEGED);
    region(4, words + 8, 32, READ_ONLY);
    enable_mpu(0);
    TRY("tt r0, r1", 0, words);
    EXPECT(out[0] & ours, secure | write | read | valid | 3);
    TRY("ttt r0, r1", 0, words);
    EXPECT(out[0] & ours, secure | valid | 3);
    TRY("ttt r0, r1", 0, words + 8);
    EXPECT(out[0] & ours, secure | read | valid | 4);
    TRY("tt r0, r1", 0, words + 16);
    EXPECT(out[0] & ours, secure | write | read);

    REG(0xE000EDD8) = 2, REG(0xE000EDDC) = 0x28000000, REG(0xE000EDE0) = 0x28000FE1, REG(0xE000EDD0) = 1;
    SYNC();
    TRY("tt r0, r1", 0, 0x28000FFC); /* SAU region 2, Non-secure */
    EXPECT(out[0] & 0x7FFFFF, 3 << 20 | write | read | 1 << 17 | 2 << 8);
}

CASE(acquire_and_release)
{
    enable_faults();
    TRY("stl r0, [r1]; ldah r0, [r1]", 0x12348765, words);
    EXPECT(words[0], 0x12348765), EXPECT(out[0], 0x8765);
    TRY("ldaex r2, [r1]; adds r2, #1; stlex r0, r2, [r1]", 7, words);
    EXPECT(words[0], 0x12348766), EXPECT(out[0], 0);
    TRY("stlexb r0, r2, [r1]", 7, words);
    EXPECT(words[0], 0x12348766), EXPECT(out[0], 1);
    TRY("lda r0, [r1]", 7, (uint32_t)words + 2);
    EXPECT_FAULT(USAGE, UNALIGNED, tried);
}

CASE(secure_entry_function_can_be_called_from_secure_code)
{
    TRY("bl 1f; b 2f; 1: sg; adds r0, #1; bxns lr; 2:", 7, 0);
    EXPECT(out[0], 8), EXPECT_ORDER("");
}

CASE(non_secure_registers_are_apart)
{
    uint32_t before = MRS(psp);
    MSR(psp_ns, 0x28001000), MSR(msplim_ns, 0x28000008);
    EXPECT(MRS(psp_ns), 0x28001000), EXPECT(MRS(msplim_ns), 0x28000008), EXPECT(MRS(psp), before), EXPECT(MRS(msplim), 0);
}

static void return_as_non_secure(struct entry *e) { e->exc_return &= ~0x41; }
MANUAL_CASE(firmware_may_be_non_secure, "starts Secure, and raises a SecureFault")
{
    enable_faults();
    hook = return_as_non_secure;
    DO("svc 0");
    hook = 0;
    DO("svc 0");
    EXPECT(last->exc_return, 0xFFFFFFB8), EXPECT_ORDER("S()S()");
    EXPECT(REG(0xE000EDD4), 0); /* SAU_TYPE */
    TRY("tta r0, r1", 0, words);
    EXPECT_FAULT(USAGE, UNDEFINSTR, tried);
}
#endif
