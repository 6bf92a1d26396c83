package timing

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/trace"
)

// Sequences measured on silicon are in tools/accuracy, which runs them on
// the whole emulator. These tests cover what it cannot reach.

// program is code at address 0, followed by NOPs.
type program struct {
	set       thumb.Set
	halfwords []uint16
	code      Memory
}

func (p *program) at(addr uint32) uint16 {
	if int(addr/2) < len(p.halfwords) {
		return p.halfwords[addr/2]
	}
	return 0xBF00
}

func (p *program) Inst(addr uint32) *thumb.Inst {
	in := thumb.Decode(p.set, addr, p.at(addr), p.at(addr+2))
	return &in
}

func (p *program) Memory(uint32) Memory { return p.code }

func (p *program) Hit(query Query) bool { return query.Addr%3 == 0 }
func (p *program) Retry()               {}

var sram = Memory{Bus: System}

func model(t testing.TB, name string, o Options, code Memory, halfwords ...uint16) *Model {
	core, err := Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return New(core, &program{core.Set, halfwords, code}, o)
}

// The instruction summaries of DDI 0432 and DDI 0484.
func TestV6M(t *testing.T) {
	for _, test := range []struct {
		text       string
		code       []uint16
		taken      bool
		m0, m0plus uint32
	}{
		{"adds", []uint16{0x3001}, false, 1, 1},
		{"muls", []uint16{0x4348}, false, 1, 1},
		{"ldr", []uint16{0x6808}, false, 2, 2},
		{"str", []uint16{0x6008}, false, 2, 2},
		{"ldm of 3", []uint16{0xC80E}, false, 4, 4},
		{"push of 2", []uint16{0xB510}, false, 3, 3},
		{"pop of 1 and pc", []uint16{0xBD10}, true, 5, 4},
		{"beq not taken", []uint16{0xD010}, false, 1, 1},
		{"beq", []uint16{0xD010}, true, 3, 2},
		{"bx", []uint16{0x4770}, true, 3, 2},
		{"mov pc", []uint16{0x4687}, true, 3, 2},
		{"bl", []uint16{0xF000, 0xF810}, true, 4, 3},
		{"mrs", []uint16{0xF3EF, 0x8009}, false, 4, 3},
		{"msr", []uint16{0xF380, 0x8809}, false, 4, 3},
		{"cpsid", []uint16{0xB672}, false, 1, 1},
		{"isb", []uint16{0xF3BF, 0x8F6F}, false, 4, 3},
		{"dsb", []uint16{0xF3BF, 0x8F4F}, false, 4, 3},
		{"wfi", []uint16{0xBF30}, false, 2, 2},
	} {
		for name, want := range map[string]uint32{"m0": test.m0, "m0+": test.m0plus} {
			m := model(t, name, Options{}, Memory{}, test.code...)
			if _, got := m.Step(State{}, m.inst(0), Outcome{Taken: test.taken, Target: 0x24, Data: sram}, nil); got.Cycles != want {
				t.Errorf("%s on the %s takes %d cycles, want %d", test.text, name, got.Cycles, want)
			}
		}
	}
	m := model(t, "m0", Options{SlowMultiplier: true}, Memory{}, 0x4348)
	if _, got := m.Step(State{}, m.inst(0), Outcome{}, nil); got.Cycles != 32 {
		t.Errorf("the small multiplier takes %d cycles, want 32", got.Cycles)
	}
}

// Arm's interrupt latencies, from the request to the handler.
func TestLatency(t *testing.T) {
	for _, test := range []struct {
		core  string
		float bool
		want  uint32
	}{{"m0", false, 16}, {"m0+", false, 15}, {"m3", false, 12}, {"m4", false, 12}, {"m4f", true, 29}, {"m33", false, 12}, {"m7", false, 12}} {
		m := model(t, test.core, Options{}, Memory{})
		if _, n := m.Enter(State{}, Frame{Stack: sram, Float: test.float}); m.Delays().Request+n != test.want {
			t.Errorf("%s: latency %d, want %d", test.core, m.Delays().Request+n, test.want)
		}
	}
	if _, n := model(t, "m4f", Options{}, Memory{}).Return(State{}, Frame{Stack: sram, Float: true}); 1+n != 27 {
		t.Errorf("BX LR and a return with FP state take %d cycles, want 27", 1+n)
	}
}

// Straight-line code runs as fast as the flash delivers it.
func TestFlashThroughput(t *testing.T) {
	for _, test := range []struct {
		code Memory
		want uint32 // for 8 words
	}{
		{Memory{}, 8},
		{Memory{Wait: 2}, 24},
		{Memory{Wait: 2, Line: 8}, 16},
		{Memory{Wait: 2, Line: 8, Prefetch: true}, 12},
		{Memory{Wait: 1, Line: 8, Prefetch: true}, 8},
		{Memory{Wait: 5, Line: 16, Prefetch: true}, 12},
	} {
		m := model(t, "m3", Options{}, test.code, slices.Repeat([]uint16{0xF100, 0x0001}, 32)...)
		var s State
		var total uint32
		for i := range uint32(24) {
			var cost Cost
			if s, cost = m.Step(s, m.inst(4*i), Outcome{}, nil); i >= 16 {
				total += cost.Cycles
			}
		}
		if total != test.want {
			t.Errorf("%+v: %d cycles, want %d", test.code, total, test.want)
		}
	}
}

