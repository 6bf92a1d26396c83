package board

import (
	"maps"

	"github.com/rtosemu/rtosemu/internal/board/devices"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/cmsdkdualtimer"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/cmsdktimer"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/cmsdkuart"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/mps2fpga"
	"github.com/rtosemu/rtosemu/internal/board/devices/arm/pl011"
	"github.com/rtosemu/rtosemu/internal/board/devices/nordic"
	"github.com/rtosemu/rtosemu/internal/board/devices/rules"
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

	// ruled takes the place of new for a device that reads the keys registers and rules.
	ruled     func(*devices.Env, *rules.Program) bus.Device
	rulesFrom string // the built-in board whose first device has this type's rules
	// sharesLast says that lines with no number go to the last that has one.
	sharesLast         bool
	replies, addresses bool // it has the keys reply and acknowledge
}

// plainRegisters is the type of a device that is nothing but its rules.
const plainRegisters = "registers"

func newRegisters(env *devices.Env, program *rules.Program) bus.Device {
	return devices.Adapt(rules.New(env, program, granule))
}

func joined(tables ...map[string]kind) map[string]kind {
	all := map[string]kind{}
	for _, table := range tables {
		maps.Copy(all, table)
	}
	return all
}

var kinds = joined(commonKinds, stm32Kinds)

var commonKinds = map[string]kind{
	plainRegisters:     {ruled: newRegisters, size: granule, lines: 1},
	"cmsdk-uart":       {new: cmsdkuart.New, size: 0x1000, lines: 2, uart: true},
	"cmsdk-timer":      {new: cmsdktimer.New, size: 0x1000, lines: 1},
	"cmsdk-dual-timer": {new: cmsdkdualtimer.New, size: 0x1000, lines: 1},
	"mps2-fpga":        {new: mps2fpga.New, size: 0x1000},
	"pl011":            {new: pl011.New, size: 0x1000, lines: 1, uart: true},
	"lm3s-sysctl":      {new: lm3ssysctl.New, size: 0x1000, lines: 1},
	"cc26xx-vims":      {new: cc26xxvims.New, size: 0x400},
	"lm3s-timer":       {new: lm3stimer.New, size: 0x1000, lines: 2},

	"nrf52-clock":      {new: nordic.NewClock52, size: nordic.Size, lines: 1},
	"nrf53-clock":      {new: nordic.NewClock53, size: nordic.Size, lines: 1},
	"nrf52-timer":      {new: nordic.NewTimer52, size: nordic.Size, lines: 1},
	"nrf53-timer":      {new: nordic.NewTimer53, size: nordic.Size, lines: 1},
	"nrf52-ppi":        {new: nordic.NewPPI, size: nordic.Size},
	"nrf53-dppi":       {new: nordic.NewDPPI, size: nordic.Size},
	"nrf52-radio":      {new: nordic.NewRadio, size: nordic.Size, lines: 1},
	"nrf53-cache":      {new: nordic.NewCache, size: nordic.Size},
	"nrf-rtc":          {new: nordic.NewRTC, size: nordic.Size, lines: 1},
	"nrf-uart":         {new: nordic.NewSerial, size: nordic.Size, lines: 1, uart: true},
	"nrf-spi-twi":      {new: nordic.NewSPITWI, size: nordic.Size, lines: 1},
	"nrf-gpio":         {new: nordic.NewGPIO, size: nordic.Size},
	"nrf-gpiote":       {new: nordic.NewGPIOTE, size: nordic.Size, lines: 1},
	"nrf-nvmc":         {new: nordic.NewNVMC, size: nordic.Size},
	"nrf-ficr":         {new: nordic.NewFICR, size: nordic.Size},
	"nrf-rng":          {new: nordic.NewRNG, size: nordic.Size, lines: 1},
	"nrf-temp":         {new: nordic.NewTemp, size: nordic.Size, lines: 1},
	"nrf-wdt":          {new: nordic.NewWatchdog, size: nordic.Size, lines: 1},
	"nrf-saadc":        {new: nordic.NewSAADC, size: nordic.Size, lines: 1},
	"nrf-pwm":          {new: nordic.NewPWM, size: nordic.Size, lines: 1},
	"nrf-egu":          {new: nordic.NewEGU, size: nordic.Size, lines: 1},
	"nrf-ecb":          {new: nordic.NewECB, size: nordic.Size, lines: 1},
	"nrf-qspi":         {new: nordic.NewQSPI, size: nordic.Size, lines: 1},
	"nrf53-non-secure": {new: nordic.NewNonSecure, size: nordic.AliasSize},
}
