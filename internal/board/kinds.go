package board

import (
	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/cmsdkdualtimer"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/cmsdktimer"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/cmsdkuart"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/mps2fpga"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/pl011"
	"github.com/rtosemu/rtosemu/internal/board/devices/nordic"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32flash"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32gpio"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32rcc"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32timer"
	"github.com/rtosemu/rtosemu/internal/board/devices/st/stm32usart"
	"github.com/rtosemu/rtosemu/internal/board/devices/ti/cc26xxvims"
	"github.com/rtosemu/rtosemu/internal/board/devices/ti/lm3ssysctl"
	"github.com/rtosemu/rtosemu/internal/board/devices/ti/lm3stimer"
	"github.com/rtosemu/rtosemu/internal/bus"
)

// kind is a value of a device's "type" key.
type kind struct {
	new   func(*devices.Env) bus.Device
	size  uint32
	lines int
	uart  bool
}

var kinds = map[string]kind{
	"nrf52-clock":      {nordic.NewClock52, nordic.Size, 1, false},
	"nrf53-clock":      {nordic.NewClock53, nordic.Size, 1, false},
	"nrf52-timer":      {nordic.NewTimer52, nordic.Size, 1, false},
	"nrf53-timer":      {nordic.NewTimer53, nordic.Size, 1, false},
	"nrf52-ppi":        {nordic.NewPPI, nordic.Size, 0, false},
	"nrf53-dppi":       {nordic.NewDPPI, nordic.Size, 0, false},
	"nrf52-radio":      {nordic.NewRadio, nordic.Size, 1, false},
	"nrf-rtc":          {nordic.NewRTC, nordic.Size, 1, false},
	"nrf-uart":         {nordic.NewSerial, nordic.Size, 1, true},
	"nrf-spi-twi":      {nordic.NewSPITWI, nordic.Size, 1, false},
	"nrf-gpio":         {nordic.NewGPIO, nordic.Size, 0, false},
	"nrf-gpiote":       {nordic.NewGPIOTE, nordic.Size, 1, false},
	"nrf-nvmc":         {nordic.NewNVMC, nordic.Size, 0, false},
	"nrf-ficr":         {nordic.NewFICR, nordic.Size, 0, false},
	"nrf-rng":          {nordic.NewRNG, nordic.Size, 1, false},
	"nrf-temp":         {nordic.NewTemp, nordic.Size, 1, false},
	"nrf-wdt":          {nordic.NewWatchdog, nordic.Size, 1, false},
	"nrf-saadc":        {nordic.NewSAADC, nordic.Size, 1, false},
	"nrf-pwm":          {nordic.NewPWM, nordic.Size, 1, false},
	"nrf-egu":          {nordic.NewEGU, nordic.Size, 1, false},
	"nrf-ecb":          {nordic.NewECB, nordic.Size, 1, false},
	"nrf-qspi":         {nordic.NewQSPI, nordic.Size, 1, false},
	"nrf53-non-secure": {nordic.NewNonSecure, nordic.AliasSize, 0, false},

	"cmsdk-uart":        {cmsdkuart.New, 0x1000, 2, true},
	"cmsdk-timer":       {cmsdktimer.New, 0x1000, 1, false},
	"cmsdk-dual-timer":  {cmsdkdualtimer.New, 0x1000, 1, false},
	"mps2-fpga":         {mps2fpga.New, 0x1000, 0, false},
	"pl011":             {pl011.New, 0x1000, 1, true},
	"lm3s-sysctl":       {lm3ssysctl.New, 0x1000, 1, false},
	"cc26xx-vims":       {cc26xxvims.New, 0x400, 0, false},
	"lm3s-timer":        {lm3stimer.New, 0x1000, 2, false},
	"stm32f1-rcc":       {stm32rcc.NewF1, 0x400, 0, false},
	"stm32f4-rcc":       {stm32rcc.NewF4, 0x400, 0, false},
	"stm32f1-flash":     {stm32flash.NewF1, 0x400, 0, false},
	"stm32f4-flash":     {stm32flash.NewF4, 0x400, 0, false},
	"stm32f1-gpio":      {stm32gpio.NewF1, 0x400, 0, false},
	"stm32f4-gpio":      {stm32gpio.NewF4, 0x400, 0, false},
	"stm32-usart":       {stm32usart.New, 0x400, 1, true},
	"stm32-timer":       {stm32timer.New16, 0x400, 1, false},
	"stm32-timer32":     {stm32timer.New32, 0x400, 1, false},
	"stm32-basic-timer": {stm32timer.NewBasic, 0x400, 1, false},
}
