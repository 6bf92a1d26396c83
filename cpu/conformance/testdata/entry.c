/* Exception entry and return: ARMv7-M B1.5.6 to B1.5.8, ARMv6-M likewise. */

static void pend_1_from_0(struct entry *e) { if (e->number == IRQ0) pend(2); }

CASE(exc_return_tells_where_it_came_from)
{
    set_priority(IRQ0, 0x80);
    hook = pend_1_from_0;
    pend(1);
    EXPECT(seen[0].exc_return, 0xFFFFFFF9);
    EXPECT(seen[1].exc_return, 0xFFFFFFF1);
    EXPECT(seen[0].xpsr & 0x1FF, 0);
    EXPECT(seen[1].xpsr & 0x1FF, IRQ0);
    EXPECT(MRS(ipsr), 0);
    EXPECT_ORDER("0(1())");
}

static void write_spsel(struct entry *e) { MSR(control, e->control_reg | 2); words[0] = MRS(control); }
static void svc_on_process_stack(void)
{
    uint32_t before = MRS(control);
    hook = write_spsel;
    TRY("mov r0, sp; svc 0; mov r1, sp", 0, 0);
    EXPECT(last->exc_return, 0xFFFFFFFD);
    EXPECT(last->frame, (out[0] & ~4) - 32);
    EXPECT(out[1], out[0]);
    EXPECT(last->control_reg, before & 1); /* a handler is on the main stack, */
    EXPECT(words[0], V8 ? before : before & 1); /* and cannot leave it, though ARMv8-M keeps the bit */
    EXPECT(MRS(control), before);
    EXPECT_ORDER("S()");
}
CASE(entry_from_the_process_stack) { as_thread(2, svc_on_process_stack); }

static void check_and_change_frame(struct entry *e)
{
    struct frame *f = e->frame;
    EXPECT(f->r0, 10), EXPECT(f->r1, 11), EXPECT(f->r2, 12), EXPECT(f->r3, 13), EXPECT(f->r12, 14), EXPECT(f->lr, 15);
    EXPECT(f->xpsr & ~0x200, 0x61000000);
    EXPECT(((uint16_t *)f->pc)[-1], 0xDF2A);
    f->r0 = 1, f->r1 = 2, f->r2 = 4, f->r3 = 8, f->r12 = 16, f->lr = 32, f->xpsr ^= 0xF0000000;
}
CASE(frame_is_stacked_and_unstacked)
{
    hook = check_and_change_frame;
    TRY("movs r2, #14; mov r12, r2; movs r2, #15; mov lr, r2; movs r2, #12; movs r3, #13; cmp r0, r0; svc 42\n"
        "add r0, r1; mrs r1, apsr; add r0, r2; add r0, r3; add r0, r12; add r0, lr", 10, 11);
    EXPECT(out[0], 63);
    EXPECT(out[1], 0x90000000);
    EXPECT_ORDER("S()");
}

#define SVC_WITH_SP(at) TRY("mov r2, sp; mov sp, r0; svc 0; mov r1, sp; mov sp, r2", at, 0)
CASE(frame_is_aligned_to_eight)
{
    EXPECT(SCB_CCR & STKALIGN, STKALIGN);
    for (uint32_t pad = 0; pad <= 4; pad += 4) {
        SVC_WITH_SP(PROCESS_TOP - 8 + pad);
        EXPECT(last->frame, PROCESS_TOP - 40);
        EXPECT(last->xpsr & 0x200, pad ? 0x200 : 0);
        EXPECT(out[1], out[0]);
        EXPECT(MRS(xpsr) & 0x200, 0);
    }
}

CASE(stack_pointers_drop_their_low_bits)
{
    MSR(psp, 0x20001003);
    EXPECT(MRS(psp), 0x20001000);
}

static void started(uint32_t argument)
{
    EXPECT(argument, 77);
    EXPECT(MRS(control), 2);
    EXPECT_ORDER("S()");
    finish();
}
static void start_thread(struct entry *e)
{
    struct frame *f = (struct frame *)(PROCESS_TOP - 128);
    f->r0 = 77, f->pc = (uint32_t)started & ~1, f->xpsr = THUMB;
    MSR(psp, f);
    e->exc_return = 0xFFFFFFFD;
}
CASE(return_starts_a_thread_on_another_stack)
{
    hook = start_thread;
    DO("svc 0");
    EXPECT("came back", 0);
}

static void clear_thumb(struct entry *e) { if (e->number == SVCALL) e->frame->xpsr &= ~THUMB; }
CASE(return_without_the_thumb_bit_faults)
{
    enable_faults();
    hook = clear_thumb;
    TRY(".balign 4; nop; svc 0; movs r0, #1", 0, 0);
    EXPECT(out[0], 0);
    EXPECT(last->cfsr, V7 ? INVSTATE : 0);
    EXPECT(last->pc, seen[0].pc);
    EXPECT_ORDER(V7 ? "S()U()" : "S()H()");
}

