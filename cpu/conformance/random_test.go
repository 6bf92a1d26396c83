package conformance

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

var seeds = flag.Int("seeds", 40, "random programs for each core or board")

// Where the random programs keep their data and their code.
const (
	ram     = 0x20000000
	stream  = 0x20008000
	ramUsed = 0x9000
	overAXI = 0x400000 // from RAM to its alias, which a Cortex-M7 does not have as a TCM
)

// agree runs both machines for some cycles, in the same random slices. Neither
// may overrun a limit or fail, and they must stay in the same state.
func agree(t *testing.T, pair [2]rig, rng *rand.Rand, cycles uint64) (stop system.Stop) {
	t.Helper()
	restore := [2]func(){pair[0].Snapshot(), pair[1].Snapshot()}
	begin := pair[0].Now()
	for stop.Reason = system.Limit; stop.Reason == system.Limit && pair[0].Now() < begin+cycles; {
		limit := pair[0].Now() + 1 + rng.Uint64N(2000)
		var difference string
		if stop, difference = compare(t, pair, limit); difference != "" {
			t.Fatal(difference, divergence(t, pair, restore, begin, limit))
		}
	}
	return stop
}

func compare(t *testing.T, pair [2]rig, limit uint64) (stop system.Stop, difference string) {
	stop = pair[0].Run(t.Context(), limit)
	if stop.Reason == system.Spinning || stop.Reason == system.Polling {
		limit = pair[0].Now() // only a shortcut can tell
	}
	reference := pair[1].Run(t.Context(), limit)
	state := func(r rig) string {
		memory := make([]byte, ramUsed)
		_ = r.ReadMemory(ram, memory) // as much as the board has
		return fmt.Sprintf("cycle %d %+v\n%08x control %x RAM %x output %.40q", r.Now(), r.Counters(), r.registers(),
			r.Reg(cpu.CONTROL), crc32.ChecksumIEEE(memory), r.output)
	}
	switch {
	case crossed(stop) && stop.Detail == reference.Detail && pair[0].Now() == pair[1].Now():
	case stop.Reason == system.Failed || reference.Reason == system.Failed || pair[0].Now() > limit+1000:
		difference = fmt.Sprintf("at cycle %d of %d: %+v; stepwise %+v", pair[0].Now(), limit, stop, reference)
	case reference.Reason == system.Spinning || reference.Reason == system.Polling:
		stop = reference
	case state(pair[0]) != state(pair[1]):
		difference = fmt.Sprintf("cached (%v): %s\nstepwise (%v): %s", stop.Reason, state(pair[0]), reference.Reason, state(pair[1]))
	}
	return stop, difference
}

func crossed(stop system.Stop) bool {
	return stop.Reason == system.Failed && strings.Contains(stop.Detail, "TrustZone")
}

// divergence lists the instructions that lead up to the first difference.
func divergence(t *testing.T, pair [2]rig, restore [2]func(), begin, end uint64) string {
	rewind := func() {
		for i, r := range pair {
			restore[i]()
			r.output.Reset()
		}
	}
	first := begin + uint64(sort.Search(int(end-begin), func(n int) bool {
		rewind()
		_, difference := compare(t, pair, begin+uint64(n))
		return difference != ""
	}))
	rewind()
	machine, listing := pair[1], fmt.Sprintf("\nfirst differs at cycle %d, after:", first)
	for stop := machine.Run(t.Context(), max(first, 40)-40); machine.Now() < first && (stop.Reason == system.Limit || stop.Reason == system.Stepped); stop = machine.Step() {
		var code [4]byte
		pc := machine.Reg(15)
		_ = machine.ReadMemory(pc, code[:]) // the PC may be anywhere
		bits, size := uint32(binary.LittleEndian.Uint16(code[:])), uint8(2)
		if thumb.Wide(uint16(bits)) {
			bits, size = bits<<16|uint32(binary.LittleEndian.Uint16(code[2:])), 4
		}
		listing += fmt.Sprintf("\n%6d %08x %-32s r0-r7 %x", machine.Now(), pc, system.Disassemble(pc, bits, size), new(machine.registers())[:8])
	}
	return listing
}

