package board

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
	"github.com/rtosemu/rtosemu/internal/board/devices/st"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32adc"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32crc"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32dma"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32flash"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32gpio"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32i2c"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32idle"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32rcc"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32rng"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32rtc"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32spi"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32timer"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32usart"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32watchdog"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// stm32Kinds has a type for each version of a peripheral, named after a family that has it.
var stm32Kinds = map[string]kind{
	"stm32-rcc":   ruled(stm32rcc.New, 0),
	"stm32f1-rcc": {ruled: stm32rcc.New, size: st.PageSize, rulesFrom: "stm32f1"},
	"stm32f4-rcc": {ruled: stm32rcc.New, size: st.PageSize, rulesFrom: "stm32f4"},

	"stm32f1-flash":  ruled(stm32flash.Like("f1"), 1),
	"stm32f4-flash":  ruled(stm32flash.Like("f4"), 1),
	"stm32g0-flash":  ruled(stm32flash.Like("g0"), 1),
	"stm32h5-flash":  ruled(stm32flash.Like("h5"), 1),
	"stm32h7-flash":  ruled(stm32flash.Like("h7"), 1),
	"stm32h7a-flash": ruled(stm32flash.Like("h7a"), 1),
	"stm32l0-flash":  ruled(stm32flash.NewL0, 1),
	"stm32l4-flash":  ruled(stm32flash.Like("l4"), 1),
	"stm32u5-flash":  ruled(stm32flash.Like("u5"), 1),
	"stm32-icache":   stm32(stm32flash.NewICache, 0),

	"stm32-usart":   {new: stm32usart.NewF1, size: st.PageSize, lines: 1, uart: true},
	"stm32f0-usart": {new: stm32usart.NewF0, size: st.PageSize, lines: 1, uart: true},
	"stm32-lpuart":  {new: stm32usart.NewLowPower, size: st.PageSize, lines: 1, uart: true},

	"stm32-timer":       stm32(stm32timer.New16, 2),
	"stm32-timer32":     stm32(stm32timer.New32, 2),
	"stm32-basic-timer": stm32(stm32timer.NewBasic, 2),
	"stm32-lptim":       stm32(stm32timer.NewLowPower, 1),
	"stm32u5-lptim":     stm32(stm32timer.NewLowPowerU5, 1),
	"stm32f1-rtc":       stm32(stm32rtc.NewCounter, 2),
	"stm32f4-rtc":       stm32(stm32rtc.NewCalendarF4, 2),
	"stm32g0-rtc":       stm32(stm32rtc.NewCalendarG0, 2),
	"stm32-backup":      stm32(stm32rtc.NewBackup, 0),
	"stm32-iwdg":        stm32(stm32watchdog.NewIndependent, 0),
	"stm32-wwdg":        stm32(stm32watchdog.NewWindow, 1),

	"stm32f0-gpio":   stm32(stm32gpio.NewF0, 0),
	"stm32g0-gpio":   stm32(stm32gpio.NewG0, 0),
	"stm32f1-gpio":   stm32(stm32gpio.NewF1, 0),
	"stm32f4-gpio":   stm32(stm32gpio.NewF4, 0),
	"stm32l4-gpio":   stm32(stm32gpio.NewL4, 0),
	"stm32f1-exti":   stm32(stm32gpio.NewEXTIF1, stm32gpio.Lines),
	"stm32g0-exti":   stm32(stm32gpio.NewEXTIG0, stm32gpio.Lines),
	"stm32h7-exti":   stm32(stm32gpio.NewEXTIH7, stm32gpio.Lines),
	"stm32wb-exti":   stm32(stm32gpio.NewEXTIWB, stm32gpio.Lines),
	"stm32-afio":     stm32(stm32gpio.NewAFIO, 0),
	"stm32-syscfg":   stm32(stm32gpio.NewSYSCFG, 0),
	"stm32f4-syscfg": stm32(stm32gpio.NewSYSCFGF4, 0),

	"stm32f1-dma": stm32(stm32dma.NewChannels, stm32dma.Channels),
	"stm32f4-dma": stm32(stm32dma.NewStreams, stm32dma.Channels),
	"stm32-gpdma": {new: stm32dma.NewLists, size: stm32dma.ListSize, lines: stm32dma.ListChannels},

	"stm32f1-spi": {new: stm32spi.NewF1, size: st.PageSize, lines: 1, replies: true},
	"stm32f0-spi": {new: stm32spi.NewF0, size: st.PageSize, lines: 1, replies: true},
	"stm32h7-spi": {new: stm32spi.NewH7, size: st.PageSize, lines: 1, replies: true},
	"stm32f1-i2c": {new: stm32i2c.NewF1, size: st.PageSize, lines: 2, replies: true, addresses: true},
	"stm32f0-i2c": {new: stm32i2c.NewF0, size: st.PageSize, lines: 1, replies: true, addresses: true},

	"stm32f0-adc":      adc(stm32adc.Like("f0")),
	"stm32f1-adc":      adc(stm32adc.NewF1),
	"stm32f3-adc":      adc(stm32adc.Like("f3")),
	"stm32f4-adc":      adc(stm32adc.NewF4),
	"stm32f7-adc":      adc(stm32adc.NewF7),
	"stm32g0-adc":      adc(stm32adc.Like("g0")),
	"stm32g4-adc":      adc(stm32adc.Like("g4")),
	"stm32h7-adc":      adc(stm32adc.Like("h7")),
	"stm32l0-adc":      adc(stm32adc.Like("l0")),
	"stm32l1-adc":      adc(stm32adc.NewL1),
	"stm32l4-adc":      adc(stm32adc.Like("l4")),
	"stm32u5-adc":      adc(stm32adc.Like("u5")),
	"stm32-adc-common": idle(stm32idle.Description{Size: stm32adc.Size}, 0),

	"stm32f1-crc": stm32(stm32crc.NewFixed, 0),
	"stm32f0-crc": stm32(stm32crc.NewProgrammable, 0),
	"stm32-rng":   stm32(stm32rng.New, 1),

	"stm32-otg":     idle(stm32idle.OTG, 0),
	"stm32-can":     idle(stm32idle.CAN, 0),
	"stm32-fdcan":   idle(stm32idle.FDCAN, 0),
	"stm32h7-fdcan": idle(stm32idle.FDCANH7, 0),
	"stm32f4-eth":   {new: stm32idle.NewEthernetF4, size: stm32idle.EthernetSize, lines: 1},
	"stm32h7-eth":   {new: stm32idle.NewEthernetH7, size: stm32idle.EthernetSize, lines: 1},
	"stm32-quadspi": idle(stm32idle.QuadSPI, 0),
	"stm32-octospi": idle(stm32idle.OctoSPI, 0),
	"stm32-sdio":    idle(stm32idle.SDIO, 1),
	"stm32-sdmmc":   idle(stm32idle.SDMMC, 1),
	"stm32-dcache":  idle(stm32idle.DCache, 0),
	"stm32-dma2d":   idle(stm32idle.DMA2D, 1),
	"stm32-fmc":     stm32(stm32idle.NewFMC, 0),
	"stm32h7-hsem":  stm32(stm32idle.Semaphores(3), 0),
	"stm32wb-hsem":  stm32(stm32idle.Semaphores(4), 0),
}

func stm32(model func(*devices.Env) bus.Device, lines int) kind {
	return kind{new: model, size: st.PageSize, lines: lines, sharesLast: true}
}

func ruled(model func(*devices.Env, *rules.Program) bus.Device, lines int) kind {
	return kind{ruled: model, size: st.PageSize, lines: lines}
}

func adc(model func(*devices.Env) bus.Device) kind {
	return kind{new: model, size: stm32adc.Size, lines: 1}
}

func idle(description stm32idle.Description, lines int) kind {
	return kind{new: description.New, size: description.Size, lines: lines}
}
