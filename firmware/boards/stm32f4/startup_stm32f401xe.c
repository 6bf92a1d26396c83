/* The STM32F4's clock, console pins and interrupts (RM0090). */
#include "board.h"

#define RCC_CR BOARD_REGISTER(0x40023800)
#define RCC_PLLCFGR BOARD_REGISTER(0x40023804)
#define RCC_CFGR BOARD_REGISTER(0x40023808)
#define RCC_AHB1ENR BOARD_REGISTER(0x40023830)
#define RCC_APB1ENR BOARD_REGISTER(0x40023840)
#define FLASH_ACR BOARD_REGISTER(0x40023C00)
#define GPIOA_MODER BOARD_REGISTER(0x40020000)
#define GPIOA_AFRL BOARD_REGISTER(0x40020020)
#define USART2_BRR BOARD_REGISTER(0x40004408)
#define USART2_CR1 BOARD_REGISTER(0x4000440C)

/* 84 MHz from the internal oscillator, which every F4 can do: 16 / 16 * 336 / 4. */
static void set_up_clock(void)
{
    FLASH_ACR = 2 | 1u << 8 | 1u << 9 | 1u << 10; /* 2 wait states, PRFTEN, ICEN, DCEN */
    RCC_PLLCFGR = 16 | 336u << 6 | 1u << 16 | 7u << 24 | 2u << 28; /* M, N, P, Q, R */
    RCC_CR |= 1u << 24; /* PLLON */
    while (!(RCC_CR & 1u << 25)) {
    }
    RCC_CFGR = 4u << 10 | 2; /* APB1 at half the speed; the PLL drives the core */
    while ((RCC_CFGR >> 2 & 3) != 2) {
    }
}

static void set_up_chip(void)
{
    set_up_clock();
    RCC_AHB1ENR |= 1;                       /* GPIOA */
    RCC_APB1ENR |= 1u << 17 | 1u << 3 | 1u; /* USART2, TIM5, TIM2 */
    (void)RCC_APB1ENR;                      /* lets the clocks start */
    GPIOA_AFRL |= 0x7700;                   /* PA2 and PA3 are USART2's */
    GPIOA_MODER |= 0xA0;
    USART2_BRR = (BOARD_CLOCK_HZ / 2 + BOARD_BAUD / 2) / BOARD_BAUD;
    USART2_CR1 = 1u << 13 | 1u << 3 | 1u << 2; /* UE, TE, RE */
}

#define IRQS(X) \
    X(WWDG_IRQHandler) X(PVD_IRQHandler) X(TAMP_STAMP_IRQHandler) X(RTC_WKUP_IRQHandler) \
    X(FLASH_IRQHandler) X(RCC_IRQHandler) X(EXTI0_IRQHandler) X(EXTI1_IRQHandler) \
    X(EXTI2_IRQHandler) X(EXTI3_IRQHandler) X(EXTI4_IRQHandler) X(DMA1_Stream0_IRQHandler) \
    X(DMA1_Stream1_IRQHandler) X(DMA1_Stream2_IRQHandler) X(DMA1_Stream3_IRQHandler) \
    X(DMA1_Stream4_IRQHandler) X(DMA1_Stream5_IRQHandler) X(DMA1_Stream6_IRQHandler) \
    X(ADC_IRQHandler) X(CAN1_TX_IRQHandler) X(CAN1_RX0_IRQHandler) X(CAN1_RX1_IRQHandler) \
    X(CAN1_SCE_IRQHandler) X(EXTI9_5_IRQHandler) X(TIM1_BRK_TIM9_IRQHandler) \
    X(TIM1_UP_TIM10_IRQHandler) X(TIM1_TRG_COM_TIM11_IRQHandler) X(TIM1_CC_IRQHandler) \
    X(TIM2_IRQHandler) X(TIM3_IRQHandler) X(TIM4_IRQHandler) X(I2C1_EV_IRQHandler) \
    X(I2C1_ER_IRQHandler) X(I2C2_EV_IRQHandler) X(I2C2_ER_IRQHandler) X(SPI1_IRQHandler) \
    X(SPI2_IRQHandler) X(USART1_IRQHandler) X(USART2_IRQHandler) X(USART3_IRQHandler) \
    X(EXTI15_10_IRQHandler) X(RTC_Alarm_IRQHandler) X(OTG_FS_WKUP_IRQHandler) \
    X(TIM8_BRK_TIM12_IRQHandler) X(TIM8_UP_TIM13_IRQHandler) X(TIM8_TRG_COM_TIM14_IRQHandler) \
    X(TIM8_CC_IRQHandler) X(DMA1_Stream7_IRQHandler) X(FSMC_IRQHandler) X(SDIO_IRQHandler) \
    X(TIM5_IRQHandler) X(SPI3_IRQHandler) X(UART4_IRQHandler) X(UART5_IRQHandler) \
    X(TIM6_DAC_IRQHandler) X(TIM7_IRQHandler) X(DMA2_Stream0_IRQHandler) \
    X(DMA2_Stream1_IRQHandler) X(DMA2_Stream2_IRQHandler) X(DMA2_Stream3_IRQHandler) \
    X(DMA2_Stream4_IRQHandler) X(ETH_IRQHandler) X(ETH_WKUP_IRQHandler) X(CAN2_TX_IRQHandler) \
    X(CAN2_RX0_IRQHandler) X(CAN2_RX1_IRQHandler) X(CAN2_SCE_IRQHandler) X(OTG_FS_IRQHandler) \
    X(DMA2_Stream5_IRQHandler) X(DMA2_Stream6_IRQHandler) X(DMA2_Stream7_IRQHandler) \
    X(USART6_IRQHandler) X(I2C3_EV_IRQHandler) X(I2C3_ER_IRQHandler) \
    X(OTG_HS_EP1_OUT_IRQHandler) X(OTG_HS_EP1_IN_IRQHandler) X(OTG_HS_WKUP_IRQHandler) \
    X(OTG_HS_IRQHandler) X(DCMI_IRQHandler) X(CRYP_IRQHandler) X(HASH_RNG_IRQHandler) \
    X(FPU_IRQHandler)

#include "../common/startup.c"
