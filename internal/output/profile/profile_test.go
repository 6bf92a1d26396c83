package profile

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	pprof "github.com/google/pprof/profile"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// profiled runs firmware, and checks what holds of every profile: it is valid,
// its totals are the run's, and making it changed nothing.
func profiled(t *testing.T, o session.Options) (*pprof.Profile, *report.Report) {
	t.Helper()
	s := testkit.Open(t, o)
	p := New(s.Image())
	s.System().TraceInstructions(true)
	s.Listen(p)
	r, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var b bytes.Buffer
	if err := p.Write(&b, r); err != nil {
		t.Fatal(err)
	}
	parsed, err := pprof.Parse(&b)
	if err != nil {
		t.Fatal(err)
	}
	var cycles, instructions uint64
	for _, s := range parsed.Sample {
		cycles, instructions = cycles+uint64(s.Value[0]), instructions+uint64(s.Value[1])
	}
	if cycles != r.Cycles || instructions != r.Instructions {
		t.Errorf("%d cycles and %d instructions; the run had %d and %d", cycles, instructions, r.Cycles, r.Instructions)
	}
	if !bytes.Equal(testkit.JSON(t, r), testkit.JSON(t, testkit.Run(t, o))) {
		t.Error("profiling changed the report")
	}
	return parsed, r
}

// stacks sums one of the values by call stack, from a function inward.
func stacks(p *pprof.Profile, value int, from string) map[string]int64 {
	sums := map[string]int64{}
	for _, s := range p.Sample {
		var names []string
		for _, l := range s.Location {
			for _, line := range l.Line {
				names = append(names, line.Function.Name)
			}
		}
		slices.Reverse(names)
		if i := slices.Index(names, from); i >= 0 {
			sums[strings.Join(names[i:], " ")] += s.Value[value]
		}
	}
	return sums
}

func TestHandCountedCalls(t *testing.T) {
	p, _ := profiled(t, session.Options{Firmware: testkit.Asm(t, "cortex-m3", `
func main
	push {r4, lr}
	nop /* so that leaf returns to an aligned instruction */
	bl leaf
	bl tail
	movs r0, #3
	bl even
	bl long_jump
	bl skipper
	udf #0
	svc #0
	movs r0, #0
	pop {r4, pc}
endfunc main
func leaf
	adds r0, #1
	adds r0, #1
	bx lr
endfunc leaf
func tail
	adds r0, #1
	b leaf
endfunc tail
func even
	b odd
endfunc even
func odd
	subs r0, #1
	bne even
	bx lr
endfunc odd
func long_jump
	mov r4, lr
	bl 1f
1:	bx r4
endfunc long_jump
func skipper
	add lr, #2
	bx lr
endfunc skipper
func SVC_Handler
	adds r0, #1
	bx lr
endfunc SVC_Handler`)})
	want := map[string]int64{
		"main": 11, "main leaf": 3, "main tail": 2, "main tail leaf": 3,
		"main even": 3, "main even odd": 7, "main long_jump": 3, "main skipper": 2,
	}
	if got := stacks(p, 1, "main"); !maps.Equal(got, want) {
		t.Errorf("instructions by stack: %v", got)
	}
	if got := stacks(p, 0, "main")["main leaf"]; got != 1+1+2 {
		t.Errorf("leaf took %d cycles", got)
	}
	handler := stacks(p, 0, "SVC_Handler")
	if len(handler) != 3 || handler["SVC_Handler"] != 1+1 || handler["SVC_Handler (exception return)"] != 9 || handler["SVC_Handler (exception entry)"] == 0 {
		t.Errorf("the handler's cycles: %v", handler)
	}
}

func TestTasksKeepTheirOwnStacks(t *testing.T) {
	p, r := profiled(t, session.Options{Firmware: testkit.Inversion(t)})
	awake := map[string]uint64{}
	var asleep uint64
	for _, s := range p.Sample {
		task, leaf, root := s.Label["task"][0], s.Location[0].Line[0], s.Location[len(s.Location)-1].Line
		if leaf.Function.Name == "(sleep)" {
			asleep += uint64(s.Value[0])
			continue
		}
		awake[task] += uint64(s.Value[0])
		if name := root[len(root)-1].Function.Name; name != task && slices.Contains([]string{"control", "radio", "weather"}, task) {
			t.Errorf("a stack of %s begins in %s", task, name)
		}
		if leaf.Function.Name == "work" && (leaf.Line < 24 || leaf.Line > 28 || !strings.HasSuffix(leaf.Function.Filename, ".c")) {
			t.Errorf("work is at %s:%d", leaf.Function.Filename, leaf.Line)
		}
	}
	for _, task := range r.Tasks {
		if awake[task.Name] != task.Cycles {
			t.Errorf("%s has %d cycles, and %d in the report", task.Name, awake[task.Name], task.Cycles)
		}
	}
	if asleep != r.SleepCycles || asleep == 0 {
		t.Errorf("%d cycles asleep, and %d in the report", asleep, r.SleepCycles)
	}
	// The loop of work is a NOP, a SUBS and a branch.
	if n := stacks(p, 1, "radio")["radio work"]; n/2600 < 3 || n%2600 > 4 {
		t.Errorf("radio's 2600 turns ran %d instructions", n)
	}
}

func TestSkippedIdleLoopsCountInFull(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `
volatile int ticks;
void SysTick_Handler(void) { ticks++; }
int main(void) { SYST_RVR = 49999; SYST_CSR = 7; while (ticks < 5) {} return 0; }`)
	fast, _ := profiled(t, session.Options{Firmware: elf})
	full, _ := profiled(t, session.Options{Firmware: elf, NoSkip: true})
	if fast.String() != full.String() {
		t.Error("the profiles differ")
	}
}

func TestDeepRecursionIsCutShort(t *testing.T) {
	p, _ := profiled(t, session.Options{Firmware: testkit.C(t, "cortex-m3", `
NOINLINE int down(int n) { volatile int kept = n ? down(n - 1) : 0; return kept; }
NOINLINE int after(void) { return 0; }
int main(void) { volatile int r = down(1000); r = after(); return r; }`)})
	for _, s := range p.Sample {
		if len(s.Location) > maxDepth {
			t.Fatalf("a stack has %d frames", len(s.Location))
		}
	}
	if len(stacks(p, 0, "(callers omitted)")) == 0 || stacks(p, 1, "main")["main after"] != 2 {
		t.Error("nothing was omitted, or the stack was lost after the recursion")
	}
}

func TestHostileNamesStayText(t *testing.T) {
	p, _ := profiled(t, session.Options{Firmware: testkit.Hostile(t)})
	if text := p.String(); strings.Contains(text, "\x1b") || !strings.Contains(text, `\x1b[2J`) {
		t.Error("an escape code would reach pprof's terminal, or the name is lost")
	}
}

func TestThreadBeginsAfterItsSwitch(t *testing.T) {
	p, _ := profiled(t, session.Options{Firmware: testkit.Asm(t, "cortex-m3", `
func main
	push {r4, lr}
	ldr r0, =0x20001000
	ldr r1, =worker
	str r1, [r0]
	bl switch_to
	movs r0, #0
	pop {r4, pc}
endfunc main
func switch_to
	push {lr}
	mov r4, sp
	mov sp, r0
	pop {pc}
endfunc switch_to
func worker
	mov r0, r4
	bl switch_to
endfunc worker`)})
	// Each has its own call of switch_to, and that is not what called worker.
	if got, want := stacks(p, 1, "switch_to"), map[string]int64{"switch_to": 8}; !maps.Equal(got, want) {
		t.Errorf("instructions: got %v, want %v", got, want)
	}
}
