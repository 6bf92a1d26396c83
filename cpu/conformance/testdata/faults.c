/* Faults, escalation and lockup: ARMv7-M B1.5.14, B1.5.15 and B3.2.15. */

CASE(undefined_instruction)
{
    enable_faults();
    TRY("udf 0; movs r0, #1", 0, 0);
    EXPECT(out[0], 0);
    EXPECT_FAULT(USAGE, UNDEFINSTR, tried);
    TRY("adds r0, #1; .inst.w 0xF7F0A000", 0, 0);
    EXPECT(out[0], 1);
    EXPECT_FAULT(USAGE, UNDEFINSTR, tried + 2);
}

CASE(branch_to_an_even_address)
{
    enable_faults();
    uint32_t even = (uint32_t)finish & ~1;
    TRY("bx r0", even, 0);
    EXPECT(last->xpsr & THUMB, 0);
    EXPECT_FAULT(USAGE, INVSTATE, even);
    TRY("blx r0", even, 0);
    EXPECT_FAULT(USAGE, INVSTATE, even);
    TRY("push {r0}; pop {pc}", even, 0);
    EXPECT_FAULT(USAGE, INVSTATE, even);
    TRY("mov r0, pc; adds r0, #4; mov pc, r0; udf 0; movs r1, #1", 0, 0); /* does not interwork */
    EXPECT(out[1], 1);
    EXPECT_ORDER("");
}

CASE(load_from_nowhere)
{
    enable_faults();
    TRY("adds r0, #1; ldr r0, [r1, #4]; adds r0, #1", 4, NOWHERE);
    EXPECT(out[0], 5);
    EXPECT(last->bfar, V7 ? NOWHERE + 4 : 0);
    EXPECT_FAULT(BUS, PRECISERR | BFARVALID, tried + 2);
    TRY("cmp r0, r0; ldrb r0, [r1]", 4, NOWHERE);
    EXPECT(last->xpsr >> 28, 6);
    EXPECT_FAULT(BUS, PRECISERR | BFARVALID, tried + 2);
}

CASE(store_to_nowhere) /* precise or not, as the write buffer has it */
{
    enable_faults();
    TRY("str r0, [r1]; dsb; isb", 0, NOWHERE);
    EXPECT(last->cfsr == IMPRECISERR || last->cfsr == (PRECISERR | BFARVALID), V7);
    EXPECT_ORDER(V7 ? "B()" : "H()");
}

CASE(fetch_from_nowhere)
{
    enable_faults();
    TRY("bx r0", NOWHERE + 1, 0);
    EXPECT_FAULT(BUS, IBUSERR, NOWHERE);
}

#if V7
CASE(default_map_forbids_execution_in_devices)
#else
MANUAL_CASE(default_map_forbids_execution_in_devices, "runs them on ARMv6-M")
#endif
{
    enable_faults();
    static const uint32_t addresses[] = {0x40000000, 0xA0000000, 0xE000E000};
    for (int i = 0; i < 3; i++) {
        TRY("bx r0", addresses[i] + 1, 0);
        EXPECT_FAULT(MEM, IACCVIOL, addresses[i]);
    }
}

#define ALWAYS_ALIGNED(code)                            \
    TRY(code, 7, (uint32_t)words + 2);                  \
    EXPECT(out[0], 7), EXPECT(out[1], (uint32_t)words + 2); \
    EXPECT(words[0] | words[1] | words[2], 0);          \
    EXPECT_FAULT(USAGE, UNALIGNED, tried)

CASE(multiple_transfers_must_be_aligned)
{
    enable_faults();
    ALWAYS_ALIGNED("ldm r1!, {r0, r2}");
    ALWAYS_ALIGNED("stm r1!, {r0, r2}");
}

CASE(svc_that_cannot_be_taken_escalates)
{
    DO("cpsid i");
    TRY("svc 0", 0, 0);
    EXPECT_FAULT(HARD, 0, tried + 2);
}

static void svc_again(struct entry *e) { if (e->number == SVCALL) TRY("svc 0", 0, 0); }
CASE(svc_in_its_own_handler_escalates) { hook = svc_again; DO("svc 0"); EXPECT_ORDER("S(H())"); }

