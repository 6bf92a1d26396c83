package conformance

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// rig is a machine and what it has printed.
type rig struct {
	*system.System
	tb     testing.TB
	output *bytes.Buffer
}

func load(t testing.TB, path, core string) system.Config {
	t.Helper()
	name := cmp.Or(map[string]string{"cortex-m7": "mps2-an500", "cortex-m33": "mps2-an505"}[core], "mps2-an385")
	return testkit.Load(t, path, board.Choice{Board: name, CPU: core})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t testing.TB, c system.Config) rig {
	t.Helper()
	r := rig{tb: t, output: new(bytes.Buffer)}
	c.Stdout, c.Stderr = r.output, r.output
	r.System = testkit.Start(t, c)
	return r
}

// both starts the machine that users get, and one that takes no shortcut.
func both(t testing.TB, c system.Config) [2]rig {
	t.Helper()
	plain := c
	plain.Stepwise, plain.NoSkip, plain.Plain = true, true, true
	return [2]rig{start(t, c), start(t, plain)}
}

func (r rig) address(name string) uint32 {
	r.tb.Helper()
	symbol, ok := r.Image().Lookup(name)
	if !ok {
		r.tb.Fatalf("no symbol %s", name)
	}
	return symbol.Addr
}

func (r rig) poke(addr uint32, words ...uint32) {
	r.tb.Helper()
	data, _ := binary.Append(nil, binary.LittleEndian, words)
	must(r.tb, r.WriteMemory(addr, data))
}

func (r rig) peek(addr uint32, size int) []byte {
	r.tb.Helper()
	data := make([]byte, size)
	must(r.tb, r.ReadMemory(addr, data))
	return data
}

// caseRunner returns what runs one function of the suite from reset: as users
// do, stepwise, and without the tricks that suit one version of Unicorn.
func caseRunner(t *testing.T, config system.Config) func(t *testing.T, function uint32, want system.Reason) {
	const chosenCase = 0x20003F00 // control->only
	modes := [3]string{"cached", "stepwise", "plain"}
	var rigs [3]rig
	var restore [3]func()
	for i, mode := range modes {
		config.Stepwise, config.Plain = mode == "stepwise", mode == "plain"
		rigs[i] = start(t, config)
		restore[i] = rigs[i].Snapshot()
	}
	return func(t *testing.T, function uint32, want system.Reason) {
		var cycles [3]uint64
		for i, machine := range rigs {
			restore[i]()
			machine.output.Reset()
			machine.poke(chosenCase, function|1)
			stop := machine.Run(t.Context(), 2_000_000)
			wantOutput := map[system.Reason]string{system.Exited: "end\n"}[want]
			if stop.Reason != want || machine.output.String() != wantOutput {
				t.Fatalf("%s: stopped for reason %v in %s (%s), want %v\n%s", modes[i], stop.Reason, config.Image.Describe(stop.PC), stop.Detail, want, machine.output)
			}
			cycles[i] = machine.Now()
		}
		if cycles[0] != cycles[1] || cycles[0] != cycles[2] {
			t.Errorf("%s took %d cycles", modes, cycles)
		}
	}
}

func TestCases(t *testing.T) {
	endings := map[string]system.Reason{"test": system.Exited, "lockup": system.Lockup, "asleep": system.Asleep}
	for _, core := range cores {
		t.Run(core, func(t *testing.T) {
			t.Parallel()
			c := load(t, suite(t, core), core)
			run, ran := caseRunner(t, c), 0
			for _, s := range c.Image.Symbols() {
				prefix, name, _ := strings.Cut(s.Name, "_")
				if want, ok := endings[prefix]; ok && s.Func {
					t.Run(name, func(t *testing.T) { run(t, s.Addr, want) })
					ran++
				}
			}
			if ran < 50 {
				t.Errorf("found only %d cases", ran)
			}
		})
	}
}

func TestChipWithFourPriorityBits(t *testing.T) {
	c := load(t, suite(t, "cortex-m3", "-DPRIORITY_MASK=0xF0"), "cortex-m3")
	c.Board.PriorityBits = 4
	function, _ := c.Image.Lookup("test_unimplemented_priority_bits_read_zero")
	caseRunner(t, c)(t, function.Addr, system.Exited)
}

func TestRandomPrioritiesAgreeWithQEMU(t *testing.T) {
	const programs = 300
	for _, core := range []string{"cortex-m0", "cortex-m3", "cortex-m7", "cortex-m33"} {
		path := testkit.C(t, core, source(t, "shuffle.c"), fmt.Sprint("-DPROGRAMS=", programs), "-Wl,--defsym=__stack_top=0x20004000")
		oracle, _ := onQEMU(t, core, path)
		r := start(t, load(t, path, core))
		stop := r.Run(t.Context(), 1e9)
		got, want := strings.Split(r.output.String(), "\n"), strings.Split(oracle, "\n")
		for i := range min(len(got), len(want)) {
			if got[i] != want[i] {
				t.Fatalf("%s, program %d (%+v):\nours %s\nQEMU %s", core, i, stop, got[i], want[i])
			}
		}
		if len(got) != programs+1 || len(want) != programs+1 {
			t.Errorf("%s: we ran %d programs and QEMU %d, of %d", core, len(got)-1, len(want)-1, programs)
		}
	}
}

func TestConsolesPassEveryByte(t *testing.T) {
	path := testkit.C(t, "cortex-m3", `int main(void) {
		for (int i = 0; i < 256; i++) {
			CHECK_EQ(REG(0xE0000000), 1); /* ready, with no set-up */
			REG8(0xE0000000) = i;
		}
		*(volatile uint16_t *)0xE0000000 = 0x0A0D;
		REG(0xE0000000) = 0x00FF1B00;
		semihost(0x18, (void *)0x20026);
		return 1; }`)
	var want []byte
	for i := range 256 {
		want = append(want, byte(i))
	}
	want = append(want, "\r\n\x00\x1b\xff\x00"...)
	r := start(t, load(t, path, "cortex-m3"))
	if stop := r.Run(t.Context(), 1e6); stop.Reason != system.Exited || stop.Code != 0 || !bytes.Equal(r.output.Bytes(), want) {
		t.Errorf("%+v, printed %q", stop, r.output)
	}
}
