/* Prints what the devices of the MPS2 do, leaving out all that depends on speed. */
#define TIMER(off) REG(0x40000000 + (off))
#define DUAL(off) REG(0x40002020 + (off))
#define UART(off) REG(0x40004000 + (off))

static volatile int timer_count, dual_count, sent, received;

static void show(uint32_t v) { print_hex(v), print("\n"); }

void IRQ8_Handler(void)
{
    /* The line is a level: left uncleared, the handler runs again. */
    if (++timer_count % 2 == 0)
        TIMER(12) = 1;
    if (timer_count == 6)
        TIMER(0) = 0;
}

void IRQ10_Handler(void) { DUAL(12) = 1, dual_count++; }
void IRQ1_Handler(void) { UART(12) = 1, sent++; }
void IRQ0_Handler(void) { UART(12) = 2, UART(0) = UART(0) - 32, received++; }

int main(void)
{
    for (int off = 0; off <= 12; off += 4)
        show(TIMER(off)), show(UART(off + 4));
    show(DUAL(0)), show(DUAL(8));
    TIMER(8) = 5000, show(TIMER(4));
    TIMER(0) = 0xF9, show(TIMER(0));
    NVIC_ISER = 1 << 8 | 1 << 10 | 3;
    while (timer_count < 6) {
    }
    show(TIMER(12));

    DUAL(8) = 0x23, DUAL(0) = 3000, DUAL(8) = 0xA3; /* one shot */
    while (!dual_count) {
    }
    show(DUAL(4)), show(DUAL(16));
    DUAL(8) = 0x42, DUAL(0) = 100000, DUAL(24) = 200000, show(DUAL(4)), show(DUAL(0));
    DUAL(8) = 0xC2; /* periodic, with no interrupt */
    while (!DUAL(16)) {
    }
    show(DUAL(20)), show(dual_count);

    REG(0x20001000) = 0x1234, show(REG(0x20401000)); /* the RAM's second address */
    REG(0x40028000) = 0xFF, show(REG(0x40028000));

    UART(16) = 16, UART(8) = 7, UART(0) = '>';
    while (!sent) {
    }
    UART(8) = 3;
    (void)UART(0); /* QEMU offers input only after a read */
    for (int i = 0; i < 2; i++) {
        while (!(UART(4) & 2)) {
        }
        if (i == 1)
            UART(8) = 11; /* the rest by interrupt */
        __asm__ volatile("cpsid i");
        UART(0) = UART(0) - 32;
        __asm__ volatile("cpsie i");
    }
    while (received < 2) {
    }
    return 0;
}
