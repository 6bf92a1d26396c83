/* Priorities, masks and the NVIC's registers: ARMv7-M B1.5.4, B3.2 and B3.4. */

CASE(most_urgent_first_then_lowest_number)
{
    set_priority(IRQ0, 0xC0), set_priority(IRQ0 + 1, 0x40), set_priority(IRQ0 + 2, 0x40), set_priority(PENDSV, 0xC0);
    set_priority(SYSTICK, 0x40);
    DO("cpsid i");
    pend(15);
    set_icsr(PENDSVSET | PENDSTSET);
    EXPECT(SCB_ICSR & ~0x800, PENDSVSET | PENDSTSET | 1 << 22 | (IRQ0 + 3) << 12); /* VECTPENDING ignores PRIMASK */
    EXPECT_ORDER("");
    DO("cpsie i; isb");
    EXPECT_ORDER("3()T()1()2()P()0()");
}

static void pend_next(struct entry *e) { if (e->number < IRQ0 + 3) pend(2 << (e->number - IRQ0)); }
CASE(only_a_more_urgent_interrupt_preempts)
{
    set_priority(IRQ0, 0x80), set_priority(IRQ0 + 1, 0x40), set_priority(IRQ0 + 2, 0x40), set_priority(IRQ0 + 3, 0xC0);
    hook = pend_next;
    pend(1);
    EXPECT(seen[1].icsr & 0x1FF, IRQ0 + 1);
#if V7
    EXPECT(seen[0].icsr & 0x800, 0x800), EXPECT(seen[1].icsr & 0x800, 0); /* RETTOBASE */
#endif
    EXPECT_ORDER("0(1()2())3()");
}

CASE(disabled_interrupt_stays_pending)
{
    NVIC_ICER = 3;
    pend(3);
    EXPECT(NVIC_ISER, 12), EXPECT(NVIC_ICER, 12), EXPECT(NVIC_ICPR, 3);
    EXPECT(SCB_ICSR >> 12 & 0x1FF, 0);
    NVIC_ICPR = 1;
    EXPECT_ORDER("");
    NVIC_ISER = 3;
    SYNC();
    EXPECT(NVIC_ISPR, 0);
    EXPECT_ORDER("1()");
}

static void pend_self_twice(struct entry *e) { if (e == seen) pend(1), pend(1); }
CASE(active_and_pending_runs_once_more) { hook = pend_self_twice; pend(1); EXPECT_ORDER("0()0()"); }

CASE(pendsv_and_systick_can_be_withdrawn)
{
    DO("cpsid i");
    set_icsr(PENDSVSET | PENDSTSET);
    set_icsr(PENDSVCLR | PENDSTCLR);
    DO("cpsie i; isb");
    EXPECT_ORDER("");
}

static void set_primask(struct entry *e) { if (e->number == IRQ0) { DO("cpsid i"); pend(2); } }
CASE(primask_outlives_the_handler)
{
    hook = set_primask;
    pend(1);
    EXPECT(MRS(primask), 1);
    EXPECT_ORDER("0()");
    MSR(primask, 2); /* only bit 0 counts */
    EXPECT_ORDER("1()");
}

static void nmi_from_hardfault(struct entry *e) { if (e->number == HARD || e == seen + 1) pend_nmi(); }
CASE(nmi_preempts_all_but_itself)
{
    DO("cpsid i");
    hook = nmi_from_hardfault;
    TRY("udf 0", 0, 0);
    EXPECT_ORDER("H(N()N())");
}

/* The test also builds this for a chip with four bits. */
#ifndef PRIORITY_MASK
#define PRIORITY_MASK (V7 ? 0xFF : 0xC0)
#endif
CASE(unimplemented_priority_bits_read_zero)
{
    REG(0xE000E404) = REG(0xE000ED1C) = 0xFFFFFFFF;
    EXPECT(REG(0xE000E404), PRIORITY_MASK * 0x01010101u);
    EXPECT(REG(0xE000ED1C), (uint32_t)PRIORITY_MASK << 24);
#if V7
    NVIC_IPR(1) = SCB_SHPR(PENDSV) = 0xFF;
    EXPECT(NVIC_IPR(1), PRIORITY_MASK), EXPECT(REG(0xE000E400), PRIORITY_MASK << 8);
    EXPECT(SCB_SHPR(PENDSV), PRIORITY_MASK);
    EXPECT(*(volatile uint16_t *)0xE000ED22, PRIORITY_MASK);
    MSR(basepri, 0xFFF);
    EXPECT(MRS(basepri), PRIORITY_MASK);
    MSR(basepri, ~PRIORITY_MASK); /* is zero, and masks nothing */
    pend(2);
    EXPECT_ORDER("1()");
    MSR(basepri_max, 0x8F);
    EXPECT(MRS(basepri_max), 0x8F & PRIORITY_MASK);
#endif
}

#if V7
CASE(basepri_masks_its_own_level_too)
{
    set_priority(IRQ0, 0x40), set_priority(IRQ0 + 1, 0x80), set_priority(IRQ0 + 2, 0xC0);
    MSR(basepri, 0x80);
    pend(7);
    EXPECT_ORDER("0()");
    MSR(basepri, 0xC0);
    EXPECT_ORDER("1()");
    MSR(basepri, 0);
    EXPECT_ORDER("2()");
}