CASE(tail_chaining_keeps_the_frame)
{
    hook = pend_1_from_0;
    pend(1);
    EXPECT(seen[1].frame, seen[0].frame);
    EXPECT(seen[1].pc, seen[0].pc);
    EXPECT(seen[1].exc_return, 0xFFFFFFF9);
    EXPECT_ORDER("0()1()");
}

CASE(execution_state_reads_as_zero)
{
    TRY("cmp r0, r0; mrs r0, xpsr; mrs r1, epsr", 0, 1);
    EXPECT(out[0], 0x60000000);
    EXPECT(out[1], 0);
    MSR(xpsr_nzcvq, 0x1FF); /* IPSR ignores writes */
    EXPECT(MRS(ipsr), 0);
}

static void reset_from_handler(struct entry *e)
{
    (void)e;
    DO("cpsid i");
    pend(2);
    set_icsr(PENDSVSET);
    start_tick(1000, 7);
    SCB_AIRCR = VECTKEY | 4;
    for (;;)
        SYNC();
}
static void dirty_everything(void)
{
    set_priority(IRQ0, 0x40);
    set_priority(PENDSV, 0x80);
    NVIC_ISER = 0x100;
#if V7
    enable_faults();
    set_vector(IRQ0 + 1, handler);
    SCB_AIRCR = VECTKEY | 0x300;
    MSR(basepri, 0xC0);
#endif
    hook = reset_from_handler;
    pend(1);
}
CASE(reset_request_resets_all_but_ram)
{
    if (control->resets++ == 0) {
        control->next--;
        as_thread(2, dirty_everything);
    }
    EXPECT(control->resets, 2);
    EXPECT(MRS(ipsr), 0), EXPECT(MRS(control), 0), EXPECT(MRS(primask), 0);
    EXPECT(NVIC_ISER, 15), EXPECT(NVIC_ISPR, 0), EXPECT(REG(0xE000E400), 0), EXPECT(REG(0xE000ED20), 0);
    EXPECT(SCB_ICSR & ~0x800, 0), EXPECT(SYST_CSR & 3, 0);
#if V7
    EXPECT(MRS(basepri), 0), EXPECT(SCB_VTOR, V8 ? 0x10000000 : 0), EXPECT(SCB_AIRCR, 0xFA050000), EXPECT(SCB_SHCSR, 0), EXPECT(NVIC_IABR, 0);
#endif
    pend(1);
    EXPECT_ORDER("0()");
}

#if V7 && !M7 && !V8 /* theirs is always set */
CASE(frame_is_not_padded_without_stkalign)
{
    SCB_CCR &= ~STKALIGN;
    SYNC();
    SVC_WITH_SP(PROCESS_TOP - 4);
    EXPECT(last->frame, PROCESS_TOP - 36);
    EXPECT(last->xpsr & 0x200, 0);
    EXPECT(out[1], out[0]);
}
#endif

#if V7
#define RETURNS_BY(name, code) \
    static __attribute__((naked)) void name(void) { ASM("ldr r0, [sp]; adds r0, #1; str r0, [sp]\n" code "\nudf 0"); }
RETURNS_BY(by_pop, "push {r4, lr}; pop {r4, pc}")
RETURNS_BY(by_ldr, "push {lr}; ldr pc, [sp], #4")
RETURNS_BY(by_ldm, "push {r4, lr}; mov r0, sp; add sp, #8; ldm r0, {r4, pc}")
RETURNS_BY(by_it, "cmp r0, r0; it eq; bxeq lr")
CASE(every_way_to_return_by_the_current_vtor)
{
    static void (*const ways[])(void) = {by_pop, by_ldr, by_ldm, by_it};
    for (int i = 0; i < 4; i++) {
        set_vector(SVCALL, ways[i]);
        TRY("svc 0", i, 0);
        EXPECT(out[0], i + 1);
    }
    EXPECT_ORDER("");
    SCB_VTOR = 0x2000017F;
    EXPECT(SCB_VTOR, 0x20000100);
}

CASE(svc_in_an_it_block_resumes_it)
{
    TRY("cmp r0, r0; itete eq; svceq 0; addne r0, #1; addeq r0, #2; svcne 0; adds r0, #4", 0, 0);
    EXPECT(out[0], 6);
    EXPECT(last->xpsr & 0x0600FC00, 0x04001400); /* ITSTATE 0x16: NE, then two more */
    EXPECT_ORDER("S()");
}

static void check_invpc(struct entry *e)
{
    if (e->number == SVCALL) {
        e->exc_return = words[0];
        return;
    }
    EXPECT(e->cfsr, INVPC);
    EXPECT(e->exc_return, words[0]);
    EXPECT(e->shcsr & 0xFFF, 8); /* SVCall is no longer active */
    EXPECT_ORDER("S()U(");
    finish();
}
static void svc_returning(uint32_t value)
{
    enable_faults();
    words[0] = value;
    hook = check_invpc;
    DO("svc 0");
    EXPECT("came back", 0);
}
CASE(reserved_exc_return_is_invpc) { svc_returning(0xFFFFFFF5); }
CASE(exc_return_with_bit_1_is_invpc) { svc_returning(0xFFFFFFFB); }
CASE(return_to_handler_mode_with_a_threads_frame_is_invpc) { svc_returning(0xFFFFFFF1); }

