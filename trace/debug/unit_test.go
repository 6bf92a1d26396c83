package debug

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/trace"
)

// rig stands in for a machine. Addresses and bits are written out as the
// manual gives them, not taken from the package.
type rig struct {
	*Unit
	t            *testing.T
	clock        clock.Clock
	counters     trace.Counters
	console      bytes.Buffer
	unprivileged bool
	stepping     bool
	sinks        []trace.Sink
	watches      map[int32]trace.Watch
	lastWatch    int32
	packets      []Packet
}

const (
	dwtCTRL, dwtCYCCNT, dwtCPICNT, dwtEXCCNT = 0xe0001000, 0xe0001004, 0xe0001008, 0xe000100c
	dwtSLEEPCNT, dwtLSUCNT, dwtFOLDCNT       = 0xe0001010, 0xe0001014, 0xe0001018
	dwtCOMP0, dwtMASK0, dwtFUNCTION0         = 0xe0001020, 0xe0001024, 0xe0001028
	itmSTIM0, itmTER, itmTPR, itmTCR         = 0xe0000000, 0xe0000e00, 0xe0000e40, 0xe0000e80
	scsDEMCR                                 = 0xe000edfc
)

func newRig(t *testing.T) *rig {
	r := &rig{t: t, watches: map[int32]trace.Watch{}}
	r.Unit = New(Host{
		Clock: &r.clock, Console: &r.console, Emit: r.emit,
		Counters:          func() trace.Counters { return r.counters },
		Privileged:        func() bool { return !r.unprivileged },
		Observe:           func(s trace.Sink) { r.sinks = append(r.sinks, s) },
		Watch:             func(w trace.Watch) int32 { r.lastWatch++; r.watches[r.lastWatch] = w; return r.lastWatch },
		Unwatch:           func(id int32) { delete(r.watches, id) },
		TraceInstructions: func(on bool) { r.stepping = on },
	})
	return r
}

func (r *rig) attach(p Probe) *rig {
	p.Packet = func(p Packet) { r.packets = append(r.packets, p) }
	r.sinks = append(r.sinks, r.Attach(p))
	if len(r.packets) != 1 || r.packets[0].Kind != Sync {
		r.t.Fatalf("a stream must begin with a Sync, not %+v", r.packets)
	}
	r.packets = nil
	return r
}

func (r *rig) emit(e trace.Event) {
	e.Cycle = r.clock.Now()
	for _, s := range r.sinks {
		s.Events([]trace.Event{e})
	}
}

func (r *rig) wait(cycles uint64) { r.clock.AdvanceTo(r.clock.Now() + cycles) }

// execute runs n instructions like s, two bytes apart.
func (r *rig) execute(n int, s trace.Step) {
	for range n {
		if r.stepping {
			r.emit(trace.Event{Kind: trace.Instruction, Step: &s})
		}
		r.counters.CPI += uint64(s.CPI)
		r.counters.LSU += uint64(s.LSU)
		r.wait(uint64(s.Cycles))
		s.Addr += 2
	}
}

func (r *rig) access(addr, value uint32, write bool) {
	for id, w := range r.watches {
		if addr-w.Addr < w.Size && (write && w.Write || !write && w.Read) {
			e := trace.Event{Kind: trace.Access, Num: id, PC: 0x400, V: [trace.MaxReads]uint32{addr, value, 4}}
			if write {
				e.V[3] = 1
			}
			r.emit(e)
		}
	}
}

func (r *rig) device(addr uint32) (bus.Device, uint32) {
	switch addr &^ 0xfff {
	case 0xe0000000:
		return r.ITM(), addr & 0xfff
	case 0xe0001000:
		return r.DWT(), addr & 0xfff
	case 0xe0040000:
		return r.TPIU(), addr & 0xfff
	}
	return r.Control(), addr - 0xe000edf0
}

func (r *rig) store(addr uint32, size int, v uint32) {
	d, off := r.device(addr)
	if err := d.Write(off, size, v); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) write(addr, v uint32) { r.store(addr, 4, v) }

func (r *rig) expect(addr, want uint32) {
	r.t.Helper()
	d, off := r.device(addr)
	if got, err := d.Read(off, 4); got != want || err != nil {
		r.t.Errorf("%#x reads %#x, %v; want %#x", addr, got, err, want)
	}
}

