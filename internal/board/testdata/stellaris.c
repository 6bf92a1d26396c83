/* Prints what the devices of the LM3S6965 do, leaving out all that depends on speed. */
#define SYSCTL(off) REG(0x400FE000 + (off))
#define TIMER(off) REG(0x40030000 + (off))
#define UART(off) REG(0x4000C000 + (off))

static volatile int ticks;

static void show(uint32_t v) { print_hex(v), print("\n"); }

void IRQ19_Handler(void) { TIMER(0x24) = 1, ticks++; }

int main(void)
{
    show(SYSCTL(4)), show(SYSCTL(8)), show(SYSCTL(0x50));
    SYSCTL(0x60) &= ~(1 << 13), show(SYSCTL(0x50));
    SYSCTL(0x58) = 0x40, show(SYSCTL(0x50));

    NVIC_ISER = 1 << 19;
    TIMER(4) = 1, TIMER(0x28) = 1000, TIMER(0x18) = 1, TIMER(12) = 1;
    while (!ticks) {
    }
    show(TIMER(12)), show(TIMER(0x1C));

    show(UART(0x30)), show(UART(0x34)), show(UART(0xFE0)), show(UART(0xFFC));
    UART(0) = '>', show(UART(0x3C) & 0x20);
    for (int i = 0; i < 2; i++) {
        while (UART(0x18) & 0x10) {
        }
        UART(0) = (UART(0) & 0xFF) - 32;
    }
    return 0;
}
