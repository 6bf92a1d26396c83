/* The protected memory system: ARMv7-M B3.5. ARMv8-M's is in v8m.c. */
#if V7
#define MPU_TYPE REG(0xE000ED90)
#define MPU_CTRL REG(0xE000ED94)
#define MPU_RNR REG(0xE000ED98)
#define MPU_RBAR REG(0xE000ED9C)
#define MPU_RASR REG(0xE000EDA0)
enum { HFNMIENA = 2, PRIVDEFENA = 4 };

#define REFUSED(code, address)          \
    TRY(code, 7, address);              \
    EXPECT(last->mmfar, address);       \
    EXPECT(out[0], 7);                  \
    EXPECT_FAULT(MEM, DACCVIOL | MMARVALID, tried)
#define ALLOWED(code, address) TRY(code, 7, address); EXPECT_ORDER("")
#define LOAD "ldr r0, [r1]"
#define STORE "str r0, [r1]"

#endif

#if V7 && !V8
enum { NO_ACCESS = 0, PRIVILEGED = 1 << 24, USER_READS = 2 << 24, FULL = 3 << 24, READ_ONLY = 6 << 24, XN = 1 << 28 };

static NOINLINE void region(uint32_t number, volatile void *base, uint32_t log2_size, uint32_t attributes)
{
    MPU_RBAR = (uint32_t)base | 0x10 | number;
    MPU_RASR = attributes | (log2_size - 1) << 1 | 1;
    SYNC();
}

/* Regions 0 and 1 open the program's own code and RAM to all. */
static NOINLINE void enable_mpu(uint32_t bits)
{
    enable_faults();
    region(0, 0, 20, READ_ONLY);
    region(1, (void *)0x20000000, 14, FULL);
    MPU_CTRL = bits | 1;
    SYNC();
}

CASE(mpu_registers)
{
    EXPECT(MPU_TYPE, 0x800);
    REG(0xE000EDA4) = 0x20001013, REG(0xE000EDA8) = FULL | 9; /* the first alias */
    EXPECT(MPU_RNR, 3), EXPECT(MPU_RBAR, 0x20001003), EXPECT(MPU_RASR, FULL | 9);
    MPU_RBAR = 0x20002005; /* not VALID: the region stays */
    EXPECT(MPU_RBAR, 0x20002003);
    MPU_RNR = 4;
    EXPECT(MPU_RASR, 0);
}

CASE(mpu_guards_32_bytes_exactly)
{
    enable_mpu(0);
    region(2, words + 8, 5, NO_ACCESS);
    ALLOWED(STORE, words + 7);
    ALLOWED(STORE, words + 16);
    REFUSED(LOAD, words + 8);
    REFUSED(STORE, words + 15);
    region(2, words + 8, 5, READ_ONLY);
    EXPECT(words[15], 0);
    REFUSED("strb r0, [r1]", (uint32_t)(words + 9) + 1);
    EXPECT(words[9], 0);
    TRY("stm r1!, {r0, r2, r3}", 7, words + 6);
    EXPECT(last->mmfar, words + 8), EXPECT(out[1], words + 6), EXPECT(words[8], 0);
    EXPECT_FAULT(MEM, DACCVIOL | MMARVALID, tried);
    MPU_CTRL = 0;
    SYNC();
    ALLOWED(STORE, words + 8);
}

MANUAL_CASE(mpu_checks_both_ends_of_an_unaligned_access, "checks the first byte")
{
    enable_mpu(0);
    region(2, words + 8, 5, NO_ACCESS);
    TRY(LOAD, 7, (uint32_t)(words + 7) + 2);
    EXPECT_FAULT(MEM, DACCVIOL | MMARVALID, tried);
}

CASE(highest_region_and_subregions)
{
    enable_mpu(0);
    region(2, words, 8, NO_ACCESS | 0x02 << 8);
    region(7, words + 16, 5, FULL);
    REFUSED(LOAD, words + 7);
    ALLOWED(LOAD, words + 8); /* falls through to region 1 */
    ALLOWED(LOAD, words + 16);
    REFUSED(LOAD, words + 24);
}

CASE(background_region_is_for_privileged_code)
{
    enable_mpu(0);
    REFUSED(LOAD, 0x20008000);
    REFUSED(LOAD, 0x40000008);
    ALLOWED(LOAD, &SCB_ICSR); /* the system space is never the MPU's */
    enable_mpu(PRIVDEFENA);
    ALLOWED(LOAD, 0x20008000);
    REFUSED("ldrt r0, [r1]", 0x20008000);
}

