package cpu_test

import (
	"context"
	"testing"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
)

const (
	ram      = 0x20000000
	stackTop = ram + 0x400
	start    = 0x100
	handler  = 0x200 // of every exception
	bkpt     = 0xBE00
)

type rig struct {
	*cpu.CPU
	tb    testing.TB
	mem   *bus.Map
	nvic  *nvic.Controller
	clock *clock.Clock
}

// eachWay runs a test stepped and replayed, on a core with no wait states.
func eachWay(t *testing.T, coreName string, thread, handlerCode []uint16, test func(*rig)) {
	for name, stepwise := range map[string]bool{"stepped": true, "replayed": false} {
		t.Run(name, func(t *testing.T) {
			core, err := cpu.LookupCore(coreName)
			if err != nil {
				t.Fatal(err)
			}
			flash, sram := newMemory(t, false), newMemory(t, true)
			flash.Store(0, 4, stackTop)
			flash.Store(4, 4, start|1)
			for vector := uint32(nvic.NMI); vector < nvic.IRQ0; vector++ {
				flash.Store(4*vector, 4, handler|1)
			}
			for addr, code := range map[uint32][]uint16{start: thread, handler: handlerCode} {
				for i, halfword := range code {
					flash.Store(addr+2*uint32(i), 2, uint32(halfword))
				}
			}
			chip := &rig{tb: t, clock: &clock.Clock{}}
			chip.mem = bus.NewMap([]bus.Region{{Last: 0xFFF, Memory: flash}, {First: ram, Last: ram + 0xFFF, Base: ram, Memory: sram}})
			chip.nvic = nvic.New(chip.clock, nvic.Config{V6M: core.V6M(), IRQs: 1, PriorityBits: 2, Pended: func(int) {}})
			chip.CPU, err = cpu.New(cpu.Config{
				Core: core, Clock: chip.clock, Map: chip.mem, NVIC: chip.nvic, MPU: cpu.NewMPU(core, 0, func() {}),
				NMIComing: func() bool { return false }, Stepwise: stepwise,
			})
			if err != nil {
				t.Fatal(err)
			}
			defer chip.Close()
			test(chip)
		})
	}
}

