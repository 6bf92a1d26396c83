/* An STM32F4 at 84 MHz, such as that of a Nucleo-F401RE. The console is USART2,
 * on PA2 and PA3; the timers are TIM2 and TIM5.
 *
 * Handlers are weak, and have ST's names, such as EXTI0_IRQHandler. */
#ifndef BOARD_H
#define BOARD_H

#include "../common/api.h"

#define BOARD_CLOCK_HZ 84000000u
#define BOARD_BAUD 115200u
#define BOARD_TIMER_IRQ(timer) ((timer) ? 50 : 28)
#define BOARD_TIMER0_HANDLER TIM2_IRQHandler
#define BOARD_TIMER1_HANDLER TIM5_IRQHandler

#endif
