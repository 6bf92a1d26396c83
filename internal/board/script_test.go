package board

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
)

// bench is a board with no core, driven by scripts of one command a line or
// between semicolons. Addresses are relative to the last "at".
//
//	at ADDRESS       w OFFSET VALUE [SIZE]     r OFFSET WANT [SIZE]     wait CYCLES
//	irq N LEVEL      hz WANT                   flash WAIT PREFETCH      next CYCLES|-1
//	out TEXT         note WORD                 save    restore    reset
//	pin NAME LEVEL   adc NAME SAMPLE...        send UART TEXT           bitten 0|1
//	store ADDRESS VALUE      load ADDRESS WANT      refused ADDRESS     (absolute, as DMA makes them)
type bench struct {
	*Attached
	t        *testing.T
	clock    clock.Clock
	console  bytes.Buffer
	base     uint32
	bus      bus.Map
	memories []*bus.Memory
	wires
	restore []func()
}

type wires struct {
	irqs   [maxIRQs]bool
	hz     uint64
	flash  [2]int64
	bitten bool // a device has asked for a reset
}

func newBench(t *testing.T, file string, input io.Reader) *bench {
	t.Helper()
	board, err := parse("test.toml", []byte(file))
	if err != nil {
		t.Fatal(err)
	}
	b := &bench{t: t, wires: wires{hz: board.ClockHz}}
	var regions []bus.Region
	for _, spec := range board.Memories {
		m, err := bus.NewMemory(spec.Size, spec.Fill)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(m.Close)
		m.Name, m.Writable, b.memories = spec.Name, spec.Writable, append(b.memories, m)
		regions = append(regions, bus.Region{First: spec.Base, Last: spec.Base + spec.Size - 1, Base: spec.Base, Memory: m})
	}
	b.Attached = board.Attach(Host{
		Bus: &b.bus, Memories: b.memories, Reset: func() { b.bitten = true },
		Clock: &b.clock, Console: &b.console, Input: input,
		Line:     func(irq int) bus.Line { return func(high bool) { b.irqs[irq] = high } },
		SetClock: func(hz uint64) { b.hz = hz },
		SetWait:  func(_ string, wait uint8, prefetch bool) { b.flash = [2]int64{int64(wait), number(prefetch)} },
	})
	for _, m := range b.Devices {
		regions = append(regions, bus.Region{First: m.Base, Last: m.Base + m.Size - 1, Base: m.Base, Device: m.Device})
	}
	b.bus = *bus.NewMap(regions)
	return b
}

func number(b bool) int64 { return map[bool]int64{true: 1}[b] }

func (b *bench) device(off int64) (bus.Device, uint32) {
	addr := b.base + uint32(off)
	for _, m := range slices.Backward(b.Devices) {
		if addr-m.Base < m.Size {
			return m.Device, addr - m.Base
		}
	}
	return b.Unknown, addr
}

func (b *bench) run(script string) {
	b.t.Helper()
	for line := range strings.Lines(script) {
		line, _, _ = strings.Cut(line, "#")
		for command := range strings.SplitSeq(line, ";") {
			if words := strings.Fields(command); len(words) > 0 {
				if got, want := b.command(words[0], words[1:]); got != want {
					b.t.Fatalf("%q in %q: got %#v, want %#v", strings.TrimSpace(command), strings.TrimSpace(line), got, want)
				}
			}
		}
	}
}

func (b *bench) command(verb string, args []string) (got, want any) {
	var n [8]int64
	for i, arg := range args {
		n[i], _ = strconv.ParseInt(arg, 0, 64)
	}
	all := append([]Mapping{{Device: b.Unknown}}, b.Devices...)
	switch device, off := b.device(n[0]); verb {
	case "at":
		b.base = uint32(n[0])
	case "w":
		return device.Write(off, int(cmp.Or(n[2], 4)), uint32(n[1])), nil
	case "r":
		peeked, _ := device.(bus.Peeker).Peek(off, int(cmp.Or(n[2], 4)))
		v, err := device.Read(off, int(cmp.Or(n[2], 4)))
		return fmt.Sprintf("%#x %#x %v", peeked, v, err), fmt.Sprintf("%#x %#[1]x <nil>", n[1])
	case "wait":
		b.clock.AdvanceTo(b.clock.Now() + uint64(n[0]))
	case "next":
		if b.clock.Next() == clock.Never {
			return int64(-1), n[0]
		}
		return int64(b.clock.Next() - b.clock.Now()), n[0]
	case "irq":
		return number(b.irqs[n[0]]), n[1]
	case "hz":
		return int64(b.hz), n[0]
	case "flash":
		return b.flash, [2]int64(n[:2])
	case "out":
		defer b.console.Reset()
		return b.console.String(), strings.Join(args, " ")
	case "note":
		return strings.Contains(strings.Join(b.Notes(), "\n"), args[0]), true
	case "save":
		irqs, bitten := b.irqs, b.bitten
		b.restore = []func(){b.clock.Save(), func() { b.irqs, b.bitten = irqs, bitten }}
		for _, m := range b.memories {
			b.restore = append(b.restore, m.Save())
		}
		for _, m := range all {
			b.restore = append(b.restore, m.Device.Save())
		}
	case "restore":
		for _, f := range b.restore {
			f()
		}
	case "reset":
		b.bitten = false
		for _, m := range all {
			m.Device.Reset()
		}
	default:
		return b.outside(verb, args, n[:len(args)])
	}
	return nil, nil
}

// outside runs the commands that do not address a device.
func (b *bench) outside(verb string, args []string, n []int64) (got, want any) {
	var err error
	switch verb {
	case "store":
		err = b.bus.Store(uint32(n[0]), 4, uint32(n[1]))
	case "load":
		v, err := b.bus.Load(uint32(n[0]), 4)
		return fmt.Sprintf("%#x %v", v, err), fmt.Sprintf("%#x <nil>", n[1])
	case "refused":
		return b.bus.Store(uint32(n[0]), 4, 0), bus.ErrNoAnswer
	case "bitten":
		return number(b.bitten), n[0]
	case "pin":
		var drive func(bool)
		if drive, err = b.Pin(args[0]); err == nil {
			drive(n[1] != 0)
		}
	case "send":
		var send func([]byte)
		if send, err = b.UART(args[0]); err == nil {
			send([]byte(args[1]))
		}
	case "adc":
		var samples []uint32
		for _, sample := range n[1:] {
			samples = append(samples, uint32(sample))
		}
		var feed func([]uint32)
		if feed, err = b.ADC(args[0]); err == nil {
			feed(samples)
		}
	default:
		return verb, "a command"
	}
	return err, nil
}
