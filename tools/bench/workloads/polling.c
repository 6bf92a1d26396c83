/* Waits in the three ways that drivers do, for about a second of the MPS2's time. */
#define TIMER(offset) REG(0x40000000 + (offset))
enum { CTRL = 0, VALUE = 4, RELOAD = 8, INTSTATUS = 12 };

static volatile uint32_t ticks;
void SysTick_Handler(void) { ticks++; }
__attribute__((noipa)) static uint32_t now(void) { return ticks; }

/* A status bit with a time-out, as in HAL_UART_Receive. */
__attribute__((noipa)) static int await(uint32_t address, uint32_t bit, uint32_t timeout)
{
    for (uint32_t start = now(); !(REG(address) & bit);)
        if (now() - start >= timeout)
            return 0;
    return 1;
}

int main(void)
{
    REG(0xE000E014) = 24999, REG(0xE000E018) = 0, REG(0xE000E010) = 7;
    for (int i = 0; i < 300; i++) {
        await(0x40004004, 2, 1); /* the UART has no input */

        TIMER(RELOAD) = 25000, TIMER(INTSTATUS) = 1, TIMER(CTRL) = 9;
        await(0x40000000 + INTSTATUS, 1, 10);

        TIMER(CTRL) = 1, TIMER(RELOAD) = 0xFFFFFFFF;
        for (int delays = 0; delays < 10; delays++) /* of 100 us */
            for (uint32_t start = TIMER(VALUE); start - TIMER(VALUE) < 2500;) {
            }
    }
    print("done\n");
    return 0;
}
