package system_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/board"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func program(t *testing.T, name, core string, flags ...string) string {
	source, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return testkit.C(t, core, string(source), flags...)
}

func TestNRF52ReachesMemory(t *testing.T) {
	var out strings.Builder
	config := testkit.Load(t, program(t, "nrf52.c", "cortex-m4", "-Wl,--defsym=__stack_top=0x20008000"), board.Choice{Board: "nRF52840"})
	config.Stdin, config.Stdout = strings.NewReader("xyz"), &out
	s := testkit.Start(t, config)
	convert, err := s.Attached().ADC("saadc")
	if err != nil {
		t.Fatal(err)
	}
	convert([]uint32{100, 200})
	if stop := s.Run(t.Context(), 10_000_000); stop.Reason != system.Exited || stop.Code != 0 || out.String() != "abc\nxyc\n" {
		t.Errorf("%+v, printed %q", stop, out.String())
	}
	if resets := s.Attached().Resets(); len(resets) != 0 {
		t.Errorf("the reset that applies the UICR was counted: %v", resets)
	}
}

func TestRTT(t *testing.T) {
	const line, want = "abcdefghij\n", "\x00\xffABCDEFGHIJ"
	elf := program(t, "rtt.c", "cortex-m3")
	start := func(config system.Config, out *strings.Builder) *system.System {
		config.Stdout = out
		return open(t, elf, config)
	}
	finish := func(how string, s *system.System, out *strings.Builder, stride uint64) uint64 {
		stop := s.Run(t.Context(), s.Now()+stride)
		for stop.Reason == system.Limit && s.Now() < 1_000_000 {
			stop = s.Run(t.Context(), s.Now()+stride)
		}
		if stop.Reason != system.Exited || out.String() != want || !slices.Contains(s.Notes(), "RTT channel 1 was drained, and is not shown") {
			t.Errorf("%s: %+v, printed %q, notes %q", how, stop, out.String(), s.Notes())
		}
		return s.Now()
	}
	var out strings.Builder
	cycles := finish("typed", start(system.Config{Stdin: strings.NewReader(line)}, &out), &out, 1_000_000)

	out.Reset()
	s := start(system.Config{Stdin: strings.NewReader(line), Stepwise: true}, &out)
	s.TraceInstructions(true)
	restore := s.Snapshot()
	for _, how := range []string{"watched and paused", "restored"} {
		if got := finish(how, s, &out, 7); got != cycles {
			t.Errorf("%s: %d cycles, not %d", how, got, cycles)
		}
		out.Reset()
		restore()
	}

	s = start(system.Config{}, &out)
	s.Run(t.Context(), 5000)
	send, err := s.RTT()
	if err != nil {
		t.Fatal(err)
	}
	send([]byte(line))
	finish("queued", s, &out, 1_000_000)
}

func TestRTTWithoutSymbols(t *testing.T) {
	var out strings.Builder
	config := testkit.Load(t, program(t, "rtt.c", "cortex-m3"), board.Choice{})
	config.Image = &image.Image{Segments: config.Image.Segments}
	config.Stdin, config.Stdout = strings.NewReader("abcdefghij\n"), &out
	// What is written before the reset may be lost, if no search falls so early.
	if stop := testkit.Start(t, config).Run(t.Context(), 1_000_000); stop.Reason != system.Exited || strings.TrimPrefix(out.String(), "\x00\xff") != "ABCDEFGHIJ" {
		t.Errorf("%+v, printed %q", stop, out.String())
	}
}

func TestClockFollowsSystemCoreClock(t *testing.T) {
	elf := testkit.C(t, "cortex-m4", `
		volatile uint32_t SystemCoreClock = 12000000;
		int main(void) { SystemCoreClock = 96000000; SYST_RVR = 95999; SystemCoreClock = 5; SYST_CSR = 5; return 0; }`)
	for choice, want := range map[board.Choice]uint64{{Board: "LPC54628"}: 96e6, {Board: "generic", ClockHz: 1e6}: 1e6, {}: 25e6} {
		s := testkit.Start(t, testkit.Load(t, elf, choice))
		if s.Run(t.Context(), 100_000); s.ClockHz() != want {
			t.Errorf("%+v: %d Hz, want %d", choice, s.ClockHz(), want)
		}
	}
}