static void undefined(struct entry *e) { (void)e; DO("udf 0"); }
static void supervisor_call(struct entry *e) { (void)e; DO("svc 0"); }
static void load_nowhere(struct entry *e) { (void)e; (void)REG(NOWHERE); }
LOCKUP_CASE(fault_in_hardfault) { hook = undefined; DO("udf 0"); }
LOCKUP_CASE(bus_fault_in_hardfault) { hook = load_nowhere; DO("udf 0"); }
LOCKUP_CASE(fault_in_nmi) { enable_faults(); hook = undefined; pend_nmi(); }
LOCKUP_CASE(svc_in_nmi) { hook = supervisor_call; pend_nmi(); }
LOCKUP_CASE(main_stack_in_nowhere) { ASM("mov sp, %0; svc 0" ::"r"(NOWHERE + 256)); }

#if !V7
CASE(armv6m_has_no_unaligned_access)
{
    ALWAYS_ALIGNED("ldr r0, [r1]");
    ALWAYS_ALIGNED("str r0, [r1]");
    TRY("ldrh r0, [r1]", 7, (uint32_t)words + 1);
    EXPECT_FAULT(HARD, 0, tried);
    EXPECT(SCB_CCR, STKALIGN | UNALIGN_TRP);
}

#define UNKNOWN(encoding) TRY(encoding "; nop; nop", 0, words); EXPECT_FAULT(HARD, 0, tried)
MANUAL_CASE(armv6m_lacks_it_and_cbz, "accepts them")
{
    UNKNOWN(".inst.n 0xBF08");
    UNKNOWN(".inst.n 0xB100");
}

CASE(armv6m_lacks_thumb2)
{
    UNKNOWN(".inst.w 0xF1000001"); /* add.w */
    UNKNOWN(".inst.w 0xF2400001"); /* movw */
    UNKNOWN(".inst.w 0xFBB0F0F1"); /* udiv */
    UNKNOWN(".inst.w 0xE8510F00"); /* ldrex */
    UNKNOWN(".inst.w 0xF000B800"); /* b.w */
}
#else
LOCKUP_CASE(fault_under_faultmask) { enable_faults(); DO("cpsid f; udf 0"); }
LOCKUP_CASE(vector_table_in_nowhere) { SCB_VTOR = NOWHERE; SYNC(); DO("svc 0"); }

CASE(doubles_and_exclusives_must_be_aligned)
{
    enable_faults();
    ALWAYS_ALIGNED("ldrd r0, r2, [r1]");
    ALWAYS_ALIGNED("strd r0, r0, [r1], #8");
    ALWAYS_ALIGNED("ldrex r0, [r1]");
}

CASE(unaligned_access_works_until_trapped)
{
    enable_faults();
    TRY("str r0, [r1, #1]; ldrh r0, [r1, #3]", 0x44332211, words);
    EXPECT(words[0], 0x33221100), EXPECT(words[1], 0x44), EXPECT(out[0], 0x4433);
    EXPECT_ORDER("");
    words[0] = words[1] = 0;
    for (int trap = 0; trap < 2; trap++) { /* the same code, before and after */
        TRY("ldr r0, [r1]", 7, (uint32_t)words + 2);
        EXPECT(entries, trap);
        SCB_CCR |= UNALIGN_TRP;
        SYNC();
    }
    EXPECT_FAULT(USAGE, UNALIGNED, tried);
    ALWAYS_ALIGNED("str r0, [r1]");
    ALWAYS_ALIGNED("ldrsh r0, [r1, #1]");
    ALWAYS_ALIGNED("strh r0, [r1, #1]!");
    TRY("ldrb r0, [r1, #1]; ldrh r0, [r1, #2]", 0, words);
    EXPECT_ORDER("");
}

CASE(division_by_zero_gives_zero_until_trapped)
{
    enable_faults();
    TRY("sdiv r0, r0, r1", 0x80000000, -1);
    EXPECT(out[0], 0x80000000);
    for (int trap = 0; trap < 2; trap++) {
        TRY("udiv r0, r0, r1", 7, 0);
        EXPECT(out[0], trap ? 7 : 0), EXPECT(entries, trap);
        SCB_CCR |= DIV_0_TRP;
        SYNC();
    }
    EXPECT_FAULT(USAGE, DIVBYZERO, tried);
    TRY("sdiv r0, r0, r1", 7, 0);
    EXPECT_FAULT(USAGE, DIVBYZERO, tried);
}

