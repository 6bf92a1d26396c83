package system_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/bus"
	"github.com/rtosemu/rtosemu/internal/bus/clock"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// The caches are small, so that short programs both hit and miss.
var cachedFlashes = map[string]board.Memory{
	"split": {Wait: 5, Line: 16, Prefetch: true, Accelerator: bus.Accelerator{
		SeparatePorts: true, Code: bus.Cache{Lines: 32, Ways: 32, Line: 16}, Data: bus.Cache{Lines: 2, Ways: 2, Line: 16},
	}},
	"unified": {Wait: 2, Line: 16, Accelerator: bus.Accelerator{
		Unified: true, SharedBuffer: true, JumpWait: 1, Code: bus.Cache{Lines: 64, Ways: 4, Line: 8, Random: true},
	}},
	"two lines": {Wait: 2, Line: 8, Prefetch: true, Accelerator: bus.Accelerator{MissWait: 1, Code: bus.Cache{Lines: 2, Ways: 2, Line: 32}}},
}

// openCached starts a machine whose code memory is a flash with its caches on.
func openCached(t *testing.T, elf string, flash board.Memory, config system.Config) *system.System {
	t.Helper()
	loaded := testkit.Load(t, elf, board.Choice{})
	config.Image, config.Board = loaded.Image, loaded.Board
	for i := range config.Board.Memories {
		if m := &config.Board.Memories[i]; m.Base == 0 {
			m.Wait, m.Line, m.Prefetch, m.Accelerator, m.CachesOn, m.Writable = flash.Wait, flash.Line, flash.Prefetch, flash.Accelerator, true, false
		}
	}
	return testkit.Start(t, config)
}

func TestEveryWayRunsAlikeWithCaches(t *testing.T) {
	for _, test := range [][2]string{{"split", "cortex-m4f"}, {"unified", "cortex-m3"}, {"two lines", "cortex-m0"}} {
		t.Run(test[0], func(t *testing.T) {
			elf := mixed(t, test[1])
			start := func(config system.Config) *system.System {
				s := openCached(t, elf, cachedFlashes[test[0]], config)
				s.Inject(16+3, irqStart, 3*irqPeriod)
				return s
			}
			finish := func(s *system.System) ending { return end(t, s, s.Run(t.Context(), clock.Never)) }
			stepped := start(system.Config{Stepwise: true})
			wantEvents := listen(t, stepped, true)
			want := finish(stepped)
			if want.reason != system.Exited || want.code != 0 || want.counters.Flash == 0 {
				t.Fatalf("the run ended for reason %d with code %d and %+v", want.reason, want.code, want.counters)
			}
			checkStream(t, wantEvents.events, want, true)
			expect := func(way string, got ending) {
				if got != want {
					t.Errorf("%s: ended at %d with %+v, want %d with %+v", way, got.now, got.counters, want.now, want.counters)
				}
			}
			expect("plain", finish(start(system.Config{Plain: true})))
			watched := start(system.Config{})
			events := listen(t, watched, true)
			if expect("watched", finish(watched)); !reflect.DeepEqual(events, wantEvents) {
				t.Error("the replay's events differ from the steps'")
			}

			chopped, random := start(system.Config{}), rand.New(rand.NewPCG(1, 2))
			for chopped.Now() < want.now/2 {
				chopped.Step()
				chopped.Run(t.Context(), chopped.Now()+random.Uint64N(700))
			}
			restore := chopped.Snapshot()
			expect("chopped", finish(chopped))
			restore()
			expect("restored", finish(chopped))
		})
	}
}

// The loop is longer than the smallest cache, so that every turn fills lines.
func TestIdleLoopsAreJumpedWithCaches(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `int main(void) { NVIC_ISER = 1; for (;;) __asm__ volatile(".rept 3\n b 1f\n .space 62\n1:\n .endr"); }`)
	for name, flash := range cachedFlashes {
		t.Run(name, func(t *testing.T) {
			const short, long = 100_000, 1 << 36
			skipping, running := openCached(t, elf, flash, system.Config{}), openCached(t, elf, flash, system.Config{NoSkip: true})
			skipping.Inject(16, 2*long, 0)
			running.Inject(16, 2*long, 0)
			if got, want := end(t, skipping, skipping.Run(t.Context(), short)), end(t, running, running.Run(t.Context(), short)); got != want {
				t.Errorf("ended at %d with %+v, want %d with %+v", got.now, got.counters, want.now, want.counters)
			}
			if stop := skipping.Run(t.Context(), long); stop.Reason != system.Limit {
				t.Errorf("stopped for reason %d", stop.Reason)
			}
		})
	}
}

// A loop reads one word from each of some lines of a table in flash. With LRU
// replacement all reads hit if the lines fit, and none does if there is one more.
func TestDataCacheCapacity(t *testing.T) {
	const wait, turns = 5, 100
	flash := board.Memory{Wait: wait, Line: 16, Accelerator: bus.Accelerator{
		SeparatePorts: true, Code: bus.Cache{Lines: 64, Ways: 64, Line: 16}, Data: bus.Cache{Lines: 8, Ways: 8, Line: 16},
	}}
	for lines, missesInTurn := range map[uint64]uint64{8: 0, 9: 9} {
		elf := testkit.Asm(t, "cortex-m3", fmt.Sprintf(`
func main
	movs r1, #0
1:	adds r0, r1, #0
	.rept %d; ldr r2, [r0]; adds r0, #16; adds r3, #1; .endr
	b 1b
endfunc main`, lines))
		s := openCached(t, elf, flash, system.Config{})
		s.Run(t.Context(), 5000)
		// A load takes 2, each sum 1 and the branch 2; the first load waits 1 for its address.
		turn := 1 + 1 + 4*lines + 2 + wait*missesInTurn
		from, before := s.Now(), s.Counters()
		s.Run(t.Context(), from+turns*turn)
		after := s.Counters()
		if got, want := after.Instructions-before.Instructions, turns*(2+3*lines); got != want || after.Flash-before.Flash != turns*wait*missesInTurn {
			t.Errorf("%d lines: %d instructions waited %d cycles, want %d and %d", lines, got, after.Flash-before.Flash, want, turns*wait*missesInTurn)
		}
	}
}
