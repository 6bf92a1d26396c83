package session_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/trace"
)

// reactor waits for `go`, and then calls act after each IRQ 3, which reads the
// cycle counter at its first instruction. act reads it 1 + 2 + 2 cycles before
// it has returned: the load itself, the store behind it, and the branch.
const reactor = `
	.data
	.balign 4
	.macro variable name
	.type \name, %object
	.size \name, 4
\name: .word 0
	.endm
	variable go
	variable began
	variable ended
	.text
func main
	ldr r0, =0xE0001000
	ldr r1, [r0]
	orr r1, #1
	str r1, [r0]
	adds r4, r0, #4
	ldr r5, =began
	ldr r1, =go
1:	ldr r2, [r1]
	cmp r2, #0
	beq 1b
	ldr r0, =0xE000E100
	movs r1, #8
	str r1, [r0]
2:	wfi
	bl act
	b 2b
endfunc main
func IRQ3_Handler
	ldr r0, [r4]
	push {r4-r7}
	pop {r4-r7}
	str r0, [r5]
	bx lr
endfunc IRQ3_Handler
func act
	nop
	ldr r0, [r4]
	str r0, [r5, #4]
	bx lr
endfunc act`

// inputLog notes the cycle of each input.
type inputLog struct{ cycles []uint64 }

func (*inputLog) Event(*analysis.Event) {}

func (l *inputLog) Raw(e *trace.Event, _ *analysis.Context) {
	if e.Kind == trace.Input {
		l.cycles = append(l.cycles, e.Cycle)
	}
}

func reactorOptions(t *testing.T, inputs ...session.Input) session.Options {
	return session.Options{
		Firmware: testkit.Asm(t, "cortex-m3", reactor), For: "20ms", Measure: []string{"IRQ3_Handler..act", "3..act", "act..main"},
		Inputs: append([]session.Input{{At: "10ms", Variable: "go", Value: true}}, inputs...),
	}
}

func TestInputsComeOnTimeAndChainsAgreeWithTheFirmware(t *testing.T) {
	options := reactorOptions(t, session.Input{At: "11ms", Every: "1000100ns", Count: 4, IRQ: "3"})
	s, log := testkit.Open(t, options), new(inputLog)
	s.Listen(log)
	s.RunTo(t.Context(), 290_000)
	restore := s.Snapshot()
	r, _ := s.Run(t.Context())
	// At 25 MHz the period is 25,002.5 cycles. Neither the spin before the first
	// input nor the sleep after the last is a hang.
	if want := []uint64{250_000, 275_000, 300_002, 325_005, 350_007}; !slices.Equal(log.cycles, want) || r.Stop.Reason != report.StopFor || r.Findings != nil {
		t.Fatalf("inputs at %v, want %v; %+v, %+v", log.cycles, want, r.Stop, r.Findings)
	}
	var stamps [8]byte
	began, _ := s.Image().Lookup("began")
	if err := s.System().ReadMemory(began.Addr, stamps[:]); err != nil {
		t.Fatal(err)
	}
	want := uint64(binary.LittleEndian.Uint32(stamps[4:])-binary.LittleEndian.Uint32(stamps[:])) + 5
	fromHandler, fromRequest, unanswered := r.Chains[0], r.Chains[1], r.Chains[2]
	if l := fromHandler.Latency; fromHandler.Count != 4 || l.Min != want || l.Max != want {
		t.Errorf("the firmware saw %d cycles, and the chain is %+v", want, fromHandler)
	}
	if fromRequest.Latency.Max != want+r.Interrupts[0].Latency.Max || fromRequest.Latency.WorstAt != 275_000 {
		t.Errorf("from the request: %+v", fromRequest)
	}
	if unanswered.Unanswered != 4 || !slices.ContainsFunc(r.Open, func(o report.Open) bool { return o.Name == "act..main" && o.Latency > 224_000 }) {
		t.Errorf("%+v, %+v", unanswered, r.Open)
	}
	if r.HandlerStack != 32+16 {
		t.Errorf("the handlers' stack is %d bytes, want a frame and four registers", r.HandlerStack)
	}

	restore()
	again, _ := s.Run(t.Context())
	options.Stepwise, options.For = true, "20ms"
	for name, other := range map[string]*report.Report{"restored": again, "stepped": testkit.Run(t, options)} {
		if !bytes.Equal(testkit.JSON(t, other), testkit.JSON(t, r)) {
			t.Errorf("the %s run differs", name)
		}
	}
}

