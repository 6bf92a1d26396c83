/* What an nRF52 does to memory: EasyDMA, programming, and the first boot's reset. */
#define CLOCK(off) REG(0x40000000 + (off))
#define UARTE(off) REG(0x40002000 + (off))
#define SPIM(off) REG(0x40003000 + (off))
#define SAADC(off) REG(0x40007000 + (off))
#define ECB(off) REG(0x4000E000 + (off))
#define NVMC(off) REG(0x4001E000 + (off))
#define CUSTOMER REG(0x10001080)

static uint32_t cycles_until(volatile uint32_t *event)
{
    uint32_t start = DWT_CYCCNT;
    while (!*event) {
    }
    return DWT_CYCCNT - start;
}

static volatile char text[4] = "abc\n";
static volatile uint16_t samples[2] = {7, 7};
/* The key and the text of FIPS 197, appendix C.1. */
static volatile uint32_t block[12] = {
    0x03020100, 0x07060504, 0x0B0A0908, 0x0F0E0D0C, 0x33221100, 0x77665544, 0xBBAA9988, 0xFFEEDDCC,
};

int main(void)
{
    REG(0xE000EDFC) = 1 << 24, DWT_CTRL |= 1;
    NVMC(0x504) = 1;
    if (CUSTOMER != 0) {
        CUSTOMER = 0;
        SCB_AIRCR = 0x05FA0004;
        for (;;) {
        }
    }
    CHECK_EQ(CLOCK(0x400), 4);
    REG(0x80000) = 0xFF00FF00, REG(0x80000) = 0xF0F0F0F0;
    CHECK_EQ(REG(0x80000), 0xF000F000);
    NVMC(0x504) = 2, NVMC(0x508) = 0x80000;
    CHECK_EQ((cycles_until(&NVMC(0x400)) + 32000) / 64000, 85); /* milliseconds */
    CHECK_EQ(REG(0x80000), 0xFFFFFFFF);

    UARTE(0x524) = 0x10000000, UARTE(0x500) = 8;
    UARTE(0x544) = (uint32_t)text, UARTE(0x548) = 4, UARTE(0x008) = 1;
    CHECK_EQ((cycles_until(&UARTE(0x120)) + 320) / 640, 4); /* characters */
    UARTE(0x534) = (uint32_t)text, UARTE(0x538) = 2, UARTE(0x000) = 1;
    cycles_until(&UARTE(0x110));
    CHECK_EQ(UARTE(0x53C), 2);
    UARTE(0x120) = 0, UARTE(0x008) = 1;
    cycles_until(&UARTE(0x120));

    SPIM(0x500) = 7, SPIM(0x534) = (uint32_t)text, SPIM(0x538) = 1, SPIM(0x010) = 1;
    cycles_until(&SPIM(0x118));
    CHECK_EQ(text[0] << 8 | text[1], 0xFF00 | 'y');

    SAADC(0x500) = 1, SAADC(0x510) = 1, SAADC(0x520) = 2, SAADC(0x62C) = (uint32_t)samples, SAADC(0x630) = 2;
    SAADC(0x000) = 1, SAADC(0x004) = 1;
    CHECK_EQ((cycles_until(&SAADC(0x104)) + 128) / 256, 6); /* twice 10 + 2 microseconds */
    CHECK_EQ(samples[0] << 16 | samples[1], 100 << 16 | 200);

    ECB(0x504) = (uint32_t)block, ECB(0x000) = 1;
    cycles_until(&ECB(0x100));
    CHECK_EQ(block[8], 0xD8E0C469);
    return 0;
}
