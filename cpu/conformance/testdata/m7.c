/* What the Cortex-M7 adds: cache control (ARMv7-M B2.2.7, B4.8). */
#if M7
#define CSSELR REG(0xE000ED84)
#define CCSIDR REG(0xE000ED80)

MANUAL_CASE(caches_describe_themselves, "has none")
{
    EXPECT(REG(0xE000ED78), 0x09000003);
    EXPECT(CCSIDR, 0xF00FE019); /* the TRM's values for 16 KB */
    CSSELR = 1;
    EXPECT(CCSIDR, 0xF01FE009);
    SCB_CCR |= 3 << 16;
    EXPECT(SCB_CCR, 0x00070200);
}

CASE(cache_maintenance_keeps_what_was_cleaned)
{
    SCB_CCR |= 3 << 16;
    SYNC();
    REG(0x60000000) = 5;
    REG(0xE000EF68) = 0x60000000; /* DCCMVAC */
    for (uint32_t operation = 0xE000EF50; operation <= 0xE000EF78; operation += 4)
        REG(operation) = 0x60000000;
    EXPECT(REG(0x60000000), 5), EXPECT_ORDER("");
}
#endif
