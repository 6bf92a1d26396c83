package capture

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/image"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/trace"
)

type buffer struct{ bytes.Buffer }

func (*buffer) Flush() error { return nil }

func traced(t *testing.T, run session.Options, o Options) (*buffer, *report.Report) {
	t.Helper()
	out := new(buffer)
	r, err := Run(t.Context(), testkit.Open(t, run), out, o)
	if err != nil {
		t.Fatal(err)
	}
	return out, r
}

// line has the fields of a JSON line that these tests look at.
type line struct {
	Event, Context, Name, Place, By, Holder, Object, Kind, Path string
	Cycle, Cycles, Value                                        uint64
	Comparator, Port, Priority, Depth, Size                     int
	Counters                                                    []string
	Asleep, Write                                               bool
}

func parse(t *testing.T, out *buffer) (all []line) {
	t.Helper()
	for s := bufio.NewScanner(out); s.Scan(); {
		var l line
		if err := json.Unmarshal(s.Bytes(), &l); err != nil {
			t.Fatalf("%v in %s", err, s.Bytes())
		}
		if len(all) > 0 && l.Cycle < all[len(all)-1].Cycle {
			t.Fatalf("time goes back at %s", s.Bytes())
		}
		all = append(all, l)
	}
	return all
}

func events(t *testing.T, elf string, o Options) []line {
	t.Helper()
	o.Format = "jsonl"
	out, r := traced(t, session.Options{Firmware: elf}, o)
	if r.Stop.Code != 0 {
		t.Fatalf("the firmware stopped with %+v", r.Stop)
	}
	return parse(t, out)
}

// overTheWire is events by way of an SWO stream.
func overTheWire(t *testing.T, elf string, o Options) []line {
	t.Helper()
	o.Format = "swo"
	stream, _ := traced(t, session.Options{Firmware: elf}, o)
	img, err := image.Load(elf, image.Options{})
	if err != nil {
		t.Fatal(err)
	}
	out := new(buffer)
	if notes, err := Decode(t.Context(), "stream", stream, out, img, Options{Format: "jsonl"}); err != nil || notes != nil {
		t.Fatal(notes, err)
	}
	return parse(t, out)
}

// show describes each line of the given events.
func show(all []line, describe func(line) any, kinds ...string) string {
	var parts []string
	for _, l := range all {
		if slices.Contains(kinds, l.Event) {
			parts = append(parts, fmt.Sprint(describe(l)))
		}
	}
	return strings.Join(parts, ", ")
}

func same(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want || got == "" {
		t.Errorf("%s:\n got %s\nwant %s", what, got, want)
	}
}

func TestTracingChangesNoCount(t *testing.T) {
	for _, run := range []session.Options{
		{Firmware: testkit.Inversion(t)},
		{Firmware: testkit.PingPong(t), For: "60000cycles", IRQs: []string{"systick@20001/977"}},
	} {
		want := testkit.JSON(t, testkit.Run(t, run))
		for _, name := range slices.Sorted(maps.Keys(formats)) {
			o := Options{Format: name, Watches: []string{"rtos_kernel:rw"}, Filter: record.Filter{Instructions: formats[name].steps}}
			if formats[name].view != record.Tracks {
				o.Sample, o.Counters = 97, true
			}
			first, r := traced(t, run, o)
			if !bytes.Equal(testkit.JSON(t, r), want) {
				t.Errorf("a %s trace changed the report", name)
			}
			if second, _ := traced(t, run, o); !bytes.Equal(first.Bytes(), second.Bytes()) {
				t.Errorf("two %s traces differ", name)
			}
		}
	}
}

