package unicorn

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/rtosemu/rtosemu/cpu/internal/thumb"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/trace"
)

// The tricks rest on more than Unicorn promises, so a short program that needs
// each of them is run before any firmware is.

// Where the program and its data are, in a memory of two pages.
const (
	testStart   = 0x1000
	testLiteral = 0xC0FFEE // what the substitute loads; memory has something else
	testData    = testStart + pageSize
	testEnd     = testStart + 0x18
)

var testProgram = []uint16{
	0x2005, // 00 movs r0, #5
	0x6008, // 02 str r0, [r1]        a hook site with a substitute
	0x4A05, // 04 ldr r2, [pc, #20]   a substitute
	0x3201, // 06 adds r2, #1
	0x2805, // 08 cmp r0, #5
	0xBF0C, // 0a ite eq
	0x604A, // 0c streq r2, [r1, #4]  passes, and goes to the protection hook
	0x2001, // 0e movne r0, #1        does not pass
	0x3002, // 10 adds r0, #2
	0x3004, // 12 adds r0, #4         a hook site
	0xE000, // 14 b 18
	0xBE00, // 16 bkpt
	0x3008, // 18 adds r0, #8         the run stops before it
	0xBE00, // 1a bkpt
	0, 0,
}

// selfTest is a Host that gives every edge a record of its address and r0.
type selfTest struct {
	engine *Engine
	nodes  int
	passed uint16
}

func (t *selfTest) Plan(addr uint32) []PatchSite {
	if addr != testStart {
		return nil
	}
	at := func(offset uint32) *thumb.Inst {
		return new(thumb.Decode(thumb.V7M, testStart+offset, testProgram[offset/2], 0))
	}
	return []PatchSite{
		{Inst: at(0x02), Hook: true, Substitute: true},
		{Inst: at(0x04), Substitute: true, Literal: testLiteral},
		{Inst: at(0x0c), Hook: true},
		{Inst: at(0x0e), Hook: true},
		{Inst: at(0x12), Hook: true},
	}
}

func (t *selfTest) Link(key EdgeKey) {
	t.nodes++
	t.passed |= key.Passed
	t.engine.AddEdge(&EdgeSpec{
		Key: key, To: t.engine.NewNode(t.nodes, 0, testStart+0x0c, 4), SideExit: key.Addr == testEnd,
		Behind: &LogRecord{ID: key.Addr - testStart, Reads: []trace.Read{{Reg: 0}}},
	}).Log()
}

// passes runs the program twice: as it is translated and linked, and from the caches.
func (t *selfTest) passes(memory *bus.Memory) bool {
	// For each hook its offset, and r0 there.
	wantHooks, loaded := []uint32{0x00, 0, 0x02, 5, 0x12, 7, 0x18, 11}, uint32(testLiteral)
	if t.engine.Plain() {
		wantHooks, loaded = []uint32{0x00, 0, 0x02, 5, 0x04, 5, 0x06, 5, 0x08, 5, 0x0a, 5, 0x10, 5, 0x12, 7, 0x14, 11, 0x18, 11}, 0
	}
	const data, flagsClear = testData - testStart, 0
	entry, regs := t.engine.NewNode(0, 0, 0, 0), t.engine.Regs
	for range 2 {
		clear(memory.Data[data:])
		clear(memory.Dirty)
		*regs = Registers{1: testData, thumb.PC: testStart}
		run := Run{From: entry, Deadline: math.MaxUint64, Pause: math.MaxUint64}
		t.engine.Run(&run)
		var hooks []uint32
		for record := range slices.Chunk(run.Log, 4) {
			hooks = append(hooks, record[0], record[3])
		}
		if run.Reason != SideExit || !slices.Equal(hooks, wantHooks) || t.passed != 1<<(0x0c/2) ||
			*regs != (Registers{0: 11, 1: testData, 2: loaded + 1, thumb.PC: testEnd, APSR: flagsClear}) ||
			memory.Load(data, 4) != 5 || memory.Load(data+4, 4) != loaded+1 || memory.Dirty[1] == 0 {
			return false
		}
	}
	return true
}

// runSelfTest reports whether an engine, plain or with its tricks, runs the program correctly.
func runSelfTest(plain bool) (bool, error) {
	memory, err := bus.NewMemory(2*pageSize, 0)
	if err != nil {
		return false, err
	}
	defer memory.Close()
	for i, halfword := range testProgram {
		binary.LittleEndian.PutUint16(memory.Data[2*i:], halfword)
	}
	region := &bus.Region{First: testStart, Last: testStart + 2*pageSize - 1, Base: testStart, Memory: memory}
	engine, err := newEngine(Config{Regions: []*bus.Region{region}, Set: thumb.V7M, Plain: plain})
	if err != nil {
		return false, err
	}
	defer engine.Close()
	test := &selfTest{engine: engine}
	engine.SetHost(test)
	if err := engine.Map(region); err != nil {
		return false, err
	}
	return engine.Plain() == plain && test.passes(memory), nil
}

// verdict is kept once there is one; a test that could not be run gives none.
var verdict struct {
	sync.Mutex
	known, tricksWork bool
}

// tricksWork reports whether the tricks work with this library. It is an error if the plain way fails too.
func tricksWork() (bool, error) {
	verdict.Lock()
	defer verdict.Unlock()
	if verdict.known {
		return verdict.tricksWork, nil
	}
	for _, plain := range []bool{false, true} {
		passed, err := runSelfTest(plain)
		if err != nil {
			return false, err
		}
		if passed {
			verdict.known, verdict.tricksWork = true, !plain
			return !plain, nil
		}
	}
	return false, fmt.Errorf("%s failed rtosemu's self-test, so no count could be trusted; build rtosemu with Unicorn 2.0.1 or 2.1.4", Version())
}
