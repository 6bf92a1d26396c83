package replay

import (
	"slices"
	"testing"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/cpu/internal/codecache"
	"github.com/rtosemu/rtosemu/cpu/internal/mpu"
	"github.com/rtosemu/rtosemu/cpu/internal/observe"
	"github.com/rtosemu/rtosemu/cpu/internal/timing"
	"github.com/rtosemu/rtosemu/cpu/internal/unicorn"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

// The expected cycles are from the Cortex-M0 TRM, table 3-1: a load or store
// takes 2 and its wait states, a taken branch 3, and the rest 1.

const (
	start   = 0x100
	fastRAM = 0x20000000
	slowRAM = 0x20001000 // two wait states
	nowhere = 0x40000000
	bkpt    = 0xBE00
)

type rig struct {
	*Replayer
	tb      testing.TB
	emitted []trace.Event
}

func (r *rig) Events(batch []trace.Event) { r.emitted = append(r.emitted, batch...) }

// newRig returns a Cortex-M0 with code at start, and no core around it.
func newRig(t *testing.T, code ...uint16) *rig {
	var regions []bus.Region
	for _, base := range []uint32{0, fastRAM, slowRAM} {
		memory, err := bus.NewMemory(0x1000, 0)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(memory.Close)
		memory.Writable = base != 0
		regions = append(regions, bus.Region{First: base, Last: base + 0xFFF, Base: base, Memory: memory})
	}
	regions[2].Memory.Wait = 2
	for i, halfword := range code {
		regions[0].Memory.Store(start+2*uint32(i), 2, uint32(halfword))
	}
	space := &arch.AddressSpace{Map: bus.NewMap(regions), MPU: mpu.New(0, func() {})}
	engine, err := unicorn.New(unicorn.Config{Regions: space.Regions()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(engine.Close)
	core, _ := timing.Lookup("m0")
	probes := observe.NewProbes(space.Map)
	chip := &rig{tb: t, Replayer: New(Config{
		Engine: engine, Features: arch.Features{V6M: true}, Memory: space, Probes: probes,
		Code: codecache.New(core, timing.Options{}, space, probes), Events: &observe.Stream{}, Clock: &clock.Clock{},
	})}
	chip.events.AddSink(chip)
	return chip
}

// expectRun runs from start at cycle 0, and checks where and when the run ends.
func (r *rig) expectRun(run Run, wantPC uint32, wantCycles uint64) Run {
	r.tb.Helper()
	r.regs[pc], run.State.Privileged, run.State.UnalignTrap = start, true, true
	if run.Deadline == 0 {
		run.Deadline = clock.Never
	}
	r.Run(&run)
	r.EmitEvents()
	r.events.Deliver()
	if run.Err != nil || r.regs[pc] != wantPC || run.Now != wantCycles {
		r.tb.Fatalf("ended at %#x after %d cycles (error %v), want %#x after %d", r.regs[pc], run.Now, run.Err, wantPC, wantCycles)
	}
	return run
}

func (r *rig) needSegments() {
	if r.engine.Plain() {
		r.tb.Skip("with this version of Unicorn every instruction is a segment")
	}
}

// 1: subs r0, #1; bne 1b; bkpt
var countdown = []uint16{0x3801, 0xD1FD, bkpt}

func TestLoopIsRecordedOnce(t *testing.T) {
	chip := newRig(t, countdown...)
	chip.regs[0] = 3
	chip.expectRun(Run{}, start+4, 2*4+2)
	edges := chip.edges

	chip.regs[0] = 1000
	run := chip.expectRun(Run{}, start+4, 999*4+2)
	if run.Counts.Instructions != 2000 || run.Steps != 1 || chip.edges != edges {
		t.Errorf("%d instructions, %d to step, %d new edges; want 2000, the BKPT, none", run.Counts.Instructions, run.Steps, chip.edges-edges)
	}
}

func TestRunEndsBeforeTheDeadline(t *testing.T) {
	chip := newRig(t, countdown...)
	chip.needSegments()
	chip.regs[0] = 1000
	// The eleventh turn's branch would start at the deadline.
	if run := chip.expectRun(Run{Deadline: 41}, start, 40); !run.NearDeadline || chip.regs[0] != 990 {
		t.Errorf("NearDeadline is %v and r0 %d, want true and 990", run.NearDeadline, chip.regs[0])
	}
}

func TestGuardsTellAddressesApart(t *testing.T) {
	chip := newRig(t, 0x6801, bkpt) // ldr r1, [r0]
	tests := []struct {
		addr, pc uint32
		cycles   uint64
	}{
		{fastRAM, start + 2, 2},
		{slowRAM, start + 2, 4},
		{slowRAM - 4, start + 2, 2},
		{nowhere, start, 0}, // the core must raise the fault
		{fastRAM + 2, start, 0},
		{slowRAM + 0xFFC, start + 2, 4},
	}
	for _, test := range slices.Concat(tests, tests) {
		chip.regs[0] = test.addr
		chip.expectRun(Run{}, test.pc, test.cycles)
	}
}

func TestWatchedAccessIsLeftToTheCore(t *testing.T) {
	chip := newRig(t, 0x6001, bkpt) // str r1, [r0]
	chip.probes.AddWatch(trace.Watch{Addr: fastRAM + 8, Size: 4, Write: true})
	chip.regs[0] = fastRAM + 4
	chip.expectRun(Run{}, start+2, 2)
	chip.regs[0] = fastRAM + 8
	chip.expectRun(Run{}, start, 0)
}

func TestSegmentsStartWhereAnAddressIsUnknown(t *testing.T) {
	chip := newRig(t,
		0x3004, // adds r0, #4
		0x6801, // ldr r1, [r0]: known from r0 at the start
		0x680A, // ldr r2, [r1]: known only once r1 is loaded
		0x6042, // str r2, [r0, #4]
		0x4770, // bx lr
	)
	chip.needSegments()
	var starts []bool
	for _, in := range chip.blockAt(start).insts {
		starts = append(starts, in.startsSegment)
	}
	if want := []bool{true, false, true, false, false}; !slices.Equal(starts, want) {
		t.Errorf("segments start at %v, want %v", starts, want)
	}
}

func TestUnmaskingEndsTheRunIfSomethingIsPending(t *testing.T) {
	chip := newRig(t, 0xB662, 0x2001, bkpt) // cpsie i; movs r0, #1
	chip.needSegments()
	var masked State
	masked.Masks.PRIMASK = true
	chip.expectRun(Run{State: masked}, start+4, 2)
	if run := chip.expectRun(Run{State: masked, MaskedPending: true}, start+2, 1); !run.Unmasked || run.State.Masks.PRIMASK {
		t.Errorf("Unmasked is %v and PRIMASK %v, want true and false", run.Unmasked, run.State.Masks.PRIMASK)
	}
}

func TestExceptionReturnIsLeftToTheCore(t *testing.T) {
	chip := newRig(t, 0x2001, 0x4770) // movs r0, #1; bx lr
	chip.regs[lr] = 0xFFFFFFF9
	var inHandler State
	inHandler.Exception = nvic.SVCall
	// The refill after the branch is part of the return.
	if run := chip.expectRun(Run{State: inHandler}, 0xFFFFFFF8, 2); run.ExcReturn != 0xFFFFFFF9 || run.ReturnFrom != start+2 {
		t.Errorf("returned to %#x from %#x, want LR from the BX", run.ExcReturn, run.ReturnFrom)
	}
}

func TestEachTurnGivesItsOwnEvent(t *testing.T) {
	chip := newRig(t, countdown...)
	chip.probes.AddMark(trace.Mark{Addr: start + 2, Reads: []trace.Read{{Reg: 0}}})
	chip.regs[0] = 3
	chip.expectRun(Run{}, start+4, 10)
	var got [][2]uint64
	for _, event := range chip.emitted {
		got = append(got, [2]uint64{event.Cycle, uint64(event.V[0])})
	}
	if want := [][2]uint64{{1, 2}, {5, 1}, {9, 0}}; !slices.Equal(got, want) {
		t.Errorf("cycles and values are %v, want %v", got, want)
	}
}