// eachSeed gives body both machines, as they were at the start, for each seed.
func eachSeed(t *testing.T, pair [2]rig, body func(t *testing.T, rng *rand.Rand)) {
	restore := [2]func(){pair[0].Snapshot(), pair[1].Snapshot()}
	all := []uint64{100, 222, 562, 583, 631} // these streams overwrite the code just ahead of them
	for seed := range uint64(*seeds) {
		if !slices.Contains(all[:5], seed) {
			all = append(all, seed)
		}
	}
	for _, seed := range all {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			for i, r := range pair {
				restore[i]()
				r.output.Reset()
			}
			body(t, rand.New(rand.NewPCG(seed, 1)))
		})
	}
}

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// value is most often an address that leads somewhere, or a boundary.
func value(rng *rand.Rand) uint32 {
	near := rng.Uint32N(256) &^ oneOf[uint32](rng, 3, 3, 3, 0)
	return near + oneOf(rng, ram+0x1000, ram+0x1000, ram+0x2000, ram+overAXI+0x2000, 0, 0, stream, 0x22020000, 0x203FFF80,
		0x40000000, 0xE000E000, 0xE0001000, 0xFFFFFF00, rng.Uint32())
}

// instructions are random bits, but for most of those that would only fault
// or leave the stream.
func instructions(rng *rand.Rand, set thumb.Set, size int) []byte {
	var code []byte
	for len(code) < size {
		hw1, hw2 := uint16(rng.Uint32()), uint16(rng.Uint32())
		switch rng.IntN(16) {
		case 0, 1, 2, 3, 4:
			hw1 |= 0xE800
		case 5:
			hw1 = 0xBF00 | hw1&0xFF // IT and the hints
		}
		in := thumb.Decode(set, 0, hw1, hw2)
		if hw1>>8 == 0xBE || disruptive(in) && rng.IntN(30) > 0 {
			continue
		}
		if code = append(code, byte(hw1), byte(hw1>>8)); thumb.Wide(hw1) {
			code = append(code, byte(hw2), byte(hw2>>8))
		}
	}
	return code[:size]
}

func disruptive(in thumb.Inst) bool { return in.Op == thumb.Undefined || in.Writes&(1<<13|1<<15) != 0 }

func TestRandomInstructions(t *testing.T) {
	for _, core := range cores {
		t.Run(core, func(t *testing.T) {
			entry := uint32(stream)
			if core == "cortex-m7" {
				entry += overAXI
			}
			path := testkit.Asm(t, core, source(t, "survivor.S"), fmt.Sprint("-DSTREAM=", entry), "-Wl,--defsym=__code=0,--defsym=__ram=0x20000000")
			pair := both(t, testkit.Load(t, path, board.Choice{Board: "mps2-an385", CPU: core}))
			pair[0].runTo("go")
			pair[1].runTo("go")
			survived := 0
			eachSeed(t, pair, func(t *testing.T, rng *rand.Rand) {
				code, data := instructions(rng, pair[0].Core().Set, 1024), make([]uint32, 0x900)
				for i := range data {
					data[i] = value(rng)
				}
				for _, r := range pair {
					must(t, r.WriteMemory(stream, code))
					r.poke(ram+0x100, data...)
					for i := range cpu.Reg(13) {
						r.SetReg(i, data[i])
					}
					r.SetReg(14, entry|1)
				}
				if agree(t, pair, rng, 10_000).Reason == system.Limit {
					survived++
				}
			})
			if survived == 0 && !t.Failed() {
				t.Error("every stream ended early, so little was tested")
			}
		})
	}
}

// obeyer makes the accesses and semihosting calls that a table at 0x20001000
// lists, and goes on after any fault.
const obeyer = `
	static struct { uint32_t op, a, b; } *volatile next = (void *)0x20001000;
	static NOINLINE void obey(void) {
		for (;;) {
			uint32_t op = next->op, a = next->a, b = next->b;
			volatile uint32_t *result = &next++->b;
			switch (op) {
			case 0: testfw_exit(0);
			case 1: REG(a) = b; break;
			case 2: REG8(a) = b; break;
			case 3: *(volatile uint16_t *)a = b; break;
			case 4: *result = REG(a); break;
			case 5: *result = REG8(a); break;
			default: *result = semihost(a, (void *)b);
			}
		}
	}
	void carry_on(uint32_t *frame) { frame[6] = (uint32_t)obey & ~1, frame[7] = 1 << 24; }
	__attribute__((naked)) void HardFault_Handler(void) { __asm__("mov r0, sp; b carry_on"); }
	void SysTick_Handler(void) { SYST_CSR = 0; }
	void PendSV_Handler(void) {}
	void NMI_Handler(void) {}
	int main(void) { obey(); }`

