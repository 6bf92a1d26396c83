package call

import (
	"cmp"
	"context"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
)

// kernelSteps is how far a task may be from the nearest point outside the kernel's critical sections.
const kernelSteps = 5000

// enterTask runs the firmware until a task of its kernel runs with no interrupt
// masked, and then silences every interrupt, so that the task keeps the core.
func (t *target) enterTask(ctx context.Context) error {
	const sysTick, icer, icsr = 0xE000E010, 0xE000E180, 0xE000ED04
	atReset := t.Snapshot()
	idleAt, err := t.awaitSwitch(ctx)
	if err != nil {
		if atReset(); idleAt == 0 || !t.stopBefore(ctx, idleAt) {
			return err
		}
	}
	sys := t.system
	for addr := uint32(icer); addr < icer+64; addr += 4 {
		_ = sys.WriteMemory(addr, []byte{0xFF, 0xFF, 0xFF, 0xFF}) // the chip may have fewer
	}
	return cmp.Or(sys.WriteMemory(sysTick, make([]byte, 4)), sys.WriteMemory(icsr, []byte{0, 0, 0, 2})) // PENDSTCLR
}

// awaitSwitch stops in a task that the kernel has switched to. idleAt is the
// cycle, if not 0, of the first switch to the idle task, or of the call that led to it.
func (t *target) awaitSwitch(ctx context.Context) (idleAt uint64, err error) {
	const switches = 100
	sys, seeking, openSince := t.system, true, uint64(0)
	defer func() { seeking = false }()
	t.Listen(analysis.Func(func(e *analysis.Event) {
		switch {
		case !seeking:
		case e.Kind == analysis.Begin && e.Context.Exception == 0:
			openSince = cmp.Or(openSince, e.Cycle)
		case e.Kind == analysis.End && e.Context.Exception == 0 && e.Call.Kind != report.KindSwitch:
			openSince = 0
		case e.Kind != analysis.Switch:
		case e.Context.Idle:
			idleAt = cmp.Or(idleAt, openSince, e.Cycle)
		default:
			sys.Halt("a task runs")
		}
	}))
	for range switches {
		if stop, ended := t.RunTo(ctx, sys.Now()+4*startupCycles); !ended {
			break
		} else if stop.Reason != report.StopHalted {
			return idleAt, &Stuck{"the scheduler did not start", stop}
		}
		for range kernelSteps {
			if t.inTask() {
				return idleAt, nil
			}
			sys.Step()
		}
	}
	detail := "the firmware is still in " + t.Image().Describe(sys.Reg(cpu.PC)) + "; `rtosemu run` says more"
	return idleAt, &Stuck{"the scheduler did not start", report.Stop{Detail: detail}}
}

// stopBefore serves a kernel that makes its start-up code the only task, and so
// never switches to it. It stops as late before a cycle as that task allows.
func (t *target) stopBefore(ctx context.Context, cycle uint64) bool {
	const onProcessStack = 2 // CONTROL.SPSEL
	sys := t.system
	t.RunTo(ctx, cycle-min(cycle, kernelSteps))
	before, latest := t.Snapshot(), -1
	for steps := 0; steps < kernelSteps && sys.Now() < cycle; steps++ {
		if t.inTask() && sys.Reg(cpu.CONTROL)&onProcessStack != 0 {
			latest = steps
		}
		sys.Step()
	}
	before()
	for range latest {
		sys.Step()
	}
	return latest >= 0
}

func (t *target) inTask() bool {
	running := t.Current()
	return running.Exception == 0 && !running.Idle && !t.masked()
}

// masked reports whether the core is in a critical section or an IT block, or is about to switch.
func (t *target) masked() bool {
	const pendSV, itBits = 14, 0x0600FC00
	switching, _ := t.system.Pending(pendSV)
	return switching || t.system.Reg(cpu.PRIMASK)|t.system.Reg(cpu.BASEPRI)|t.system.Reg(cpu.XPSR)&itBits != 0
}