func TestTheStoryOfAnInversion(t *testing.T) {
	all := events(t, testkit.Inversion(t), Options{Watches: []string{"steered"}})
	same(t, "inversion", show(all, func(l line) any { return l.Context + " " + l.Object + " " + l.Holder }, "inversion"), "control bus weather")
	same(t, "depths", show(all, func(l line) any { return l.Depth }, "depth"), "1, 2, 3, 2, 1, 0")
	same(t, "watched", show(all, func(l line) any { return fmt.Sprint(l.Context, " ", l.Name, "=", l.Value) }, "watch"),
		"main steered=0, control steered=10, control steered=20, control steered=30")
	same(t, "wakes", show(all, func(l line) any { return l.By + ">" + l.Context }, "wake"),
		"SysTick>weather, SysTick>control, SysTick>radio, weather>control, SysTick>control")
	if show(all, func(l line) any { return l.Place }, "mask") == "" {
		t.Error("no masks")
	}
	all = events(t, testkit.Inheritance(t), Options{})
	same(t, "priorities", show(all, func(l line) any { return fmt.Sprint(l.Context, l.Priority) }, "priority", "inversion"), "weather3, weather1")
}

func TestTheWireAgreesWithTheLog(t *testing.T) {
	elf, o := testkit.Inversion(t), Options{Watches: []string{"steered"}, Sample: 64, Counters: true}
	describe := func(l line) any {
		if l.Event == "watch" {
			l.Name = ""
		} else if l.Event != "sample" {
			l.Place = ""
		}
		return fmt.Sprint(l.Cycle, l.Event, l.Name, l.Place, l.Value, l.Asleep, l.Counters)
	}
	kinds := []string{"enter", "exit", "resume", "watch", "sample", "wrap"}
	same(t, "events", show(overTheWire(t, elf, o), describe, kinds...), show(events(t, elf, o), describe, kinds...))
}

func TestWrapsAndSamplesAddUpToTheCounters(t *testing.T) {
	s := testkit.Open(t, session.Options{Firmware: testkit.Inversion(t)})
	out := new(buffer)
	r, err := Run(t.Context(), s, out, Options{Format: "jsonl", Counters: true, Sample: 1})
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]uint64{"FOLDCNT": 0}
	for _, l := range parse(t, out) {
		for _, name := range l.Counters {
			got[name]++
		}
		if l.Event == "sample" {
			got[fmt.Sprint("asleep ", l.Asleep)]++
		}
	}
	c := s.System().Counters()
	want := map[string]uint64{
		"CPICNT": c.CPI / 256, "EXCCNT": c.Exc / 256, "SLEEPCNT": c.Sleep / 256, "LSUCNT": c.LSU / 256, "FOLDCNT": c.Fold / 256,
		"asleep true": c.Sleep, "asleep false": r.Cycles - c.Sleep - 1, // the first sample is at cycle 1
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFirmwareProgramsTheHardware(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `
volatile uint32_t seen[2] __attribute__((aligned(8)));
void PendSV_Handler(void) {}
static void pend(void) { SCB_ICSR = 1u << 28; __asm__ volatile("dsb; isb; nop; nop; nop"); }
NOINLINE void spin(void) { while (DWT_CYCCNT < 1000) {} }
int main(void) {
	seen[0] = 1;
	REG(0xE0001030) = (uint32_t)seen; REG(0xE0001034) = 3; REG(0xE0001038) = 15; /* PC and value of writes */
	seen[1] = seen[0] + 6;
	CHECK_EQ(REG(0xE0001038), 15 | 1 << 24);
	CHECK_EQ(REG(0xE0001038), 15);
	REG(0xE0001038) = 0;
	seen[1] = 9;
	REG8(0xE0000000) = 'h';
	*(volatile uint16_t *)0xE000007C = 0x2169;
	pend();
	DWT_CTRL = 1; /* no more exception trace */
	pend();
	DWT_CYCCNT = 0;
	DWT_CTRL = 1 | 1 << 12 | 3 << 1 | 3 << 5; /* a sample every 256 cycles */
	spin();
	DWT_CTRL = 1;
	return 0;
}`)
	var console strings.Builder
	if r := testkit.Run(t, session.Options{Firmware: elf, Stdout: &console}); r.Stop.Code != 0 || console.String() != "hi!" {
		t.Fatalf("with no probe: %+v, and printed %q", r.Stop, console.String())
	}
	all := overTheWire(t, elf, Options{})
	function := func(l line) string { name, _, _ := strings.Cut(l.Place, "+"); return name }
	same(t, "data", show(all, func(l line) any { return fmt.Sprint(l.Comparator, l.Value, l.Write, " ", function(l)) }, "watch"), "1 7 true main")
	same(t, "ports", show(all, func(l line) any { return fmt.Sprintf("%d %#x %d", l.Port, l.Value, l.Size) }, "port"), "0 0x68 1, 31 0x2169 2")
	same(t, "exceptions", show(all, func(l line) any { return l.Event + " " + l.Name }, "enter", "exit", "resume"), "enter PendSV, exit PendSV, resume thread")
	samples := slices.DeleteFunc(all, func(l line) bool { return l.Event != "sample" })
	same(t, "samples", show(samples[:min(3, len(samples))], func(l line) any { return fmt.Sprint(l.Cycle-samples[0].Cycle, " ", function(l)) }, "sample"), "0 spin, 256 spin, 512 spin")
}

