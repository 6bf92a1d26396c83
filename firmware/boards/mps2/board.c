/* The MPS2's console and timers. */
#include "board.h"

#include "../common/board.c"

static void console_write(const char *text, size_t size)
{
    static int console = -1;
    static const uintptr_t open[] = {(uintptr_t)":tt", 4 /* for writing */, 3};
    if (console < 0)
        console = semihost(SYS_OPEN, open);
    const uintptr_t block[] = {(uintptr_t)console, (uintptr_t)text, size};
    semihost(SYS_WRITE, block);
}

struct timer {
    uint32_t ctrl, value, reload, intstatus;
};
#define TIMER(n) ((volatile struct timer *)(BOARD_PERIPHERALS + 0x1000 * (n)))

void board_timer_start(unsigned timer, uint32_t cycles)
{
    TIMER(timer)->ctrl = 0;
    TIMER(timer)->reload = cycles - 1;
    TIMER(timer)->ctrl = 9; /* enabled, interrupting */
}

void board_timer_acknowledge(unsigned timer)
{
    TIMER(timer)->intstatus = 1;
}

void board_timer_stop(unsigned timer)
{
    TIMER(timer)->ctrl = 0;
    board_timer_acknowledge(timer);
}
