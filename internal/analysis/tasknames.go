package analysis

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rtosemu/rtosemu/internal/analysis/rtos"
	"github.com/rtosemu/rtosemu/trace"
)

// placement is where a mark was put while the firmware ran. No snapshot holds
// marks, so their actions must go by the state alone.
type placement struct {
	addr     uint32
	function bool
}

// placeLate adds a mark during the run, once. The machine must be at the event that asks for it.
func (a *Analyzer) placeLate(mark trace.Mark, act func(*trace.Event)) {
	if at := (placement{mark.Addr, mark.End != 0}); !a.placed[at] {
		a.placed[at] = true
		a.place(&tracepoint{act: act}, mark)
	}
}

func addressName(addr uint32) string { return fmt.Sprintf("task@0x%08x", addr) }

// entryName names a task by its first function.
func (a *Analyzer) entryName(pc uint32) string {
	if s, ok := a.cfg.Image.At(pc); ok {
		return variableName(s) // without a suffix such as ".lto_priv.0"
	}
	return addressName(pc)
}

// taskInfo reads what is fixed about a task, and adds what its creation showed.
func (a *Analyzer) taskInfo(handle uint32) rtos.Task {
	info, made := a.kernel.Task(a.machine, handle), a.created[handle]
	info.Entry = cmp.Or(info.Entry, made.Entry)
	if info.StackBase == 0 && made.StackBase != 0 {
		info.StackBase, info.StackTop = made.StackBase, made.StackTop
	}
	return info
}

// taskCreated acts on a NewTask hook.
func (a *Analyzer) taskCreated(hit *trace.Event) {
	handle := hit.V[0]
	if old := a.byHandle[handle]; old != nil && old != a.thread {
		a.endTask(old, hit.Cycle)
	}
	if _, known := a.created[handle]; known || len(a.created) <= 2*MaxTasks {
		a.created[handle] = rtos.Task{StackBase: hit.V[1], StackTop: hit.V[2], Entry: hit.V[3] &^ 1}
	}
}

func (a *Analyzer) taskName(handle uint32, info rtos.Task) string {
	if s, ok := a.cfg.Image.At(info.Entry); ok && s.Func && info.Name == "" && info.Entry != 0 {
		return variableName(s)
	}
	return cmp.Or(info.Name, a.symbolName(handle), addressName(handle))
}

// likelyEntry returns the function that a task begins with. A trampoline is
// mostly given it in the register that it calls, or as its first argument.
func (a *Analyzer) likelyEntry(regs [16]uint32) uint32 {
	for _, call := range a.cfg.Image.Trampoline(regs[15]) {
		for _, value := range []uint32{regs[call.Reg], regs[0]} {
			if s, _ := a.cfg.Image.At(value &^ 1); s.Func && s.Addr|1 == value {
				return s.Addr
			}
		}
	}
	return regs[15]
}

// awaitEntry has a task that begins in a kernel's trampoline named after the
// function that this calls.
func (a *Analyzer) awaitEntry(t *context, pc uint32) {
	t.entryCalls = nil
	for _, call := range a.cfg.Image.Trampoline(pc) {
		t.entryCalls = append(t.entryCalls, call.Addr)
		a.placeLate(trace.Mark{Addr: call.Addr, Reads: []trace.Read{{Reg: call.Reg}}, Sync: true}, func(e *trace.Event) {
			if t, entry := a.running, e.V[0]&^1; slices.Contains(t.entryCalls, e.PC) {
				a.rename(t, a.entryName(entry))
				t.entryCalls = nil
			}
		})
	}
}

// readName takes a name that a task was given after it had begun. Memory is current.
func (a *Analyzer) readName(t *context) {
	if a.spec.NamesLate && t.Handle != 0 && !t.gone && t.stackLow >= t.stackBase {
		if name := a.kernel.Task(a.machine, t.Handle).Name; name != "" {
			a.rename(t, name)
		}
	}
}

func (a *Analyzer) rename(t *context, name string) {
	if name == cmp.Or(t.givenName, t.rawName) || t.ID == 0 {
		return
	}
	t.givenName, t.Name = name, uniqueName(name, func(name string) bool {
		return slices.ContainsFunc(a.contexts, func(c *context) bool { return c != t && c.Name == name })
	})
}
