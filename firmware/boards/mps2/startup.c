/* The MPS2's interrupts. Its clock needs no set-up. */
#include "board.h"

static void set_up_chip(void) {}

#define IRQS(X) \
    X(IRQ0_Handler) X(IRQ1_Handler) X(IRQ2_Handler) X(IRQ3_Handler) X(IRQ4_Handler) \
    X(IRQ5_Handler) X(IRQ6_Handler) X(IRQ7_Handler) X(IRQ8_Handler) X(IRQ9_Handler) \
    X(IRQ10_Handler) X(IRQ11_Handler) X(IRQ12_Handler) X(IRQ13_Handler) X(IRQ14_Handler) \
    X(IRQ15_Handler) X(IRQ16_Handler) X(IRQ17_Handler) X(IRQ18_Handler) X(IRQ19_Handler) \
    X(IRQ20_Handler) X(IRQ21_Handler) X(IRQ22_Handler) X(IRQ23_Handler) X(IRQ24_Handler) \
    X(IRQ25_Handler) X(IRQ26_Handler) X(IRQ27_Handler) X(IRQ28_Handler) X(IRQ29_Handler) \
    X(IRQ30_Handler) X(IRQ31_Handler)

#include "../common/startup.c"
