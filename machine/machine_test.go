package machine_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/machine"
)

// program calls f 1000 times. On a Cortex-M3, "bl f" with this f is
// 2 + 1 + 1 + 2 cycles. IRQ 0 adds to a variable, and IRQ 1 hangs.
const program = `
	.data
	.type ticks, %object
	.size ticks, 4
ticks: .word 0
	.text
func main
	push {r4, lr}
	ldr r0, =0xE000E100
	movs r1, #3
	str r1, [r0]
	movw r4, #1000
1:	subs r4, #1
	bl f
	cmp r4, #0
	bne 1b
	movs r0, #0
	pop {r4, pc}
endfunc main
func f
	adds r0, #1
	adds r0, #1
	bx lr
endfunc f
func IRQ0_Handler
	ldr r0, =ticks
	ldr r1, [r0]
	adds r1, #1
	str r1, [r0]
	bx lr
endfunc IRQ0_Handler`

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func load(t *testing.T, o machine.Options) *machine.Machine {
	o.Measure = []string{"f"}
	m := must(machine.Load(testkit.Asm(t, "cortex-m3", program), o))
	t.Cleanup(func() { _ = m.Close() })
	return m
}

func asJSON(r *machine.Result) string {
	var b bytes.Buffer
	return must(b.String, r.WriteJSON(&b))()
}

func TestResultAndBudgets(t *testing.T) {
	r := must(load(t, machine.Options{}).Run(t.Context()))
	six := machine.Stats{Min: 6, Median: 6, P99: 6, Max: 6}
	want := machine.Operation{Name: "f", Kind: "function", Path: "fast", ItemSize: -1, Count: 1000, Cycles: six, Latency: six}
	if r.Stop.Reason != "exit" || len(r.Operations) != 1 || r.Operations[0] != want {
		t.Fatalf("%+v", r)
	}
	for budget, passes := range map[machine.Budget]bool{
		{Operation: "f", Max: "6"}:                    true,
		{Operation: "f", Max: "240ns"}:                true, // at 25 MHz
		{Operation: "f", Max: "5"}:                    false,
		{Operation: "f", Max: "5", Metric: "latency"}: false,
		{Operation: "g", Max: "6"}:                    false,
		{Operation: "f", Max: "6", Path: "blocked"}:   false,
		{Operation: "f", Max: "6", ItemSize: new(0)}:  false,
		{Operation: "f", Max: "6", Metric: "speed"}:   false,
		{Operation: "f"}:                              false,
	} {
		if err := r.Check(budget); (err == nil) != passes {
			t.Errorf("%+v: %v", budget, err)
		}
	}
}

func TestFailedFirmwareKeepsNoBudget(t *testing.T) {
	for _, o := range []machine.Options{{MaxCycles: 500}, {IRQs: []string{"1@500"}}} {
		r := must(load(t, o).Run(t.Context()))
		if err := r.Check(machine.Budget{Operation: "f", Max: "6"}); err == nil {
			t.Errorf("passed after %+v", r.Stop)
		}
	}
}

func TestRestoredMachineRunsLikeAFreshOne(t *testing.T) {
	m := load(t, machine.Options{})
	if paused := must(m.RunTo(t.Context(), 400)); paused.Stop.Reason != "halted" || paused.Cycles < 400 || paused.Cycles > 403 {
		t.Fatalf("paused with %+v at %d", paused.Stop, paused.Cycles)
	}
	snapshot := must(m.Snapshot())
	for _, at := range []uint64{500, 503, 9000} {
		must(0, errors.Join(m.Restore(snapshot), m.Interrupt(0, at)))
		got := asJSON(must(m.Run(t.Context())))
		if want := asJSON(must(load(t, machine.Options{IRQs: []string{fmt.Sprint("0@", at)}}).Run(t.Context()))); got != want {
			t.Errorf("interrupt at %d:\n%s\nwant\n%s", at, got, want)
		}
		if ticks := binary.LittleEndian.Uint32(must(m.Variable("ticks"))); ticks != 1 {
			t.Errorf("the handler ran %d times", ticks)
		}
	}
}

func TestMisuseIsAnError(t *testing.T) {
	m, other := load(t, machine.Options{}), load(t, machine.Options{})
	must(m.RunTo(t.Context(), 100))
	second := func(_ any, err error) error { return err }
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := m.Run(cancelled); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled run: %v", err)
	}
	if r := must(m.Run(t.Context())); r.Stop.Reason != "exit" {
		t.Errorf("after a cancelled run: %+v", r.Stop)
	}
	snapshot := must(other.Snapshot())
	must(0, errors.Join(other.Close(), other.Close()))
	for i, err := range []error{
		second(machine.Load("no such file", machine.Options{})),
		m.Interrupt(32, 1e9), m.Interrupt(-1, 1e9), m.Interrupt(0, 50), m.Restore(snapshot), m.Restore(nil),
		second(m.Variable("tocks")), new(machine.Result).Check(), new(machine.Result).WriteJSON(new(bytes.Buffer)),
		second(other.Run(t.Context())), other.Restore(snapshot), other.Interrupt(0, 1e9), second(other.Variable("ticks")), second(other.Snapshot()),
	} {
		if err == nil {
			t.Errorf("misuse %d gave no error", i)
		}
	}
}

func TestMachinesDoNotDisturbEachOther(t *testing.T) {
	elf := testkit.Asm(t, "cortex-m3", program)
	run := func(i int) string {
		m := must(machine.Load(elf, machine.Options{
			CPU: []string{"cortex-m3", "cortex-m4"}[i%2], Measure: []string{"f"}, IRQs: []string{fmt.Sprintf("0@100/%d", 100+i)},
		}))
		defer m.Close()
		for cycle := uint64(0); cycle < 10_000; cycle += 500 {
			must(m.RunTo(t.Context(), cycle))
		}
		return asJSON(must(m.Run(t.Context()))) + fmt.Sprintf("%x", must(m.Variable("ticks")))
	}
	together := make([]string, 12)
	var group sync.WaitGroup
	for i := range together {
		group.Go(func() { together[i] = run(i) })
	}
	group.Wait()
	for i, got := range together {
		if want := run(i); got != want {
			t.Errorf("machine %d among others:\n%s\nalone:\n%s", i, got, want)
		}
	}
}

// What is exported is promised, and so must not expose what is not.
func TestAPINamesNoInternalType(t *testing.T) {
	for _, name := range must(filepath.Glob("*.go")) {
		file := must(parser.ParseFile(token.NewFileSet(), name, nil, 0))
		internal := map[string]bool{}
		for _, spec := range file.Imports {
			path := strings.Trim(spec.Path.Value, `"`)
			internal[filepath.Base(path)] = strings.HasPrefix(path, "github.com/rtosemu/")
		}
		ast.FileExports(file)
		ast.Inspect(file, func(n ast.Node) bool {
			if s, ok := n.(*ast.SelectorExpr); ok && internal[fmt.Sprint(s.X)] {
				t.Errorf("%s exports %s.%s", name, s.X, s.Sel)
			}
			_, isBody := n.(*ast.BlockStmt)
			return !isBody
		})
	}
}