CASE(absent_coprocessor)
{
    enable_faults();
    TRY("mrc p1, 0, r0, c0, c0, 0", 0, 0);
    EXPECT_FAULT(USAGE, NOCP, tried);
}

#ifndef __ARM_FEATURE_DSP
CASE(m3_lacks_dsp_and_floating_point)
{
    enable_faults();
    SCB_CPACR = 0xF << 20;
    EXPECT(SCB_CPACR, 0);
    TRY(".inst.w 0xEE000A10", 0, 0); /* vmov s0, r0 */
    EXPECT_FAULT(USAGE, NOCP, tried);
    TRY(".inst.w 0xFA80F081", 0, 0); /* qadd */
    EXPECT_FAULT(USAGE, UNDEFINSTR, tried);
    TRY(".inst.w 0xFB10F001", 0, 0); /* smulbb */
    EXPECT_FAULT(USAGE, UNDEFINSTR, tried);
    TRY(".inst.w 0xFA80F041", 0, 0); /* uadd8 */
    EXPECT_FAULT(USAGE, UNDEFINSTR, tried);
}
#endif

CASE(fault_escalates_when_disabled_or_masked)
{
    TRY("udf 0", 0, 0);
    EXPECT_FAULT(HARD, UNDEFINSTR, tried);
    TRY("ldr r0, [r1]", 0, NOWHERE);
    EXPECT_FAULT(HARD, PRECISERR | BFARVALID, tried);
    enable_faults();
    set_priority(USAGE, 0x80);
    MSR(basepri, 0x80);
    TRY("udf 0", 0, 0);
    EXPECT(last->shcsr & 0xFFFF, V8 ? 4 : 0); /* HARDFAULTACT */
    EXPECT_FAULT(HARD, UNDEFINSTR, tried);
    MSR(basepri, 0xC0);
    TRY("udf 0", 0, 0);
    EXPECT(last->shcsr & 0xFFFF, 8);
    EXPECT_FAULT(USAGE, UNDEFINSTR, tried);
    DO("cpsid i");
    TRY("udf 0", 0, 0);
    EXPECT_FAULT(HARD, UNDEFINSTR, tried);
}

static void fault_in_usage(struct entry *e)
{
    uint32_t outer = resume;
    if (e->number == USAGE)
        TRY("ldr r0, [r1]", 0, NOWHERE);
    resume = outer;
}
CASE(fault_in_a_fault_handler_nests_only_if_more_urgent)
{
    enable_faults();
    hook = fault_in_usage;
    TRY("udf 0", 0, 0);
    EXPECT_ORDER("U(H())");
    set_priority(USAGE, 0x80);
    TRY("udf 0", 0, 0);
    EXPECT_ORDER("U(B())");
}

static __attribute__((naked)) void skip_it(void) { ASM("ldr r0, =resume; ldr r0, [r0]; str r0, [sp, #24]; bx lr; .ltorg"); }
CASE(status_bits_stick_until_written_with_one)
{
    set_vector(HARD, skip_it);
    TRY("udf 0", 0, 0);
    TRY("ldr r0, [r1]", 0, NOWHERE);
    SCB_CFSR = SCB_HFSR = 0;
    EXPECT(SCB_CFSR, UNDEFINSTR | PRECISERR | BFARVALID), EXPECT(SCB_HFSR, FORCED);
    EXPECT(REG8(0xE000ED29), 0x82), EXPECT(*(volatile uint16_t *)0xE000ED2A, 1);
    REG8(0xE000ED29) = 0x02;
    EXPECT(SCB_CFSR, UNDEFINSTR | BFARVALID);
}

