package analysis

import (
	"maps"
	"slices"
)

// Thread is a task as a debugger shows it.
type Thread struct {
	*Context
	State   string // "running", "ready", or what it waits for
	Running bool   // it is the task of thread mode: its registers are the core's
	// The registers of a task that is switched out. r4 to r11 are 0 if the
	// kernel's layout is not known.
	Regs [16]uint32
	XPSR uint32
}

// Threads lists the live tasks that have run, in a machine that has stopped.
func (a *Analyzer) Threads() []Thread {
	a.provisionalName()
	var all []Thread
	for i, t := range a.tasks {
		switch {
		case t == a.thread:
			all = append(all, Thread{Context: &t.Context, State: "running", Running: true})
		case !t.gone && t.frame != 0 && (i > 0 || a.kernel == nil || t.Handle != 0):
			all = append(all, a.switchedOutThread(t))
		}
	}
	return all
}

func (a *Analyzer) switchedOutThread(t *context) Thread {
	thread := Thread{Context: &t.Context, State: "ready"}
	switch w := t.wait; {
	case w.object != nil:
		thread.State = "waits for " + w.object.title()
	case w.callKind != nil:
		thread.State = "waits in " + w.callKind.name
	case w.on:
		thread.State = "waits"
	}
	if t.leftAt != 0 {
		const thumbState = 1 << 24
		thread.XPSR, thread.Regs[13], thread.Regs[15] = thumbState, t.frame, t.leftAt
		if regs, ok := a.machine.Lookahead(thread.Regs); ok && regs[15] != 0 {
			thread.Regs = regs
		}
		return thread
	}
	word := func(addr uint32) uint32 {
		v, _ := a.machine.Word(addr)
		return v
	}
	for i, r := range [...]int{0, 1, 2, 3, 12, 14, 15} {
		thread.Regs[r] = word(t.frame + 4*uint32(i))
	}
	xpsr := word(t.frame + stackedXPSR)
	thread.XPSR, thread.Regs[13] = xpsr&^paddedFrame, t.frame+frameSize(t.excReturn)+(xpsr&paddedFrame)>>7
	// Ports save r4 to r11 as one block, with EXC_RETURN before or after it or not at all.
	if block := t.savedSP; a.spec.SavesCore && t.frame-block >= 32 && t.frame-block <= 128 {
		if t.frame-block > 32 && word(block) == t.excReturn && word(block+32) != t.excReturn {
			block += 4
		}
		for i := range uint32(8) {
			thread.Regs[4+i] = word(block + 4*i)
		}
	}
	for i := range uint32(8) {
		if a.spec.CoreAt != 0 {
			thread.Regs[4+i] = word(t.Handle + a.spec.CoreAt + 4*i)
		}
	}
	return thread
}

// neverRan returns the kernel's tasks that have not had a turn, without
// adding them to the analysis.
func (a *Analyzer) neverRan() []*context {
	if a.kernel == nil || !a.started {
		return nil
	}
	var all []*context
	seen := map[uint32]bool{0: true}
	for _, handle := range append(a.kernel.Ready(a.machine), slices.Sorted(maps.Keys(a.created))...) {
		if seen[handle] || a.byHandle[handle] != nil || len(all) >= MaxTasks {
			continue
		}
		seen[handle] = true
		info, t := a.taskInfo(handle), new(context)
		t.Name = uniqueName(a.taskName(handle, info), func(name string) bool {
			same := func(c *context) bool { return c.Name == name }
			return slices.ContainsFunc(a.contexts, same) || slices.ContainsFunc(all, same)
		})
		t.basePriority, t.stackBase, t.stackTop = a.kernel.State(a.machine, handle).BasePriority, info.StackBase, info.StackTop
		all = append(all, t)
	}
	return all
}