// sent checks the packets since it was last called. Timestamps count single cycles.
func (r *rig) sent(want ...Packet) {
	r.t.Helper()
	for i := range want {
		want[i].Divider = max(want[i].Divider, 1)
	}
	if !slices.Equal(r.packets, want) {
		r.t.Errorf("packets\n got %+v\nwant %+v", r.packets, want)
	}
	r.packets = nil
}

func TestRegistersKeepTheirWritableBits(t *testing.T) {
	for _, c := range []struct {
		name             string
		addr, first, all uint32
	}{
		{"DWT_CTRL", dwtCTRL, 0x40010001, 0x407f1fff},
		{"CPICNT has 8 bits", dwtCPICNT, 0, 0xff},
		{"MASK shows its limit", dwtMASK0, 0, 15},
		{"only comparator 0 has CYCMATCH", dwtFUNCTION0, 0, 0xaf},
		{"FUNCTION3", dwtFUNCTION0 + 0x30, 0, 0x2f},
		{"there is no fifth comparator", dwtCOMP0 + 0x40, 0, 0},
		{"TER", itmTER, 0xffffffff, 0xffffffff},
		{"TPR", itmTPR, 0, 0xf},
		{"TCR", itmTCR, 0x1000f, 0x7f031f},
		{"a port reads as ready", itmSTIM0 + 4*31, 1, 1},
		{"DEMCR", scsDEMCR, 1 << 24, 0x010f07f1},
		{"TPIU_SPPR", 0xe00400f0, 2, 3},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t)
			r.expect(c.addr, c.first)
			r.write(c.addr, 0xffffffff)
			r.expect(c.addr, c.all)
		})
	}
}

func TestCycleCounter(t *testing.T) {
	r := newRig(t)
	r.wait(100)
	r.expect(dwtCYCCNT, 100)
	r.write(dwtCYCCNT, 0xfffffffe)
	r.wait(5)
	r.expect(dwtCYCCNT, 3)
	for _, gate := range [][2]uint32{{dwtCTRL, 1}, {scsDEMCR, 1 << 24}} {
		r.write(gate[0], 0)
		r.write(dwtCYCCNT, 7)
		r.wait(50)
		r.expect(dwtCYCCNT, 7)
		r.write(gate[0], gate[1])
		r.wait(3)
		r.expect(dwtCYCCNT, 10)
	}
	r.store(dwtCYCCNT+2, 1, 0xab)
	r.expect(dwtCYCCNT, 0xab000a)
	restore := r.ITM().Save()
	r.write(dwtCYCCNT, 0)
	restore()
	r.DWT().Reset()
	r.expect(dwtCYCCNT, 0xab000a)
}

func TestProfileCounters(t *testing.T) {
	r := newRig(t)
	r.counters = trace.Counters{CPI: 0x101, Exc: 2, Sleep: 3, LSU: 4, Fold: 5}
	for i, addr := range []uint32{dwtCPICNT, dwtEXCCNT, dwtSLEEPCNT, dwtLSUCNT, dwtFOLDCNT} {
		r.expect(addr, uint32(i+1))
	}
	r.write(dwtCTRL, 1|1<<20) // LSUEVTENA clears LSUCNT alone
	r.counters.LSU += 9
	r.expect(dwtLSUCNT, 9)
	r.expect(dwtFOLDCNT, 5)
	r.write(dwtCTRL, 1)
	r.counters.LSU += 9
	r.expect(dwtLSUCNT, 9)
}

func TestStimulusPorts(t *testing.T) {
	r := newRig(t).attach(Probe{})
	r.store(itmSTIM0, 1, 'a')
	r.store(itmSTIM0+4, 2, 0xff00)
	r.store(itmSTIM0+4*31, 4, 0x65646362)
	r.sent(Packet{Kind: Stimulus, Value: 'a', Size: 1}, Packet{Kind: Stimulus, Num: 1, Value: 0xff00, Size: 2},
		Packet{Kind: Stimulus, Num: 31, Value: 0x65646362, Size: 4})

	r.write(itmTER, ^uint32(4))
	r.write(itmTPR, 2) // ports 8 to 15 need privilege
	r.unprivileged = true
	r.write(itmTER, 0) // ignored
	for _, port := range []uint32{2, 7, 8} {
		r.store(itmSTIM0+4*port, 1, '0'+port)
	}
	r.unprivileged = false
	r.write(itmTCR, 0)
	r.store(itmSTIM0, 1, 'x')
	if got, want := r.console.String(), "a\x00\xffbcde7"; got != want {
		t.Errorf("console %q, want %q", got, want)
	}
}

