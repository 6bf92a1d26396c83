/* The STM32F4's console and timers (RM0090). */
#include "board.h"

#include "../common/board.c"

#define USART2_SR BOARD_REGISTER(0x40004400)
#define USART2_DR BOARD_REGISTER(0x40004404)
enum { TC = 1 << 6, TXE = 1 << 7 };

/* Returns once the last byte has left, so that an exit loses nothing. */
static void console_write(const char *text, size_t size)
{
    while (size--) {
        while (!(USART2_SR & TXE)) {
        }
        USART2_DR = (uint8_t)*text++;
    }
    while (!(USART2_SR & TC)) {
    }
}

struct timer {
    uint32_t cr1, cr2, smcr, dier, sr, egr, ccmr1, ccmr2, ccer, cnt, psc, arr;
};
#define TIMER(n) ((volatile struct timer *)((n) ? 0x40000C00 : 0x40000000))

void board_timer_start(unsigned timer, uint32_t cycles)
{
    board_timer_stop(timer);
    TIMER(timer)->cnt = 0;
    TIMER(timer)->arr = cycles - 1;
    TIMER(timer)->dier = 1; /* UIE */
    TIMER(timer)->cr1 = 1;  /* CEN */
}

void board_timer_acknowledge(unsigned timer)
{
    TIMER(timer)->sr = 0;
}

void board_timer_stop(unsigned timer)
{
    TIMER(timer)->cr1 = 0;
    board_timer_acknowledge(timer);
}
