package call

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/session"
)

const (
	regIP cpu.Reg = 12
	regSP cpu.Reg = 13
	regLR cpu.Reg = 14

	// callSite is the offset in the vector table of three words that every
	// core leaves reserved. The calling branch is put there, so that it lies
	// in the firmware's own memory and costs what the firmware's calls do.
	callSite = 0x20
	// lead is two NOPs before the branch, which fill the pipeline as a caller's code would.
	lead = "\x00\xBF\x00\xBF"

	// patience is how many cycles a call may take, unless the options set an end.
	patience = 1 << 30
)

// target is firmware that has been stopped in order to be called.
type target struct {
	*session.Session
	system *system.System
	// bounded is whether the options set an end of their own.
	bounded bool

	finished *analysis.Call // the call in progress, once it has ended
}

func open(options session.Options) (*target, error) {
	sess, err := session.Open(options)
	if err != nil {
		return nil, err
	}
	t := &target{Session: sess, system: sess.System(), bounded: options.MaxCycles != 0 || options.For != ""}
	sess.Listen(analysis.Func(t.follow))
	return t, nil
}

func (t *target) site() uint32 { return t.Image().Vectors + callSite }

func (t *target) follow(e *analysis.Event) {
	switch {
	case e.Call == nil || e.Call.From != t.site()+uint32(len(lead)):
	case e.Kind == analysis.End:
		finished := *e.Call
		t.finished = &finished
	case e.Kind == analysis.Abandon:
		t.system.Halt(e.Call.Name + " was abandoned, by a reset or a jump")
	}
}

// runTo runs until the core is about to execute addr, for at most so many cycles.
func (t *target) runTo(ctx context.Context, addr uint32, cycles uint64) (stop report.Stop, arrived bool) {
	t.system.Break(addr)
	defer t.system.Unbreak(addr)
	stop, ended := t.RunTo(ctx, t.system.Now()+cycles)
	if !ended {
		where := t.Image().Describe(t.system.Reg(cpu.PC))
		return report.Stop{Reason: report.StopMaxCycles, Code: report.ExitLimit, Detail: fmt.Sprintf("still in %s after %d cycles", where, cycles)}, false
	}
	return stop, stop.Reason == report.StopHalted && t.system.Reg(cpu.PC) == addr
}

// outcome is what one call came to.
type outcome struct {
	returned bool
	result   uint32
	stop     report.Stop    // why it did not return
	measured *analysis.Call // nil if the analysis does not follow the function
}

// invoke calls a function as the procedure call standard says, on the stack of
// whatever was running, and leaves the stack pointer as it found it.
func (t *target) invoke(ctx context.Context, function image.Symbol, args []uint32) (outcome, error) {
	sys, site := t.system, t.site()
	stack := sys.Reg(regSP)
	onStack := args[min(len(args), 4):]
	sp := (stack - 4*uint32(len(onStack))) &^ 7
	for i, arg := range onStack {
		if err := sys.WriteMemory(sp+4*uint32(i), binary.LittleEndian.AppendUint32(nil, arg)); err != nil {
			return outcome{}, fmt.Errorf("the stack at 0x%08x cannot take the arguments: %w", sp, err)
		}
	}
	branch := append([]byte(lead), encodeCall(site+uint32(len(lead)), function.Addr)...)
	if err := sys.WriteMemory(site, branch); err != nil {
		return outcome{}, fmt.Errorf("placing the call in the vector table: %w", err)
	}
	for i, arg := range args[:len(args)-len(onStack)] {
		sys.SetReg(cpu.Reg(i), arg)
	}
	sys.SetReg(regIP, function.Addr|1)
	sys.SetReg(regSP, sp)
	sys.SetReg(cpu.PC, site)
	t.finished = nil

	limit := uint64(patience)
	if t.bounded {
		limit = 1 << 62
	}
	stop, returned := t.runTo(ctx, site+uint32(len(branch)), limit)
	if !returned {
		return outcome{stop: stop}, nil
	}
	sys.SetReg(regSP, stack)
	return outcome{returned: true, result: sys.Reg(0), measured: t.finished}, nil
}

// encodeCall returns a BL from one address to another (ARMv7-M A7.7.18) or, if
// that cannot reach, a BLX through r12, as a compiler's long call has.
func encodeCall(from, to uint32) []byte {
	offset := int32(to - (from + 4))
	if offset < -1<<24 || offset >= 1<<24 {
		return binary.LittleEndian.AppendUint16(nil, 0x4780|uint16(regIP)<<3)
	}
	bits := uint32(offset)
	sign := bits >> 24 & 1
	j1, j2 := ^(bits>>23^sign)&1, ^(bits>>22^sign)&1
	code := binary.LittleEndian.AppendUint16(nil, uint16(0xF000|sign<<10|bits>>12&0x3FF))
	return binary.LittleEndian.AppendUint16(code, uint16(0xD000|j1<<13|j2<<11|bits>>1&0x7FF))
}
