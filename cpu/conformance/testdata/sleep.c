/* SysTick, sleep and waking: ARMv7-M B3.3, B1.5.18 and B1.5.19. */

enum { COUNTFLAG = 1 << 16, SLEEPONEXIT = 2, SEVONPEND = 16 };

CASE(systick_registers)
{
    SYST_RVR = 0xAB012345;
    EXPECT(SYST_RVR, 0x012345);
    SYST_CVR = 99; /* any write clears it */
    EXPECT(SYST_CVR, 0);
    SYST_CSR = 5;
    spin(20);
    SYST_CSR = 4;
    uint32_t held = SYST_CVR;
    EXPECT(held > 0x012000 && held < 0x012345, 1); /* it reloaded from 0 */
    spin(20);
    EXPECT(SYST_CVR, held);
}

CASE(systick_does_not_fire_on_a_write_to_cvr)
{
    start_tick(100000, 7);
    for (int i = 0; i < 4; i++)
        spin(20), SYST_CVR = 0;
    EXPECT(SYST_CSR, 7);
    EXPECT_ORDER("");
}

CASE(countflag_is_cleared_by_a_read_or_a_write_to_cvr)
{
    start_tick(50, 5);
    spin(100);
    SYST_CSR = 4;
    EXPECT(SYST_CSR, COUNTFLAG | 4), EXPECT(SYST_CSR, 4);
    SYST_CSR = 5;
    spin(100);
    SYST_CSR = 4, SYST_CVR = 0;
    EXPECT(SYST_CSR, 4);
    EXPECT_ORDER("");
}

CASE(systick_with_reload_zero_fires_once_more)
{
    start_tick(1000, 7);
    spin(10);
    SYST_RVR = 0;
    spin(5000);
    EXPECT_ORDER("T()");
}

static void stop_tick(struct entry *e) { (void)e; SYST_CSR = 4; }
CASE(wfi_sleeps_until_an_interrupt)
{
    hook = stop_tick;
    start_tick(50000, 7);
    TRY("wfi; adds r0, #1", 0, 0);
    EXPECT(last->pc, tried + 2), EXPECT(out[0], 1);
    EXPECT_ORDER("T()");
}

CASE(wfi_wakes_in_spite_of_primask)
{
    start_tick(50000, 7);
    DO("cpsid i; wfi");
    EXPECT(SCB_ICSR & PENDSTSET, PENDSTSET);
    SYST_CSR = 4;
    DO("wfi"); /* and does not sleep while it is pending */
    EXPECT_ORDER("");
    DO("cpsie i; isb");
    EXPECT_ORDER("T()");
}

static void wait_in_handler(struct entry *e) { if (e->number == IRQ0) { pend(2); DO("wfi"); } }
ASLEEP_CASE(wfi_with_nothing_enabled) { DO("wfi"); }
ASLEEP_CASE(wfi_with_a_disabled_interrupt_pending) { pend(0x10); DO("wfi"); }
ASLEEP_CASE(wfi_in_a_handler_with_an_equal_one_pending) { hook = wait_in_handler; pend(1); }
ASLEEP_CASE(wfi_ignores_events) { DO("sev; wfi"); }
ASLEEP_CASE(wfe_uses_up_the_event) { DO("sev; sev; wfe; wfe"); }
ASLEEP_CASE(wfe_does_not_wake_under_primask) { DO("cpsid i"); start_tick(1000, 7); DO("sev; wfe; wfe"); }
ASLEEP_CASE(sevonpend_needs_a_new_pend) { pend(0x10); SCB_SCR = SEVONPEND; DO("sev; wfe"); pend(0x10); DO("wfe"); }

CASE(wfe_returns_after_an_event)
{
    TRY("sev; wfe; yield; adds r0, #1", 0, 0);
    EXPECT(out[0], 1);
    DO("svc 0; wfe"); /* an exception return is an event */
    EXPECT_ORDER("S()");
}