CASE(faulting_load_leaves_its_base)
{
    enable_faults();
    TRY("ldr r0, [r1, #4]!", 7, NOWHERE);
    EXPECT(out[0], 7), EXPECT(out[1], NOWHERE);
    EXPECT_FAULT(BUS, PRECISERR | BFARVALID, tried);
    TRY("ldm r1, {r1, r2, r3}", 7, NOWHERE);
    EXPECT(out[1], NOWHERE);
    EXPECT_FAULT(BUS, PRECISERR | BFARVALID, tried);
    TRY("ldmdb r1!, {r0, r2, r3}", 7, NOWHERE + 12);
    EXPECT(out[1], NOWHERE + 12), EXPECT(last->bfar, NOWHERE);
    EXPECT_FAULT(BUS, PRECISERR | BFARVALID, tried);
}

static void repair_r1(struct entry *e) { e->frame->r1 = (uint32_t)words; e->retry = 1; }
CASE(fault_in_an_it_block_can_be_retried)
{
    enable_faults();
    hook = repair_r1;
    words[0] = 16;
    TRY("cmp r0, r0; ittet eq; addeq r0, #1; ldreq r1, [r1]; addne r0, #2; addeq r0, r1; it eq; addeq r0, #4", 0, NOWHERE);
    EXPECT(out[0], 21);
    EXPECT(last->xpsr & 0x0600FC00, 0x04000800); /* ITSTATE 0x0A */
    EXPECT_FAULT(BUS, PRECISERR | BFARVALID, tried + 6);
}

CASE(skipped_instruction_does_not_fault)
{
    SCB_CCR |= DIV_0_TRP;
    TRY("cmp r0, r0; itttt ne; ldrne r0, [r1]; udivne r0, r0, r0; ldrdne r2, r3, [r1]; bxne r1", 0, NOWHERE + 2);
    EXPECT_ORDER("");
}

static void check_status_and_end(struct entry *e)
{
    if (e->number == SVCALL && words[2]) {
        MSR(psp, words[2]);
        return;
    }
    EXPECT(e->number, words[0]), EXPECT(e->cfsr, words[1]), EXPECT(e->exc_return, 0xFFFFFFFD);
    EXPECT(e->shcsr & 0x8080, words[2] ? 0 : 0x8000); /* an SVC that could not be stacked stays pending */
    finish();
}
/* Calls SVC with the process stack at entry_sp, and returns with it at return_sp, if that is not 0. */
static void svc_with_stacks(uint32_t entry_sp, uint32_t return_sp, uint32_t number, uint32_t status)
{
    enable_faults();
    set_priority(SVCALL, 0x80);
    words[0] = number, words[1] = status, words[2] = return_sp;
    hook = check_status_and_end;
    ASM("msr psp, %0; msr control, %1; isb; svc 0; udf 0" ::"r"(entry_sp), "r"(2) : "memory");
}
CASE(stacking_into_nowhere) { svc_with_stacks(NOWHERE + 256, 0, BUS, STKERR); }
CASE(unstacking_from_nowhere) { svc_with_stacks(PROCESS_TOP, NOWHERE, BUS, UNSTKERR); }

static void end_on_invstate(struct entry *e)
{
    EXPECT(e->cfsr, INVSTATE), EXPECT(e->pc, (uint32_t)handler & ~1), EXPECT(e->xpsr & (THUMB | 0x1FF), IRQ0);
    EXPECT_ORDER("H(");
    finish();
}
CASE(even_vector_faults_in_the_handler)
{
    set_vector(IRQ0, (void (*)(void))((uint32_t)handler & ~1));
    hook = end_on_invstate;
    pend(1);
    EXPECT("came back", 0);
}

MANUAL_CASE(bfhfnmign_probes_memory, "locks up")
{
    SCB_CCR |= BFHFNMIGN;
    TRY("cpsid f; ldr r2, [r1]; adds r0, #1; cpsie f", 0, NOWHERE);
    EXPECT(out[0], 1), EXPECT(SCB_CFSR, PRECISERR | BFARVALID), EXPECT(SCB_BFAR, NOWHERE);
    EXPECT_ORDER("");
    TRY("ldr r2, [r1]", 0, NOWHERE); /* only at a negative priority */
    EXPECT_FAULT(HARD, PRECISERR | BFARVALID, tried);
}
#endif