func TestAMillionInputsTakeNoMemory(t *testing.T) {
	options := reactorOptions(t)
	options.For, options.Inputs = "2s", []session.Input{
		{At: "0", Variable: "go", Value: true}, {At: "1us", Every: "1us", Count: 1e6, Variable: "ended", Value: "0x7"}, {At: "0", Every: "100us", UART: "nobody reads this"},
	}
	s := testkit.Open(t, options)
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	r, _ := s.Run(t.Context())
	runtime.GC()
	runtime.ReadMemStats(&after)
	if r.Inputs[1].Delivered != 1e6 || after.HeapAlloc > before.HeapAlloc+4<<20 || !strings.Contains(strings.Join(r.Notes, " "), "dropped") {
		t.Errorf("%+v; the heap went from %d to %d bytes; %q", r.Inputs, before.HeapAlloc, after.HeapAlloc, r.Notes)
	}
}

func TestBadInputsNameTheirLine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.toml")
	options := reactorOptions(t)
	options.Scenario = path
	for text, want := range map[string]string{
		`at = "5 mss"; irq = 3`:                       `:2: input.at: "5 mss" has an unknown unit`,
		`at = 5; irq = 3`:                             `:2: input.at: "5" has no unit`,
		`irq = 3`:                                     ":1: input.at: it is missing",
		`at = 0`:                                      ":1: input.uart: the input does nothing",
		`at = 0; irq = 3; every = "0s"`:               ":4: input.every: it is too short",
		`at = 0; irq = 3; count = 2`:                  ":4: input.count: it goes only with every",
		`at = 0; irq = 400`:                           ":3: input.irq: the board has",
		`at = 0; irq = 3; uart = "x"`:                 ":3: input.irq: the input already has uart",
		`at = 0; irq = 3; level = 1`:                  ":4: input.level: it goes only with pin",
		`at = 0; irk = 3`:                             `:3: input.irk: unknown key; did you mean "irq"?`,
		`at = 0; uart = "x"; port = "URAT0"`:          `:4: input.port: the board mps2-an385 has no UART called "URAT0"; did you mean "UART0"?`,
		`at = 0; pin = "PA0"; level = 1`:              ":3: input.pin: the board mps2-an385 models no pin",
		`at = 0; variable = "go"`:                     ":1: input.value: it is missing",
		`at = 0; variable = "go"; value = "on"`:       `:4: input.value: "on" is not a number`,
		`at = 0; variable = "go"; value = 4294967296`: ":4: input.value: 4294967296 does not fit",
		`at = 0; variable = "act"; value = 1`:         ":3: input.variable: the firmware has no variable",
		"at = 0; irq = 3" + strings.Repeat("; [[input]]; at = 0; irq = 3", session.MaxInputs): ":30002: input.at: there are more than the limit of 10000",
	} {
		if err := os.WriteFile(path, []byte("[[input]]\n"+strings.ReplaceAll(text, "; ", "\n")), 0o666); err != nil {
			t.Fatal(err)
		}
		if _, err := session.Open(options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: %v, want %q", text, err, want)
		}
	}
}

// converter prints two conversions of an STM32F4's ADC1, and then echoes a line from RTT.
const converter = `static char down[8], up[16];
volatile struct {
    char id[16];
    int ups, downs;
    struct { const char *name; volatile char *data; unsigned size, write, read, flags; } up, down;
} _SEGGER_RTT = {"SEGGER RTT", 1, 1, {"", up, sizeof up, 0, 0, 0}, {"", down, sizeof down, 0, 0, 0}};
int main(void)
{
    REG(0x40023844) = 1 << 8;
    REG(0x40012008) = 1;
    for (int i = 0; i < 2; i++) {
        REG(0x40012008) = 1 | 1 << 30;
        while (!(REG(0x40012000) & 2)) {}
        print_dec(REG(0x4001204C));
        print(" ");
    }
    for (char text[2] = ""; text[0] != '\n'; print(text)) {
        while (_SEGGER_RTT.down.read == _SEGGER_RTT.down.write) {}
        text[0] = _SEGGER_RTT.down.data[_SEGGER_RTT.down.read];
        _SEGGER_RTT.down.read = (_SEGGER_RTT.down.read + 1) % sizeof down;
    }
    return 0;
}`

func TestSamplesAndRTTTextReachTheFirmware(t *testing.T) {
	var out strings.Builder
	r := testkit.Run(t, session.Options{Firmware: testkit.C(t, "cortex-m3", converter, "-Wl,--defsym=__stack_top=0x20004000"), Board: "stm32f4", Stdout: &out, Inputs: []session.Input{
		{At: "0", ADC: "adc1", Values: []uint32{512, 4095}}, {At: "50ms", RTT: "longer than the ring\n"},
	}})
	if want := "512 4095 longer than the ring\n"; out.String() != want || r.Stop.Reason != report.StopExit || r.Seconds < 0.05 {
		t.Errorf("%q and %v after %v s, want %q", &out, r.Stop, r.Seconds, want)
	}
}