MANUAL_CASE(wfe_sleeps_until_an_interrupt, "never sleeps in WFE")
{
    hook = stop_tick;
    start_tick(50000, 7);
    TRY("sev; wfe; wfe; nop", 0, 0);
    EXPECT(last->pc, tried + 6);
    EXPECT_ORDER("T()");
}

MANUAL_CASE(sevonpend_wakes_wfe_for_a_masked_interrupt, "never sleeps in WFE")
{
    SCB_SCR = SEVONPEND;
    start_tick(50000, 7);
    DO("cpsid i; sev; wfe; wfe");
    EXPECT(SCB_ICSR & PENDSTSET, PENDSTSET);
    pend(0x10); /* a disabled one too */
    DO("wfe");
    EXPECT_ORDER("");
}

static void stay_for_three(struct entry *e)
{
    EXPECT(words[0], 0);
    if (e == seen + 2)
        SCB_SCR = 0, SYST_CSR = 4;
}
MANUAL_CASE(sleeponexit_keeps_the_thread_from_running, "ignores SLEEPONEXIT")
{
    hook = stay_for_three;
    SCB_SCR = SLEEPONEXIT;
    start_tick(5000, 7);
    DO("wfi");
    words[0] = 1;
    EXPECT(seen[2].frame, seen[0].frame);
    EXPECT_ORDER("T()T()T()");
}
ASLEEP_CASE(sleeponexit_with_nothing_more_to_come) { SCB_SCR = SLEEPONEXIT; pend(1); }

#if V7
ASLEEP_CASE(wfi_with_the_tick_under_basepri)
{
    NVIC_ICER = 15;
    set_priority(SYSTICK, 0x80);
    MSR(basepri, 0x80);
    start_tick(1000, 7);
    DO("wfi");
}

ASLEEP_CASE(wfi_under_faultmask) { start_tick(1000, 7); DO("cpsid f; wfi"); }

MANUAL_CASE(wfi_does_not_wake_for_what_basepri_masks, "wakes for any pending interrupt")
{
    set_priority(SYSTICK, 0x80);
    MSR(basepri, 0x80);
    NVIC_ISER = 1 << TIMER_IRQ;
    start_tick(1000, 7);
    start_timer(50000);
    DO("cpsid i; wfi");
    EXPECT(NVIC_ISPR, 1 << TIMER_IRQ);
}

CASE(wide_and_conditional_waits)
{
    hook = stop_tick;
    start_tick(50000, 7);
    TRY("cmp r0, r0; it ne; wfine; sev.w; wfe.w; itet eq; wfieq.w; addne r0, #1; addeq r0, #2", 0, 0);
    EXPECT(out[0], 2);
    EXPECT_ORDER("T()");
}

#if !M7 && !V8 /* the M7's handler speeds up as its branches are learnt, and the AN505 has other clocks */
static void record_time(struct entry *e) { words[e - seen] = DWT_CYCCNT; }
MANUAL_CASE(systick_period_is_reload_plus_one, "counts no cycles")
{
    DWT_CTRL |= 1;
    hook = record_time;
    start_tick(1000, 7);
    while (entries < 4)
        DO("wfi");
    EXPECT(words[2] - words[1], 1000), EXPECT(words[3] - words[2], 1000);
    entries = 0;
    start_tick(40, 3); /* the 1 MHz reference, on a 25 MHz core */
    while (entries < 4)
        DO("wfi");
    EXPECT(words[2] - words[1], 1000), EXPECT(words[3] - words[2], 1000);
}
#endif

MANUAL_CASE(cyccnt_is_writable_and_wraps, "has no DWT")
{
    DWT_CTRL |= 1; /* without TRCENA, which a debugger would have set */
    DWT_CYCCNT = 0xFFFFFFC0;
    EXPECT(DWT_CYCCNT - 0xFFFFFFC0 < 8, 1);
    spin(100);
    EXPECT(DWT_CYCCNT - 50 < 1000, 1);
    DWT_CTRL &= ~1;
    words[0] = DWT_CYCCNT;
    spin(10);
    EXPECT(DWT_CYCCNT, words[0]);
}
#endif