static void look_as_handler(struct entry *e) { if (e->number == SVCALL) words[0] = 5; }
static void look_as_user(void)
{
    REFUSED(LOAD, words);
    ALLOWED(LOAD, words + 8);
    REFUSED(STORE, words + 8);
    REFUSED(LOAD, 0x20008000);
    hook = look_as_handler;
    DO("svc 0");
    EXPECT_ORDER("S()");
    REFUSED(LOAD, words);
}
CASE(mpu_tells_privileged_from_unprivileged)
{
    enable_mpu(PRIVDEFENA);
    region(2, words, 5, PRIVILEGED);
    region(3, words + 8, 5, USER_READS);
    ALLOWED(STORE, words);
    ALLOWED(STORE, words + 8);
    REFUSED("strt r0, [r1]", words + 8);
    as_thread(3, look_as_user);
}

CASE(execute_never_applies_to_code_that_has_run)
{
    enable_mpu(0);
    words[7] = 0x30013001, words[8] = 0x47703001; /* adds r0, #1, three times; bx lr */
    TRY("blx r1", 0, (uint32_t)(words + 7) | 1);
    EXPECT(out[0], 3);
    region(2, words + 8, 5, FULL | XN);
    TRY("blx r1", 0, (uint32_t)(words + 8) | 1);
    EXPECT_FAULT(MEM, IACCVIOL, words + 8);
}

MANUAL_CASE(code_stops_where_it_runs_into_what_cannot_be_read, "checks where a block begins")
{
    enable_mpu(0);
    words[7] = 0x30013001, words[8] = 0x47703001;
    region(2, words + 8, 5, NO_ACCESS);
    TRY("blx r1", 0, (uint32_t)(words + 7) | 1);
    EXPECT(out[0], 2);
    EXPECT_FAULT(MEM, IACCVIOL, words + 8);
}

static void read_guarded(struct entry *e) { (void)e; words[8] = words[0] + 1; }
CASE(mpu_is_off_at_negative_priority)
{
    enable_mpu(0);
    region(2, words, 5, NO_ACCESS);
    ALLOWED("cpsid f; ldr r0, [r1]; cpsie f", words);
    hook = read_guarded;
    pend_nmi();
    EXPECT(words[8], 1);
}
LOCKUP_CASE(hfnmiena_keeps_the_mpu_on)
{
    enable_mpu(HFNMIENA);
    region(2, words, 5, NO_ACCESS);
    hook = read_guarded;
    pend_nmi();
}

static void open_region(struct entry *e) { region(2, words + 8, 5, FULL); e->retry = 1; }
CASE(refused_access_can_be_retried)
{
    enable_mpu(0);
    hook = open_region;
    words[7] = 1, words[8] = 2;
    region(2, words + 8, 5, NO_ACCESS);
    TRY("ldm r1, {r1, r2}; adds r0, r1, r2", 0, words + 7); /* the base is loaded before the fault */
    EXPECT(out[0], 3);
    EXPECT_FAULT(MEM, DACCVIOL | MMARVALID, tried);
    region(2, words + 8, 5, READ_ONLY);
    TRY("cmp r0, r0; itt eq; streq r0, [r1, #4]!; addeq r0, #1", 9, words + 7);
    EXPECT(words[8], 9), EXPECT(out[0], 10), EXPECT(out[1], words + 8);
    EXPECT_FAULT(MEM, DACCVIOL | MMARVALID, tried + 4);
}

CASE(stacking_into_a_guard)
{
    enable_mpu(0);
    region(2, process_stack, 5, READ_ONLY);
    svc_with_stacks((uint32_t)(process_stack + 12), 0, MEM, MSTKERR);
}

static void check_munstkerr(struct entry *e)
{
    if (e->number == SVCALL) {
        region(2, process_stack, 10, PRIVILEGED); /* unstacking has the thread's rights */
        return;
    }
    EXPECT(e->cfsr, MUNSTKERR);
    EXPECT_ORDER("S()M(");
    finish();
}
static void just_svc(void) { DO("svc 0"); EXPECT("came back", 0); }
CASE(unstacking_from_a_guard) { enable_mpu(0); hook = check_munstkerr; as_thread(3, just_svc); }
#endif
