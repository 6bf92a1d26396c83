package system_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"testing"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/trace"
)

func open(t *testing.T, elf string, config system.Config) *system.System {
	t.Helper()
	loaded := testkit.Load(t, elf, board.Choice{})
	config.Image, config.Board = loaded.Image, loaded.Board
	return testkit.Start(t, config)
}

func mixed(t *testing.T, core string, flags ...string) string {
	source, err := os.ReadFile("testdata/mixed.c")
	if err != nil {
		t.Fatal(err)
	}
	return testkit.C(t, core, string(source), flags...)
}

const irqStart, irqPeriod = 777, 401

type recorder struct{ events []trace.Event }

func (r *recorder) Events(batch []trace.Event) { r.events = append(r.events, batch...) }

// ending is all that a run leaves behind.
type ending struct {
	reason   system.Reason
	code     int
	now      uint64
	counters trace.Counters
	regs     [cpu.FPSCR + 1]uint32
	ram      [2048]byte
}

func end(t *testing.T, s *system.System, stop system.Stop) ending {
	e := ending{reason: stop.Reason, code: stop.Code, now: s.Now(), counters: s.Counters()}
	for r := range e.regs {
		e.regs[r] = s.Reg(cpu.Reg(r))
	}
	if err := s.ReadMemory(0x20000000, e.ram[:]); err != nil {
		t.Fatal(err)
	}
	return e
}

func listen(t *testing.T, s *system.System, instructions bool) *recorder {
	symbol := func(name string) image.Symbol {
		sym, ok := s.Image().Lookup(name)
		if !ok {
			t.Fatalf("no symbol %s", name)
		}
		return sym
	}
	reads := []trace.Read{{Reg: 0}, {Reg: trace.Absolute, Offsets: []uint32{symbol("sum").Addr}}}
	for _, name := range []string{"leaf", "tail", "recursive", "critical", "PendSV_Handler", "soft"} {
		f := symbol(name)
		s.Mark(trace.Mark{Addr: f.Addr, End: f.Addr + f.Size, Reads: reads, Sync: name == "soft"})
	}
	s.Mark(trace.Mark{Addr: symbol("choose").Addr, Reads: reads})
	s.Mark(trace.Mark{Addr: symbol("critical").Addr + 4})
	s.Watch(trace.Watch{Addr: symbol("watched").Addr, Size: 4, Write: true})
	s.TraceMasks(true)
	s.TraceInstructions(instructions)
	r := &recorder{}
	s.Observe(r)
	return r
}

// Stepping defines the core. Each faster way must give the same run and the
// same events, and so must watching it or stopping it anywhere.
func TestEveryWayRunsAlike(t *testing.T) {
	for _, build := range [][]string{{"cortex-m3"}, {"cortex-m3", "-O0"}, {"cortex-m4f", "-Os"}, {"cortex-m0"}} {
		t.Run(fmt.Sprint(build), func(t *testing.T) {
			elf := mixed(t, build[0], build[1:]...)
			run := func(config system.Config, listening, instructions, chopped bool) (ending, []trace.Event) {
				s := open(t, elf, config)
				s.Inject(16+3, irqStart, irqPeriod)
				r := &recorder{}
				if listening {
					r = listen(t, s, instructions)
				}
				stop, random := system.Stop{Reason: system.Limit}, rand.New(rand.NewPCG(1, 2))
				for chopped && (stop.Reason == system.Limit || stop.Reason == system.Stepped) {
					s.Step()
					stop = s.Run(context.Background(), s.Now()+random.Uint64N(700))
				}
				return end(t, s, s.Run(context.Background(), clock.Never)), r.events
			}
			for _, instructions := range []bool{false, true} {
				want, wantEvents := run(system.Config{Stepwise: true}, true, instructions, false)
				if want.reason != system.Exited || want.code != 0 {
					t.Fatalf("the run ended for reason %d with code %d", want.reason, want.code)
				}
				checkStream(t, wantEvents, want, instructions)
				for _, way := range []struct {
					name               string
					config             system.Config
					listening, chopped bool
				}{
					{"replayed", system.Config{}, true, false},
					{"plain", system.Config{Plain: true}, true, false},
					{"chopped", system.Config{}, true, true},
					{"unwatched", system.Config{NoSkip: instructions}, false, false},
				} {
					got, events := run(way.config, way.listening, instructions, way.chopped)
					for i := 0; way.listening && i < len(wantEvents); i++ {
						if i == len(events) || events[i] != wantEvents[i] && !reflect.DeepEqual(events[i], wantEvents[i]) {
							t.Fatalf("%s: event %d is %+v, want %+v", way.name, i, events[min(i, len(events)-1)], wantEvents[i])
						}
					}
					if got != want {
						t.Errorf("%s: ended at %d with %+v %x, want %d with %+v %x", way.name, got.now, got.counters, got.regs, want.now, want.counters, want.regs)
					}
				}
			}
		})
	}
}