func TestRandomRegisterWrites(t *testing.T) {
	for _, name := range board.Names() {
		t.Run(name, func(t *testing.T) {
			c := load(t, testkit.C(t, "cortex-m3", obeyer, "-Wl,--defsym=__stack_top=0x20001000"), "cortex-m3")
			var err error
			c.Board, err = board.Select(c.Image, board.Choice{Board: name})
			must(t, err)
			pair := both(t, c)
			blocks := []uint32{0xE0000000, 0xE0000E00, 0xE0001000, 0xE000E000, 0xE000E100, 0xE000E200, 0xE000E400,
				0xE000ED00, 0xE000ED80, 0xE000EDC0, 0xE000EF00, 0xE0040000, 0x42000000, 0x5FFFFFC0}
			for _, d := range pair[0].Attached().Devices {
				blocks = append(blocks, d.Base)
			}
			eachSeed(t, pair, func(t *testing.T, rng *rand.Rand) {
				few := []uint32{oneOf(rng, blocks...), oneOf(rng, blocks...), oneOf(rng, blocks...)}
				var table []uint32
				for range 300 {
					addr := oneOf(rng, few...) + rng.Uint32N(0x60)&^oneOf[uint32](rng, 3, 3, 3, 0)
					table = append(table, oneOf[uint32](rng, 1, 1, 1, 1, 2, 3, 4, 4, 5), addr,
						oneOf(rng, 0, 1, rng.Uint32N(256), 1<<rng.IntN(32), rng.Uint32(), 0xFFFFFFFF))
				}
				for _, r := range pair {
					r.poke(ram+0x1000, table...)
				}
				agree(t, pair, rng, 20_000)
			})
		})
	}
}

func TestRandomSemihostingStaysInItsFolder(t *testing.T) {
	const blocks, names, buffer = ram + 0x3000, ram + 0x5000, ram + 0x6000
	config := load(t, testkit.C(t, "cortex-m3", obeyer), "cortex-m3")
	outside := t.TempDir()
	canary := filepath.Join(outside, "canary")
	must(t, os.WriteFile(canary, []byte("alive"), 0o600))
	config.Dir = filepath.Join(outside, "folder")
	must(t, os.Mkdir(config.Dir, 0o700))
	must(t, os.Symlink("../canary", filepath.Join(config.Dir, "link")))
	machine := start(t, config)
	restore := machine.Snapshot()
	texts := []string{"a", "b", "link", "../canary", "../new", "a/../../canary", ":tt", ":semihosting-features", ".", ""}
	for seed := range uint64(*seeds) {
		rng := rand.New(rand.NewPCG(seed, 2))
		restore()
		for i, text := range texts {
			must(t, machine.WriteMemory(names+32*uint32(i), []byte(text)))
		}
		name := func() (addr, length uint32) {
			i := rng.IntN(len(texts))
			return names + 32*uint32(i), uint32(len(texts[i]))
		}
		number := func() uint32 {
			return oneOf(rng, rng.Uint32N(12), rng.Uint32N(12), 300, 0x70000000, 0x7FFFFFFF, 0xFFFFFFFF)
		}
		for i := range uint32(300) {
			op := oneOf(rng, 1, 1, 1, 2, 5, 5, 6, 0x0A, 0x0E, 0x0F, rng.Uint32N(0x18), 0x30+rng.Uint32N(3), rng.Uint32()|0x100)
			block := []uint32{number(), oneOf[uint32](rng, buffer, buffer, 0x70000000, 0xFFFFFFF0), number(), number()}
			switch addr, length := name(); op {
			case 1: // SYS_OPEN
				block = []uint32{addr, number(), oneOf(rng, length, length, length, 0xFFFFFFFF)}
			case 0x0E, 0x0F, 0x12: // SYS_REMOVE, SYS_RENAME, SYS_SYSTEM
				other, otherLength := name()
				block = []uint32{addr, length, other, otherLength}
			case 0x0D, 0x15, 0x16: // these write where the first word points
				block[0] = block[1]
			}
			machine.poke(blocks+16*i, block...)
			machine.poke(ram+0x1000+12*i, 6, op, oneOf(rng, blocks+16*i, blocks+16*i, blocks+16*i, 0x70000000, 0xFFFFFFFE))
		}
		if stop := machine.Run(t.Context(), 1e6); stop.Reason != system.Exited || stop.Code != 0 {
			t.Fatalf("seed %d: %+v", seed, stop)
		}
		text, _ := os.ReadFile(canary)
		entries, _ := os.ReadDir(outside)
		if string(text) != "alive" || len(entries) != 2 || bytes.Contains(machine.peek(buffer, 512), text) {
			t.Fatalf("seed %d reached outside its folder, which now holds %v, the canary %q", seed, entries, text)
		}
	}
}
