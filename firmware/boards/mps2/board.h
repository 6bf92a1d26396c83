/* Arm's MPS2 (AN385, AN386, AN500, AN505), as rtosemu and QEMU have it. The
 * console goes through semihosting.
 *
 * Handlers are weak, and named as in CMSIS; that of IRQ n is IRQn_Handler. */
#ifndef BOARD_H
#define BOARD_H

#include "../common/api.h"

#if __ARM_ARCH >= 8 /* AN505, in the secure state */
#define BOARD_CLOCK_HZ 20000000u
#define BOARD_PERIPHERALS 0x50000000u
#define BOARD_TIMER_IRQ(timer) (3 + (timer))
#define BOARD_TIMER0_HANDLER IRQ3_Handler
#define BOARD_TIMER1_HANDLER IRQ4_Handler
#else
#define BOARD_CLOCK_HZ 25000000u
#define BOARD_PERIPHERALS 0x40000000u
#define BOARD_TIMER_IRQ(timer) (8 + (timer))
#define BOARD_TIMER0_HANDLER IRQ8_Handler
#define BOARD_TIMER1_HANDLER IRQ9_Handler
#endif

#endif