// checkStream checks that time never goes back and that every cycle has one owner.
func checkStream(t *testing.T, events []trace.Event, e ending, instructions bool) {
	t.Helper()
	var last, inInstructions uint64
	kinds := map[trace.Kind]int{}
	for i, event := range events {
		if event.Cycle < last {
			t.Fatalf("event %d, %+v, goes back from cycle %d", i, event, last)
		}
		last = event.Cycle
		// Only a late arrival, which is dated to the entry that it takes over, may be early.
		if event.Kind == trace.Pend && event.Num == 16+3 && (last-irqStart)%irqPeriod != 0 && events[i+1].Kind != trace.Enter {
			t.Errorf("IRQ 3 became pending at cycle %d, which is not when it was raised", last)
		}
		if kinds[event.Kind]++; event.Kind == trace.Instruction {
			inInstructions += uint64(event.Step.Cycles)
		}
	}
	for _, kind := range []trace.Kind{trace.Call, trace.Return, trace.Label, trace.Enter, trace.Resume, trace.Sleep, trace.Mask, trace.Access} {
		if kinds[kind] == 0 {
			t.Errorf("no event of kind %d", kind)
		}
	}
	c := e.counters
	if got := e.now - c.CPI - c.Exc - c.Sleep - c.LSU + c.Fold; got != c.Instructions {
		t.Errorf("the DWT identity gives %d instructions, want %d", got, c.Instructions)
	}
	if got := inInstructions + c.Exc + c.Sleep; instructions && got != e.now {
		t.Errorf("the events account for %d cycles of %d", got, e.now)
	}
}

func TestSnapshotsRunLikeAFreshMachine(t *testing.T) {
	elf := mixed(t, "cortex-m4f")
	finish := func(s *system.System, at uint64) ending {
		s.Inject(16+3, at, 0)
		return end(t, s, s.Run(context.Background(), clock.Never))
	}
	s := open(t, elf, system.Config{})
	s.Run(context.Background(), 20_000)
	early := s.Snapshot()
	s.Run(context.Background(), 60_000)
	late := s.Snapshot()
	for i, restore := range []func(){late, late, early, late, early} {
		at := 70_000 + 1111*uint64(i)
		restore()
		if finish(s, at) != finish(open(t, elf, system.Config{}), at) {
			t.Errorf("restore %d ends differently from a fresh run", i)
		}
	}
}

// A loop of one 2-cycle branch, for longer than could ever be run.
func TestIdleLoopsAreJumped(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `int main(void) { NVIC_ISER = 1; for (;;) {} }`)
	const long = 1 << 36
	s := open(t, elf, system.Config{})
	s.Inject(16, 2*long, 0)
	s.Run(context.Background(), 1000)
	from, before := s.Now(), s.Counters().Instructions
	if stop := s.Run(context.Background(), from+long); stop.Reason != system.Limit || s.Counters().Instructions-before != long/2 {
		t.Errorf("stopped for reason %d after %d turns, want %d", stop.Reason, s.Counters().Instructions-before, long/2)
	}
}

func TestHangsEndTheSameHoweverWatched(t *testing.T) {
	const tick = "SYST_RVR = 999; SYST_CSR = 7;"
	for _, test := range []struct {
		name, body string
		want       system.Reason
		fault      string
	}{
		{"loop", "for (;;) {}", system.Spinning, ""},
		{"masked loop", tick + `__asm__("cpsid i"); for (;;) {}`, system.Spinning, ""},
		{"fault handler under a tick", tick + "REG(0x70000000) = 1;", system.Spinning, "PRECISERR"},
		{"sleep", `__asm__("wfi");`, system.Asleep, ""},
		{"unknown register", "while (!REG(0x50001234)) {}", system.Polling, ""},
		{"fault with faults masked", `__asm__("cpsid f; udf 0");`, system.Lockup, "UNDEFINSTR"},
		{"breakpoint", `__asm__("bkpt 1");`, system.Trapped, ""},
		{"loop that counts", "for (volatile int i = 0;; i++) {}", system.Limit, ""},
		{"loop that a tick could end", tick + "for (;;) {}", system.Limit, ""},
	} {
		t.Run(test.name, func(t *testing.T) {
			elf := testkit.C(t, "cortex-m3", "void SysTick_Handler(void) {} int main(void) {"+test.body+"return 0; }")
			fast, slow := open(t, elf, system.Config{}), open(t, elf, system.Config{Stepwise: true})
			stop := fast.Run(context.Background(), 200_000)
			if stop.Reason != test.want || (stop.Fault != nil) != (test.fault != "") || stop.Fault != nil && stop.Fault.Status != test.fault {
				t.Errorf("stopped with %+v, want reason %d and fault %q", stop, test.want, test.fault)
			}
			if end(t, fast, stop) != end(t, slow, slow.Run(context.Background(), 200_000)) {
				t.Errorf("stopped at cycle %d, but stepwise at %d", fast.Now(), slow.Now())
			}
		})
	}
}

func TestOutputMatchesQEMU(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `int main(void) { uint32_t x = 1; for (int i = 1; i < 999; i++) x = x * 31 + x / i; print_hex(x); return 3; }`)
	var out bytes.Buffer
	stop := open(t, elf, system.Config{Stdout: &out}).Run(context.Background(), clock.Never)
	if want, code := testkit.QEMU(t, elf); out.String() != want || stop.Code != code {
		t.Errorf("printed %q and exited %d, want %q and %d", out.String(), stop.Code, want, code)
	}
}
