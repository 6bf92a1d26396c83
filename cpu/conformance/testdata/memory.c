/* Code in RAM, the exclusive monitor and bit-banding. */

static volatile uint32_t initialised = 0x600DDA7A;
static __attribute__((section(".ramfunc"), noipa, long_call)) uint32_t triple(uint32_t x) { return 3 * x; }
CASE(segments_load_at_their_physical_address)
{
    EXPECT(initialised, 0x600DDA7A);
    EXPECT(triple(5), 15);
}

static uint32_t call(volatile void *code) { SYNC(); return ((uint32_t (*)(void))((uint32_t)code | 1))(); }
#define RETURN_CONSTANT(n) (0x47702000 | (n)) /* movs r0, #n; bx lr */
CASE(code_in_ram_can_be_rewritten)
{
    for (uint32_t n = 0; n < 40; n++) {
        words[0] = RETURN_CONSTANT(n);
        EXPECT(call(words), n);
        REG8(words) = n + 100;
        EXPECT(call(words), n + 100);
    }
    TRY("stm r1!, {r0}", RETURN_CONSTANT(200), words);
    EXPECT(call(words), 200);
}

/* Patches its own "movs r0, #0", further on, and counts in a word beside its code. */
static __attribute__((section(".ramfunc"), naked, long_call, aligned(4))) uint32_t patch_self(uint32_t n __attribute__((unused)))
{
    ASM("adr r1, 1f; strb r0, [r1]; ldr r2, [r1, #4]; adds r2, #1; str r2, [r1, #4]; dsb; isb; .balign 4\n"
        "1: movs r0, #0; bx lr; .word 0");
}
CASE(code_can_rewrite_itself)
{
    for (uint32_t n = 1; n < 20; n++)
        EXPECT(patch_self(n), n);
}

#if V7
CASE(code_memory_can_be_rewritten)
{
    volatile uint32_t *code = (volatile uint32_t *)0x100FFC; /* a 32-bit instruction across two pages */
    for (uint32_t n = 0; n < 4; n++) {
        code[0] = 0xF240BF00, code[1] = 0x47700000 | n; /* nop; movw r0, #n; bx lr */
        EXPECT(call(code), n);
    }
}

#define EXCLUSIVE(between) TRY("ldrex r2, [r1]; adds r2, #1\n" between "\nstrex r0, r2, [r1]", 9, words)
CASE(exclusive_store_needs_an_open_monitor)
{
    TRY("strex r0, r1, [r1]", 9, words);
    EXPECT(out[0], 1), EXPECT(words[0], 0);
    EXCLUSIVE("");
    EXPECT(out[0], 0), EXPECT(words[0], 1);
    EXCLUSIVE("clrex");
    EXPECT(out[0], 1), EXPECT(words[0], 1);
    EXCLUSIVE("strex r3, r2, [r1]; adds r2, #1");
    EXPECT(out[0], 1), EXPECT(words[0], 2);
    TRY("ldrexb r2, [r1]; adds r2, #1; strexb r0, r2, [r1]; ldrexh r2, [r1]; adds r2, #1; strexh r3, r2, [r1]; add r0, r3", 9, words);
    EXPECT(out[0], 0), EXPECT(words[0], 4);
    EXCLUSIVE("cmp r1, r1; itt ne; clrexne; strexne r3, r2, [r1]");
    EXPECT(out[0], 0), EXPECT(words[0], 5);
}

static void open_monitor(struct entry *e) { (void)e; ASM("ldrex r0, [%0]" ::"r"(words) : "r0"); }
CASE(exception_closes_the_monitor)
{
    EXCLUSIVE("svc 0");
    EXPECT(out[0], 1), EXPECT(words[0], 0);
    hook = open_monitor; /* and so does the return */
    EXCLUSIVE("svc 0");
    EXPECT(out[0], 1), EXPECT(words[0], 0);
    EXCLUSIVE("");
    EXPECT(out[0], 0), EXPECT(words[0], 1);
}

#if !M7 && !V8
#define BIT_ALIAS(address, bit) ((((uint32_t)(address)) & 0xF0000000) + 0x02000000 + (((uint32_t)(address)) & 0xFFFFF) * 32 + (bit) * 4)
CASE(bit_banding_in_ram)
{
    words[0] = 0xF0;
    REG(BIT_ALIAS(words, 31)) = 1;
    REG(BIT_ALIAS(words, 4)) = 2; /* only bit 0 counts */
    REG8(BIT_ALIAS(words, 9)) = 0xFF;
    EXPECT(words[0], 0x800002E0), EXPECT(words[1], 0);
    EXPECT(REG(BIT_ALIAS(words, 5)), 1), EXPECT(REG(BIT_ALIAS(words, 4)), 0), EXPECT(REG8(BIT_ALIAS(words, 31)), 1);
    words[0] = RETURN_CONSTANT(0);
    EXPECT(call(words), 0);
    REG(BIT_ALIAS(words, 3)) = 1;
    EXPECT(call(words), 8);
}

CASE(bit_banding_on_a_device)
{
    TIMER(8) = 0x100;
    REG(BIT_ALIAS(&TIMER(8), 20)) = 1;
    EXPECT(TIMER(8), 0x100100), EXPECT(REG(BIT_ALIAS(&TIMER(8), 8)), 1);
}
#endif

CASE(multiple_transfers_reach_devices_once_each)
{
    TRY("strd r0, r1, [r1]; ldm r1, {r0, r1}", 0x20406080, 0xE000E400);
    EXPECT(out[0], 0x20406080), EXPECT(out[1], 0xE000E400 & PRIORITY_MASK * 0x01010101u);
    TRY("movs r2, #0; stm r1!, {r0, r2}; isb", 1, &NVIC_ISPR);
    EXPECT(out[1], 0xE000E208);
    EXPECT_ORDER("0()");
}
#endif