CASE(basepri_max_only_masks_more)
{
    MSR(basepri_max, 0x80), EXPECT(MRS(basepri), 0x80);
    MSR(basepri_max, 0xC0), EXPECT(MRS(basepri), 0x80);
    MSR(basepri_max, 0), EXPECT(MRS(basepri), 0x80);
    MSR(basepri_max, 0x40), EXPECT(MRS(basepri), 0x40);
}

CASE(aircr_needs_its_key)
{
    SCB_AIRCR = 0x0504;
    SCB_AIRCR = 0xFA050504;
    EXPECT(SCB_AIRCR, 0xFA050000);
    SCB_AIRCR = VECTKEY | 0x500;
    EXPECT(SCB_AIRCR, 0xFA050500);
}

static void pend_rest(struct entry *e) { if (e->number == IRQ0) pend(14); }
CASE(only_the_group_priority_preempts)
{
    SCB_AIRCR = VECTKEY | 0x500; /* two bits of group */
    set_priority(IRQ0, 0xB0), set_priority(IRQ0 + 1, 0x90), set_priority(IRQ0 + 2, 0x80), set_priority(IRQ0 + 3, 0x70);
    hook = pend_rest;
    pend(1);
    EXPECT_ORDER("0(3())2()1()");
    MSR(basepri, 0xB0); /* masks the whole group */
    pend(4);
    EXPECT_ORDER("");
}

static void fault_then_nmi(struct entry *e)
{
    if (e->number == IRQ0)
        TRY("udf 0", 0, 0);
    if (e->number == HARD)
        pend_nmi();
}
CASE(prigroup_leaves_nmi_and_hardfault_alone)
{
    SCB_AIRCR = VECTKEY | 0x700;
    hook = fault_then_nmi;
    pend(1);
    EXPECT_ORDER("0(H(N()))");
}

static void demote_self(struct entry *e)
{
    if (e->number == IRQ0) {
        pend(2);
        EXPECT(NVIC_IABR, 1), EXPECT(entries, 1);
        set_priority(IRQ0, 0xC0);
    } else
        EXPECT(NVIC_IABR, 3);
}
CASE(priority_of_an_active_handler_can_change)
{
    set_priority(IRQ0 + 1, 0x80);
    hook = demote_self;
    pend(1);
    EXPECT_ORDER("0(1())");
}

static void set_faultmask(struct entry *e) { (void)e; DO("cpsid f"); words[0] = MRS(faultmask); }
CASE(faultmask_is_cleared_by_any_return_but_nmis)
{
    DO("cpsid f");
    pend(1);
    pend_nmi();
    EXPECT(MRS(faultmask), 1);
    EXPECT_ORDER("N()");
    hook = set_faultmask;
    DO("cpsie f; isb");
    EXPECT(words[0], 1), EXPECT(MRS(faultmask), 0);
    EXPECT_ORDER("0()");
}

MANUAL_CASE(faultmask_cannot_be_set_in_nmi_or_hardfault, "sets it")
{
    hook = set_faultmask;
    pend_nmi();
    EXPECT(words[0], 0), EXPECT(MRS(faultmask), 0);
    TRY("udf 0", 0, 0);
    EXPECT(words[0], 0);
}

CASE(shcsr_shows_and_sets_state)
{
    DO("svc 0");
    set_icsr(PENDSVSET), set_icsr(PENDSTSET);
    EXPECT(seen[0].shcsr, 0x80), EXPECT(seen[1].shcsr, 0x400), EXPECT(seen[2].shcsr, 0x800);
    SCB_SHCSR = 1 << 15; /* SVCALLPENDED */
    SYNC();
    EXPECT_ORDER("S()P()T()S()");
}

CASE(absent_interrupts_read_zero)
{
    REG(0xE000E13C) = REG(0xE000E11C) = REG(0xE000E4EC) = 0xFFFFFFFF;
    REG(0xE000EF00) = 239;
    EXPECT(REG(0xE000E11C), 0), EXPECT(REG(0xE000E21C), 0), EXPECT(REG(0xE000E4EC), 0);
    EXPECT(REG(0xE000E004), V8 ? 2 : 0); /* ICTR: up to 96 lines, or 32 */
    EXPECT(REG(0xE000ED00) & 0xFF0FFF00, V8 ? 0x410FD200 : 0x410FC200);
}

#if V8
#define TIMER_IRQ 3
#else
#define TIMER_IRQ 8
#endif
#define TICK TEXT(TIMER_IRQ) "()"
#define TIMER(offset) REG(0x40000000 + (offset))
static NOINLINE void start_timer(uint32_t cycles) { TIMER(8) = cycles; TIMER(0) = 9; }
static void acknowledge_third(struct entry *e) { if (e == seen + 2) TIMER(12) = 1, SYNC(); }
CASE(level_interrupt_pends_while_its_line_is_high)
{
    NVIC_ICER = 1 << TIMER_IRQ;
    start_timer(100);
    while (!TIMER(12))
        ;
    TIMER(0) = 8;
    NVIC_ICPR = 1 << TIMER_IRQ;
    EXPECT(NVIC_ISPR, 1 << TIMER_IRQ);
    hook = acknowledge_third;
    NVIC_ISER = 1 << TIMER_IRQ;
    SYNC();
    EXPECT_ORDER(TICK TICK TICK);
}

CASE(pending_outlives_the_line)
{
    NVIC_ICER = 1 << TIMER_IRQ;
    start_timer(100);
    while (!TIMER(12))
        ;
    TIMER(0) = 8, TIMER(12) = 1;
    NVIC_ISER = 1 << TIMER_IRQ;
    SYNC();
    EXPECT_ORDER(TICK);
}
#endif
