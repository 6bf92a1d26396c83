package gdb

import (
	"cmp"
	"fmt"
	"html"
	"strings"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// idOf gives a task its thread number. GDB keeps 0 for "any".
func (t *target) idOf(c *analysis.Context) int { return cmp.Or(t.renumbered[c.ID], c.ID+1) }

// passNumber lets the running task trade its thread number for another. GDB
// cannot be told that a reset or a step has ended its current thread, so
// whatever runs next goes on as that thread.
func (t *target) passNumber(id int) {
	thread, ok := t.thread(0)
	if !ok {
		return
	}
	holder := id - 1
	for task, number := range t.renumbered {
		if number == id {
			holder = task
		}
	}
	if t.renumbered == nil {
		t.renumbered = map[int]int{}
	}
	t.renumbered[holder] = t.idOf(thread.Context)
	t.renumbered[thread.ID] = id
}

// thread finds a task, or for 0 the running one. A handler counts as part of
// the task that it interrupted.
func (t *target) thread(id int) (analysis.Thread, bool) {
	for _, thread := range t.session.Threads() {
		if t.idOf(thread.Context) == id || id == 0 && thread.Running {
			return thread, true
		}
	}
	return analysis.Thread{}, false
}

func (t *target) running() int {
	if thread, ok := t.thread(0); ok {
		return t.idOf(thread.Context)
	}
	return 1
}

func (t *target) register(thread analysis.Thread, r cpu.Reg) (v uint32, known bool) {
	switch {
	case thread.Running:
		return t.system.Reg(r), true
	case r <= regPC:
		return thread.Regs[r], true
	case r == cpu.XPSR:
		return thread.XPSR, true
	case r == cpu.PSP:
		return thread.Regs[regSP], true
	case r == cpu.MSP:
		return t.system.Reg(r), true
	}
	return 0, false
}

func (t *target) threadList() string {
	text := func(s string) string {
		return html.EscapeString(strings.Map(func(r rune) rune {
			if r == 0xFFFE || r == 0xFFFF { // not characters, to XML
				return '?'
			}
			return r
		}, safetext.Line(s)))
	}
	var b strings.Builder
	b.WriteString(`<?xml version="1.0"?><threads>`)
	for _, thread := range t.session.Threads() {
		state := thread.State
		if in := t.session.Current(); thread.Running && in.Exception != 0 {
			state = "interrupted by " + in.Name
		}
		if thread.Handle != 0 {
			state += fmt.Sprintf(", priority %d", thread.Priority)
		}
		fmt.Fprintf(&b, `<thread id="%x" name="%s">%s</thread>`, t.idOf(thread.Context), text(thread.Name), text(state))
	}
	return b.String() + `</threads>`
}