func TestInstructionsAddUpToTheOperation(t *testing.T) {
	elf := testkit.Asm(t, "cortex-m3", `
func main
	push {r4, lr}
	movs r0, #0
	movs r0, #0
	movs r0, #0
	bl f
	movs r0, #0
	pop {r4, pc}
endfunc main
func f
	adds r0, #1
	adds r0, #1
	bx lr
endfunc f`)
	out, _ := traced(t, session.Options{Firmware: elf, Measure: []string{"f"}}, Options{Format: "jsonl", Filter: record.Filter{Instructions: true}})
	all := parse(t, out)
	end := slices.IndexFunc(all, func(l line) bool { return l.Event == "end" })
	inside := slices.DeleteFunc(all[:end+1], func(l line) bool { return l.Cycle < all[end].Cycle-6 })
	same(t, "cycles", show(inside, func(l line) any { return l.Cycles }, "instruction", "end"), "2, 1, 1, 2, 6")
}

func TestHostileNamesStayText(t *testing.T) {
	run := session.Options{Firmware: testkit.Hostile(t)}
	for format, want := range map[string][]string{
		"text":     {testkit.Markup, `\x1b[2J`},
		"jsonl":    {`\u003c/script\u003e`, `[2J`},
		"perfetto": {`\u003c/script\u003e`, `\\x1b[2J`},
		"vcd":      {" __script__b___ $end", "_2J_"},
	} {
		out, _ := traced(t, run, Options{Format: format})
		text := out.String()
		if !utf8.ValidString(text) || strings.ContainsFunc(text, func(c rune) bool { return c != '\n' && !unicode.IsPrint(c) }) {
			t.Errorf("%s has a control character or a stray byte", format)
		}
		if strings.Contains(text, "\n$end ") || format == "perfetto" && !json.Valid(out.Bytes()) {
			t.Errorf("a name broke the structure of %s", format)
		}
		for _, name := range want {
			if !strings.Contains(text, name) {
				t.Errorf("%s lacks %s", format, name)
			}
		}
	}
}

func TestWatchSyntax(t *testing.T) {
	img, err := image.Load(testkit.Inversion(t), image.Options{})
	if err != nil {
		t.Fatal(err)
	}
	storage, _ := img.Lookup("storage")
	for spec, want := range map[string]trace.Watch{
		"storage":          {Addr: storage.Addr, Size: 16, Write: true},
		"storage+4:R":      {Addr: storage.Addr + 4, Size: 12, Read: true},
		"storage+0x8/2:rw": {Addr: storage.Addr + 8, Size: 2, Read: true, Write: true},
		"0x20000100":       {Addr: 0x20000100, Size: 4, Write: true},
	} {
		if got, err := parseWatch(img, spec); got != want || err != nil {
			t.Errorf("%s gave %+v, %v", spec, got, err)
		}
	}
	for spec, want := range map[string]string{
		"": "write VARIABLE", "storage/0": "write VARIABLE", "storage+x": "write VARIABLE",
		"steerd": `"steered"`, "main": "--measure main", "0xffffffff": "past the end",
	} {
		if _, err := parseWatch(img, spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %s", spec, err, want)
		}
	}
}