func TestExceptionTrace(t *testing.T) {
	r := newRig(t).attach(Probe{})
	take := func() {
		r.emit(trace.Event{Kind: trace.Enter, Num: 15})
		r.wait(20)
		r.emit(trace.Event{Kind: trace.Exit, Num: 15})
		r.wait(9)
		r.emit(trace.Event{Kind: trace.Resume})
	}
	r.write(itmTCR, 0x20b) // a prescaler of 16
	take()
	r.sent(Packet{Kind: Enter, Num: 15, Divider: 16}, Packet{Kind: Exit, Num: 15, Cycle: 20, Divider: 16}, Packet{Kind: Resume, Cycle: 29, Divider: 16})
	r.write(itmTCR, 3) // TXENA off
	take()
	r.write(itmTCR, 0xb)
	r.write(dwtCTRL, 1) // EXCTRCENA off
	take()
	r.sent()
	if r.stepping || len(r.watches) != 0 {
		t.Error("the default events asked for instructions or watches")
	}
}

func TestSamplingFollowsTheTapAndPOSTCNT(t *testing.T) {
	r := newRig(t).attach(Probe{})
	r.write(dwtCYCCNT, 60)
	r.write(dwtCTRL, 1|1<<12|2<<1|1<<5) // taps at cycles 4, 68...; POSTINIT 1, POSTPRESET 2
	r.execute(150, trace.Step{Addr: 0x1000, Cycles: 2})
	r.emit(trace.Event{Kind: trace.Sleep})
	r.wait(200)
	r.write(dwtCTRL, 1)
	r.sent(Packet{Kind: Sample, Cycle: 68, PC: 0x1000 + 68}, Packet{Kind: Sample, Cycle: 260, PC: 0x1000 + 260}, Packet{Kind: Asleep, Cycle: 452})
	if r.stepping {
		t.Error("instructions are still traced after sampling ended")
	}

	r.write(dwtCYCCNT, 0)
	r.write(dwtCTRL, 1|1<<22|1<<9) // CYCEVTENA, on bit 10
	r.wait(2100)
	r.emit(trace.Event{Kind: trace.Wake})
	r.sent(Packet{Kind: Wrap, Cycle: 500 + 1024, Value: 0x20}, Packet{Kind: Wrap, Cycle: 500 + 2048, Value: 0x20})
}

func TestSyncTap(t *testing.T) {
	r := newRig(t).attach(Probe{})
	r.write(dwtCTRL, 1|1<<10)
	r.wait(2<<24 + 1)
	r.emit(trace.Event{Kind: trace.Pend})
	r.sent(Packet{Kind: Sync, Cycle: 1 << 24}, Packet{Kind: Sync, Cycle: 2 << 24})
}

func TestCounterWraps(t *testing.T) {
	r := newRig(t).attach(Probe{})
	r.write(dwtCTRL, 1|1<<18|1<<19|1<<20)
	r.write(dwtLSUCNT, 254)
	r.write(dwtEXCCNT, 240)
	r.execute(100, trace.Step{Cycles: 5, LSU: 1, CPI: 3}) // CPICNT wraps too, unreported
	r.emit(trace.Event{Kind: trace.Sleep})
	r.wait(600)
	r.emit(trace.Event{Kind: trace.Wake})
	r.emit(trace.Event{Kind: trace.Enter, V: [trace.MaxReads]uint32{1: 11}})
	r.emit(trace.Event{Kind: trace.Exit})
	r.wait(9)
	r.emit(trace.Event{Kind: trace.Resume})
	r.sent(Packet{Kind: Wrap, Cycle: 5, Value: 8}, Packet{Kind: Wrap, Cycle: 755, Value: 4},
		Packet{Kind: Wrap, Cycle: 1011, Value: 4}, Packet{Kind: Wrap, Cycle: 1109, Value: 2})
}

