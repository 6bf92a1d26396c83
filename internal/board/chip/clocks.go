package chip

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/image"
)

// Figure is a number that an image tells, with the evidence for it. The zero value is none.
type Figure struct {
	Value    uint64
	Evidence string // such as "by HSE_VALUE"
}

// clockFunctions work out the core's frequency, and so hold the crystal's as a constant.
var clockFunctions = []string{
	"HAL_RCC_GetSysClockFreq", "RCC_GetClocksFreq", "RCC_GetSystemClockFreq", "RCC_PLL_GetFreqDomain_SYS",
	"rcu_clock_freq_get", "SystemCoreClockUpdate", "HAL_RCCEx_GetPeriphCLKFreq",
}

// internalMHz are the constants that a family's own oscillators put in those functions.
var internalMHz = map[string][]float64{
	"STM32F0": {8, 4, 48}, "STM32F1": {8, 4}, "STM32F3": {8, 4}, "STM32H5": {4, 64, 48}, "STM32H7": {4, 64, 48},
	"STM32L0": {16, 4}, "STM32G0": {16}, "STM32G4": {16, 48}, "STM32L4": {16, 48}, "STM32U5": {16, 48},
}

// Crystal returns the frequency of an STM32's external oscillator.
func Crystal(img *image.Image, part Part) Figure {
	isCrystal := func(hz uint64) bool { return hz >= 1e6 && hz <= 50e6 && hz%100 == 0 }
	if s, ok := img.Lookup("CONFIG_CLOCK_STM32_HSE_CLOCK"); ok && isCrystal(uint64(s.Addr)) {
		return Figure{uint64(s.Addr), "by " + s.Name}
	}
	for _, name := range []string{"STM32_HSECLK", "CONFIG_CLOCK_HSE", "CLOCK_HSE", "STM32_BOARD_XTAL", "HSE_VALUE", "HXTAL_VALUE"} {
		if values := macroValues(img, name); len(values) == 1 && isCrystal(values[0]) {
			return Figure{values[0], "by " + name}
		}
	}
	internal, ok := internalMHz[string(part[:min(len(part), len("STM32F4"))])]
	if !ok {
		internal = []float64{16}
	}
	for _, name := range clockFunctions {
		var all []uint64
		for _, value := range constantsIn(img, name) {
			hz := uint64(value)
			if float := float64(math.Float32frombits(value)); float >= 1e6 && float <= 50e6 {
				hz = uint64(float)
			}
			if isCrystal(hz) && !slices.Contains(all, hz) {
				all = append(all, hz)
			}
		}
		external := slices.DeleteFunc(slices.Clone(all), func(hz uint64) bool { return slices.Contains(internal, float64(hz)/1e6) })
		// The compiler also works out half the crystal's frequency, or a multiple for the PLL.
		switch {
		case len(external) == 1 || len(external) == 2 && slices.Max(external) == 2*slices.Min(external):
			return Figure{slices.Max(external), "by a constant in " + name}
		case len(external) == 0 && slices.Contains(all, uint64(internal[0]*1e6)) && name != "RCC_GetSystemClockFreq":
			return Figure{uint64(internal[0] * 1e6), "as " + name + " has no other constant"}
		}
	}
	return Figure{}
}

// Clock returns the core's frequency as the build's settings give it.
func Clock(img *image.Image) Figure {
	// With another timer for its tick, Zephyr counts that timer's cycles.
	_, systick := img.Lookup("CONFIG_CORTEX_M_SYSTICK")
	if s, ok := img.Lookup("CONFIG_SYS_CLOCK_HW_CYCLES_PER_SEC"); ok && systick && IsCoreClock(uint64(s.Addr)) {
		return Figure{uint64(s.Addr), "by " + s.Name}
	}
	return Figure{}
}

// IsCoreClock reports whether a Cortex-M could be meant to run at this frequency.
func IsCoreClock(hz uint64) bool { return hz >= 1e6 && hz <= 1e9 }

// UsualClock returns the frequency at which the part mostly runs, or 0.
func (p Part) UsualClock() uint64 {
	if f := p.family(); f != nil {
		return uint64(f.mhz * 1e6)
	}
	return 0
}

// PriorityBits returns how many bits of an interrupt's priority the chip has.
func PriorityBits(img *image.Image, part Part) Figure {
	if f := part.family(); f != nil {
		return Figure{uint64(f.priorityBits), "as the chip has"}
	}
	for _, name := range []string{"__NVIC_PRIO_BITS", "configPRIO_BITS"} {
		if values := macroValues(img, name); len(values) == 1 && values[0] >= 2 && values[0] <= 8 {
			return Figure{values[0], "by " + name}
		}
	}
	// FreeRTOS gives PendSV the lowest priority, in bits 23 to 16 of SHPR3.
	constants := constantsIn(img, "xPortStartScheduler")
	for bits := uint64(3); bits < 8; bits++ {
		if slices.Contains(constants, uint32(0xFF00>>bits&0xFF)<<16) {
			return Figure{bits, "by a constant in xPortStartScheduler"}
		}
	}
	return Figure{}
}

// macroValues returns the different numbers that a macro is defined as. A
// definition that is not a plain number, perhaps with a cast, counts as 0.
func macroValues(img *image.Image, macro string) (values []uint64) {
	for name, text := range img.Macros() {
		if string(name) != macro {
			continue
		}
		number := strings.NewReplacer("uint32_t", "", "unsigned", "", "long", "", "(", "", ")", "", " ", "").Replace(string(text))
		if mhz, ok := strings.CutPrefix(number, "MHZ"); ok {
			number = mhz + "000000"
		}
		value, _ := strconv.ParseUint(strings.TrimRight(number, "uUlL"), 0, 32)
		if !slices.Contains(values, value) && len(values) < 2 {
			values = append(values, value)
		}
	}
	return values
}

// constantsIn returns the constants that a function loads.
func constantsIn(img *image.Image, function string) (constants []uint32) {
	const longest = 16 << 10
	if s, ok := img.Lookup(function); ok && s.Func {
		code := scanner{constant: func(value uint32) { constants = append(constants, value) }, access: func(uint32) {}}
		code.scan(img.Bytes(s.Addr), s.Addr, int(min(s.Size, longest)))
	}
	return constants
}