static void leave_nested_to_thread(struct entry *e)
{
    if (e->number == IRQ0)
        pend(2);
    else if (e->number == IRQ0 + 1)
        start_thread(e), ((struct frame *)MRS(psp))->pc = words[0] & ~1;
    else {
        EXPECT(e->cfsr, INVPC);
        EXPECT(SCB_CCR & NONBASETHRDENA, 0);
        EXPECT_ORDER("0(1()U(");
        finish();
    }
}
static void thread_under_a_handler(void)
{
    EXPECT(SCB_CCR & NONBASETHRDENA, 1), EXPECT(MRS(ipsr), 0), EXPECT(NVIC_IABR, 1);
    EXPECT_ORDER("0(1()");
    finish();
}
static void nest_and_leave(uint32_t ccr)
{
    enable_faults();
    SCB_CCR |= ccr;
    set_priority(IRQ0, 0x80);
    words[0] = (uint32_t)thread_under_a_handler;
    hook = leave_nested_to_thread;
    pend(1);
    EXPECT("came back", 0);
}
CASE(return_to_thread_under_an_active_handler_is_invpc) { nest_and_leave(0); }
CASE(nonbasethrdena_allows_it) { nest_and_leave(NONBASETHRDENA); }

static void deactivate(struct entry *e) { if (e->number == SVCALL) SCB_SHCSR &= ~0x80; }
CASE(return_from_an_inactive_handler_is_invpc)
{
    enable_faults();
    hook = deactivate;
    TRY("svc 0", 0, 0);
    EXPECT(last->cfsr, INVPC);
    EXPECT(last->frame, seen[0].frame);
    EXPECT_ORDER("S()U()");
}

CASE(exc_return_in_thread_mode_is_an_address)
{
    enable_faults();
    TRY("bx r0", 0xFFFFFFF9, 0);
    EXPECT_FAULT(MEM, IACCVIOL, 0xFFFFFFF8);
}

static void call_exc_return(struct entry *e) { if (e->number == IRQ0) TRY("blx r0", 0xFFFFFFF9, 0); }
CASE(blx_does_not_return_from_an_exception)
{
    hook = call_exc_return;
    pend(1);
    EXPECT(last->cfsr, IACCVIOL);
    EXPECT_ORDER("0(H())");
}

CASE(unprivileged_entry) { as_thread(3, svc_on_process_stack); }

static void grant_privilege(struct entry *e)
{
    (void)e;
    EXPECT(MRS(primask), 0), EXPECT(MRS(faultmask), 0), EXPECT(MRS(basepri), 0);
    EXPECT(MRS(msp) >> 16, 0x2000);
    MSR(control, 0);
}
static void try_privileged_things(void)
{
    DO("cpsid i; cpsid f");
    MSR(primask, 1), MSR(basepri, 0x40), MSR(basepri_max, 0x40), MSR(msp, 0), MSR(psp, 0), MSR(control, 0);
    EXPECT(MRS(control), 3), EXPECT(MRS(msp), 0), EXPECT(MRS(psp), 0);
    TRY("ldr r0, [r1]", 5, &SCB_ICSR);
    EXPECT(last->bfar, &SCB_ICSR), EXPECT(out[0], 5);
    EXPECT_FAULT(BUS, PRECISERR | BFARVALID, tried);
    TRY("str r0, [r1]; dsb; isb", 1, &NVIC_ISPR);
    EXPECT_ORDER("B()");
    TRY("str r0, [r1]; dsb; isb", 1, 0xE000EF00);
    EXPECT_ORDER("B()");
    hook = grant_privilege;
    DO("svc 0");
    EXPECT(MRS(control), 2);
    EXPECT(SCB_ICSR & 0x1FF, 0);
    EXPECT_ORDER("S()");
}
CASE(unprivileged_code_changes_nothing) { enable_faults(); as_thread(3, try_privileged_things); }

static void write_stir(void)
{
    TRY("str r0, [r1]; dsb; isb", 2, 0xE000EF00);
    EXPECT(last->exc_return, 0xFFFFFFFD);
    EXPECT_ORDER("2()");
}
CASE(usersetmpend_opens_stir) { SCB_CCR |= USERSETMPEND; as_thread(3, write_stir); }
#endif

#if !V7
static void clear_bit_0(struct entry *e) { e->exc_return &= ~1; }
MANUAL_CASE(armv6m_ignores_bit_0_of_exc_return, "is not the judge: the manual leaves it open, and kernels rely on it")
{
    hook = clear_bit_0;
    DO("svc 0");
    EXPECT_ORDER("S()");
}
#endif