func newMemory(t *testing.T, writable bool) *bus.Memory {
	memory, err := bus.NewMemory(0x1000, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(memory.Close)
	memory.Writable = writable
	return memory
}

func (r *rig) runTo(reason cpu.Reason, pc uint32) {
	r.tb.Helper()
	if stop := r.Run(context.Background(), 1<<20); stop.Reason != reason || stop.PC != pc {
		r.tb.Fatalf("stopped with %+v, want reason %d at %#x", stop, reason, pc)
	}
}

func (r *rig) expect(what string, got, want uint32) {
	r.tb.Helper()
	if got != want {
		r.tb.Errorf("%s is %#x, want %#x", what, got, want)
	}
}

func (r *rig) word(addr uint32) uint32 {
	value, _ := r.mem.Word(addr)
	return value
}

// movs r0, #100; 1: subs r0, #1; bne 1b; bkpt
var countdown = []uint16{0x2064, 0x3801, 0xD1FD, bkpt}

// Cortex-M0 TRM, table 3-1: a taken branch takes 3 cycles, the rest 1.
const countdownCycles = 1 + 99*(1+3) + (1 + 1)

func TestLoopCostsWhatTheManualSays(t *testing.T) {
	eachWay(t, "m0", countdown, nil, func(chip *rig) {
		chip.runTo(cpu.Trapped, start+6)
		chip.expect("the time", uint32(chip.Now()), countdownCycles)
		chip.expect("the instruction count", uint32(chip.Counters().Instructions), 201)
	})
}

func TestRestoreRepeatsARun(t *testing.T) {
	eachWay(t, "m0", countdown, nil, func(chip *rig) {
		chip.Run(context.Background(), 41) // the MOVS and ten turns
		restoreCore, restoreClock := chip.Save(), chip.clock.Save()
		chip.runTo(cpu.Trapped, start+6)
		restoreCore()
		restoreClock()
		chip.expect("r0", chip.Reg(0), 90)
		chip.runTo(cpu.Trapped, start+6)
		chip.expect("the time", uint32(chip.Now()), countdownCycles)
	})
}

// B1.5.6 to B1.5.8.
func TestExceptionEntryAndReturn(t *testing.T) {
	thread := []uint16{0xB081, 0x2007, 0xDF00, bkpt}                     // sub sp, #4; movs r0, #7; svc 0
	eachWay(t, "m3", thread, []uint16{0x2000, 0x4770}, func(chip *rig) { // movs r0, #0; bx lr
		chip.nvic.CCR |= nvic.StackAlign
		chip.Break(handler)
		chip.runTo(cpu.Breakpoint, handler)
		const frame = stackTop - 4 - 4 - 0x20
		chip.expect("SP", chip.Reg(cpu.MSP), frame)
		chip.expect("EXC_RETURN", chip.Reg(14), 0xFFFFFFF9)
		chip.expect("IPSR", chip.Reg(cpu.XPSR)&0x1FF, nvic.SVCall)
		chip.expect("the stacked PC", chip.word(frame+0x18), start+6)
		chip.expect("the stacked xPSR", chip.word(frame+0x1C)&0x010003FF, 1<<24|1<<9)

		chip.Unbreak(handler)
		chip.runTo(cpu.Trapped, start+6)
		chip.expect("r0", chip.Reg(0), 7)
		chip.expect("SP", chip.Reg(cpu.MSP), stackTop-4)
		chip.expect("IPSR", chip.Reg(cpu.XPSR)&0x1FF, 0)
	})
}

// B3.2.15. Each escalates, because the configurable faults are off after reset.
func TestFaults(t *testing.T) {
	tests := []struct {
		name     string
		thread   []uint16
		cfsr, pc uint32
	}{
		{"UNDEFINSTR", []uint16{0xDE00}, 1 << 16, start},                         // udf
		{"INVSTATE", []uint16{0x2080, 0x4700}, 1 << 17, 0x80},                    // movs r0, #0x80; bx r0
		{"UNALIGNED", []uint16{0x2001, 0xC802}, 1 << 24, start + 2},              // movs r0, #1; ldm r0!, {r1}
		{"PRECISERR", []uint16{0x2001, 0x0400, 0x6800}, 1<<9 | 1<<15, start + 4}, // movs r0, #1; lsls r0, #16; ldr r0, [r0]
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			eachWay(t, "m3", test.thread, []uint16{bkpt}, func(chip *rig) {
				chip.runTo(cpu.Trapped, handler)
				chip.expect("IPSR", chip.Reg(cpu.XPSR)&0x1FF, nvic.HardFault)
				chip.expect("CFSR", chip.nvic.CFSR, test.cfsr)
				chip.expect("HFSR", chip.nvic.HFSR, 1<<30)
				chip.expect("the stacked PC", chip.word(stackTop-8), test.pc)
			})
		})
	}
}

// B1.5.15.
func TestFaultInHardFaultLocksUp(t *testing.T) {
	eachWay(t, "m3", []uint16{0xDE00}, []uint16{0xDE00}, func(chip *rig) { chip.runTo(cpu.Lockup, handler) })
}

// B1.5.19: WFI ends in spite of PRIMASK, but the handler does not run.
func TestWFIWakesUnderPRIMASK(t *testing.T) {
	thread := []uint16{0xB672, 0xBF30, bkpt} // cpsid i; wfi
	eachWay(t, "m3", thread, []uint16{bkpt}, func(chip *rig) {
		chip.clock.NewTimer(func() { chip.nvic.PendAt(nvic.SysTick, 1000) }).Set(1000)
		chip.runTo(cpu.Trapped, start+4)
		chip.expect("the time", uint32(chip.Now()), 1000)
	})
}

func TestSleepWithNothingToWakeItEndsTheRun(t *testing.T) {
	eachWay(t, "m3", []uint16{0xBF30}, nil, func(chip *rig) { chip.runTo(cpu.Asleep, start+2) })
}