func TestComparatorFunctions(t *testing.T) {
	const pc, addr, value, emitRange = PartPC, PartAddr, PartValue, 1 << 5
	for function, want := range map[uint32][2]Parts{ // for a read, and for a write
		0: {}, 1: {pc, pc}, 2: {value, value}, 3: {pc | value, pc | value}, 7: {},
		12: {value, 0}, 13: {0, value}, 14: {pc | value, 0}, 15: {0, pc | value},
		emitRange | 1: {addr, addr}, emitRange | 2: {addr | value, addr | value}, emitRange | 3: {addr | value, addr | value},
		emitRange | 12: {addr, 0}, emitRange | 13: {0, addr}, emitRange | 14: {addr | value, 0}, emitRange | 15: {0, addr | value},
	} {
		r := newRig(t).attach(Probe{})
		r.write(dwtCOMP0+0x20, 0x20000010)
		r.write(dwtMASK0+0x20, 3)
		r.write(dwtFUNCTION0+0x20, function)
		r.access(0x20000018, 1, true) // just outside
		var packets []Packet
		for i, parts := range want {
			r.access(0x20000014, 9, i == 1)
			if parts != 0 {
				packets = append(packets, Packet{Kind: Data, Num: 2, Parts: parts, PC: 0x400, Addr: 0x20000014, Value: 9, Size: 4, Write: i == 1})
			}
		}
		r.sent(packets...)
	}
}

func TestMatchedNeedsNoProbeAndClearsOnRead(t *testing.T) {
	r := newRig(t)
	r.write(dwtCOMP0, 0x20000000)
	r.write(dwtFUNCTION0, 6) // writes
	r.access(0x20000000, 1, false)
	r.expect(dwtFUNCTION0, 6)
	r.access(0x20000000, 1, true)
	r.expect(dwtFUNCTION0, 6|1<<24)
	r.expect(dwtFUNCTION0, 6)

	r.write(dwtCOMP0, 0x1004)
	r.write(dwtFUNCTION0, 4) // the PC
	r.execute(2, trace.Step{Addr: 0x1000, Cycles: 1})
	r.expect(dwtFUNCTION0, 4)
	r.execute(3, trace.Step{Addr: 0x1000, Cycles: 1})
	r.expect(dwtFUNCTION0, 4|1<<24)
}

func TestCycleMatch(t *testing.T) {
	r := newRig(t).attach(Probe{})
	r.write(dwtCOMP0, 10)
	r.write(dwtFUNCTION0, 1<<7|1)
	r.execute(20, trace.Step{Addr: 0x1000, Cycles: 1})
	r.sent(Packet{Kind: Data, Cycle: 10, Parts: PartPC, PC: 0x1014})
}

func TestFirmwareNeitherSeesNorStopsAProbe(t *testing.T) {
	r := newRig(t).attach(Probe{SamplePeriod: 7, Wraps: true, Watches: []trace.Watch{{Addr: 0x100, Size: 4, Write: true}}})
	r.expect(dwtCTRL, 0x40010001)
	r.write(dwtCTRL, 0)
	r.execute(9, trace.Step{Addr: 0x1000, Cycles: 1})
	r.access(0x100, 5, true)
	r.expect(dwtFUNCTION0, 0)
	r.sent(Packet{Kind: Sample, Cycle: 7, PC: 0x100e},
		Packet{Kind: Data, Cycle: 9, Parts: PartPC | PartAddr | PartValue, PC: 0x400, Addr: 0x100, Value: 5, Size: 4, Write: true, Requested: true})
}

// Whatever firmware writes, a probe changes nothing that it reads, and packets
// never go back in time.
func TestRandomWritesReadTheSameUnderAProbe(t *testing.T) {
	plain, probed := newRig(t), newRig(t).attach(Probe{SamplePeriod: 100, Wraps: true})
	addresses := []uint32{itmTCR, itmTER, itmSTIM0, scsDEMCR}
	for a := uint32(dwtCTRL); a < dwtCOMP0+0x50; a += 4 {
		addresses = append(addresses, a)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		size := 1 << random.IntN(3)
		addr := addresses[random.IntN(len(addresses))] + uint32(random.IntN(4/size)*size)
		v, n := random.Uint32()>>(random.IntN(2)*22), random.IntN(30)
		for _, r := range []*rig{plain, probed} {
			r.store(addr, size, v)
			r.execute(n, trace.Step{Addr: v & 0x3fe, Cycles: 3, CPI: 2})
			r.access(v&0x3fc, v, n%2 == 0)
		}
		look := addresses[random.IntN(len(addresses))]
		d, off := plain.device(look)
		want, _ := d.Read(off, 4)
		probed.expect(look, want)
	}
	if len(probed.packets) < 1000 || !slices.IsSortedFunc(probed.packets, func(a, b Packet) int { return int(a.Cycle - b.Cycle) }) {
		t.Errorf("%d packets are too few, or out of order", len(probed.packets))
	}
}