func TestInterrupt(t *testing.T) {
	ldm, own, udiv := []uint16{0xC81E}, []uint16{0xC80F}, []uint16{0xFBB0, 0xF0F1}
	for _, test := range []struct {
		text, core string
		code       []uint16
		inIT       bool
		elapsed    uint32
		want       Partial
		cut        bool
	}{
		{"a divide is abandoned", "m3", udiv, false, 5, Partial{5, 0}, true},
		{"a finished divide", "m3", udiv, false, 12, Partial{}, false},
		{"an LDM resumes", "m3", ldm, false, 2, Partial{3, 2}, true},
		{"an LDM on its last word", "m3", ldm, false, 4, Partial{}, false},
		{"an LDM in an IT block restarts", "m3", ldm, true, 2, Partial{3, 0}, true},
		{"an LDM over its base restarts", "m3", own, false, 2, Partial{3, 0}, true},
		{"an LDM on the M0 restarts", "m0", ldm, false, 2, Partial{3, 0}, true},
		{"a single load completes", "m3", []uint16{0x6808}, false, 1, Partial{}, false},
	} {
		m := model(t, test.core, Options{}, Memory{}, test.code...)
		got, cut := m.Interrupt(State{}, m.inst(0), Outcome{InIT: test.inIT, Data: sram, Operands: 12}, test.elapsed)
		if cut != test.cut || cut && got != test.want {
			t.Errorf("%s: got %+v, %v", test.text, got, cut)
		}
	}
}

func TestReasons(t *testing.T) {
	m := model(t, "m3", Options{}, Memory{}, 0x3104, 0x6808, 0x3001) // adds r1, #4; ldr r0, [r1]; adds r0, #1
	s, _ := m.Step(State{}, m.inst(0), Outcome{}, nil)
	var why []trace.Reason
	m.Step(s, m.inst(2), Outcome{Data: sram}, &why)
	var got []string
	for _, r := range why {
		got = append(got, r.Text)
	}
	if want := "execute; address written by the previous instruction; data arrives from memory"; strings.Join(got, "; ") != want {
		t.Errorf("got %q", got)
	}
}

// Any code in any memory, even stepped in an order that no core would take:
// the parts add up, and asking why changes nothing.
func TestRandomCode(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	memory := func() Memory {
		return Memory{
			Bus: Bus(random.IntN(3)), Wait: []uint8{0, 0, 2, 255}[random.IntN(4)], Line: []uint8{0, 8, 16}[random.IntN(3)],
			Prefetch: random.IntN(2) == 0, BitBand: random.IntN(9) == 0, Unbuffered: random.IntN(9) == 0,
		}
	}
	for i := range 400 {
		code := make([]uint16, 256)
		for j := range code {
			code[j] = uint16(random.Uint32()) | []uint16{0, 0, 0, 0xE800}[random.IntN(4)]
			if random.IntN(12) == 0 {
				code[j] = 0xBF00 | code[j]&0xFF
			}
		}
		model := model(t, cores[i%len(cores)].Name, Options{}, memory(), code...)
		var state State
		var pc uint32
		for range 100 {
			in, elsewhere := model.inst(pc), 2*random.Uint32N(256)
			outcome := Outcome{Skipped: random.IntN(9) == 0, Data: memory(), Align: uint8(random.IntN(4)), Operands: model.Operands(in, random.Uint32(), random.Uint32()>>random.IntN(33))}
			if pc = in.Next(); in.Branches() && !outcome.Skipped && random.IntN(2) == 0 {
				outcome.Taken, outcome.Target, pc = true, elsewhere, elsewhere
			} else if random.IntN(20) == 0 {
				pc = elsewhere
			}
			var why []trace.Reason
			quiet, same := model.Step(state, in, outcome, nil)
			next, c := model.Step(state, in, outcome, &why)
			sum := 0
			for _, reason := range why {
				sum += reason.Cycles
			}
			if next != quiet || c != same || sum != int(c.Cycles) || c.Cycles != 1+c.CPI+c.LSU-c.Fold || c.Access > int32(c.Cycles) {
				t.Fatalf("%s: %+v with %+v costs %+v because %v", model.core.Name, in, outcome, c, why)
			}
			state = next
		}
	}
}

func TestLookup(t *testing.T) {
	for name, want := range map[string]string{
		"Cortex-M0+": "cortex-m0plus", "m4f": "cortex-m4f", "m7": "cortex-m7", "M33F": "cortex-m33", "cortex-m55": "timing of cortex-m55 is not modelled", "z80": "unknown core",
	} {
		core, err := Lookup(name)
		if core.Name != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: got %q, %v", name, core.Name, err)
		}
	}
}
