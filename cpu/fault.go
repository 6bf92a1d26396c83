package cpu

import (
	"errors"

	"github.com/rtosemu/rtosemu/cpu/internal/arch"
	"github.com/rtosemu/rtosemu/nvic"
	"github.com/rtosemu/rtosemu/trace"
)

var errClosed = errors.New("the machine has been closed")

// Fault describes a fault as it happened.
type Fault struct {
	Exception int    // the exception that handles it, after any escalation
	Cause     string // in plain words
	Status    string // the name of its bit in CFSR or HFSR
	Addr      uint32
	HasAddr   bool
	PC        uint32
	Cycle     uint64
	Regs      [16]uint32
	Active    int // the exception that was running, or 0
	// First is the fault whose handling this one interrupted, if any.
	First *Fault
}

// status is one bit of CFSR (B3.2.15).
type status struct {
	name string
	bit  uint8
}

var (
	iaccviol    = status{"IACCVIOL", 0}
	daccviol    = status{"DACCVIOL", 1}
	munstkerr   = status{"MUNSTKERR", 3}
	mstkerr     = status{"MSTKERR", 4}
	mlsperr     = status{"MLSPERR", 5}
	ibuserr     = status{"IBUSERR", 8}
	preciserr   = status{"PRECISERR", 9}
	unstkerr    = status{"UNSTKERR", 11}
	stkerr      = status{"STKERR", 12}
	lsperr      = status{"LSPERR", 13}
	undefinstr  = status{"UNDEFINSTR", 16}
	invstate    = status{"INVSTATE", 17}
	invpc       = status{"INVPC", 18}
	nocp        = status{"NOCP", 19}
	stkof       = status{"STKOF", 20}
	unaligned   = status{"UNALIGNED", 24}
	divbyzero   = status{"DIVBYZERO", 25}
	mmarValid   = status{"MMARVALID", 7}
	bfarValid   = status{"BFARVALID", 15}
	maskedCall  = status{name: "FORCED"} // an SVC that cannot be taken sets none
	usageFaults = undefinstr.bit
)

func (s status) exception() int {
	switch {
	case s.bit >= usageFaults:
		return nvic.UsageFault
	case s.bit >= ibuserr.bit:
		return nvic.BusFault
	}
	return nvic.MemManage
}

// faultInfo is a fault that has not been raised yet.
type faultInfo struct {
	status  status
	cause   string
	addr    uint32
	hasAddr bool
}

// during restates a failed access as one made while moving an exception frame.
func (p *faultInfo) during(what string, memManage, busFault status) *faultInfo {
	p.cause += " while " + what
	if p.status == daccviol {
		p.status = memManage
	} else {
		p.status = busFault
	}
	return p
}

// LastFault returns the latest fault, or nil.
func (c *CPU) LastFault() *Fault { return c.fault }

// record sets the fault's status.
func (c *CPU) record(fault *faultInfo) {
	n := c.nvic
	n.CFSR |= 1 << fault.status.bit
	switch fault.status {
	case daccviol:
		n.MMFAR, n.CFSR = fault.addr, n.CFSR|1<<mmarValid.bit
	case preciserr:
		n.BFAR, n.CFSR = fault.addr, n.CFSR|1<<bfarValid.bit
	}
}

// raise records the fault and pends its handler.
func (c *CPU) raise(p *faultInfo) {
	c.record(p)
	if exception := p.status.exception(); !c.isV6M() && c.nvic.CanTake(exception) {
		c.pendFault(exception, p)
	} else {
		c.escalate(p)
	}
}

// escalate is B1.5.4: what cannot preempt becomes a HardFault.
func (c *CPU) escalate(p *faultInfo) {
	c.nvic.HFSR |= nvic.Forced
	c.pendFault(nvic.HardFault, p)
}

func (c *CPU) pendFault(exception int, p *faultInfo) {
	raised := &Fault{
		Exception: exception, Cause: p.cause, Status: p.status.name, Addr: p.addr, HasAddr: p.hasAddr,
		PC: c.regs[pc], Cycle: c.now, Regs: [16]uint32(c.regs[:16]), Active: c.nvic.Current,
	}
	if old := c.fault; old != nil && (c.nvic.Active(old.Exception) || old.Cycle == c.now) {
		if raised.First = old; old.First != nil {
			raised.First = old.First
		}
	}
	c.fault = raised
	c.hang.restart(c.now, afterFault)
	c.events.Release(c.now)
	c.events.Emit(trace.Event{Kind: trace.Fault, Cycle: c.now, PC: raised.PC, Num: int32(exception), V: [trace.MaxReads]uint32{arch.Bit(p.status == maskedCall)}})
	c.events.Deliver()
	if !c.nvic.CanTake(exception) {
		c.lockUp() // B1.5.15
		return
	}
	c.pendNow(exception)
}

func (c *CPU) lockUp() { c.End(Stop{Reason: Lockup, Fault: c.fault}) }

// pendNow pends an exception that must be taken before any other instruction runs.
func (c *CPU) pendNow(exception int) {
	c.nvic.PendAt(exception, c.now)
	c.holdUntil = 0
}

func (c *CPU) supervisorCall() {
	if c.nvic.CanTake(nvic.SVCall) {
		c.pendNow(nvic.SVCall)
	} else {
		c.escalate(&faultInfo{status: maskedCall, cause: "SVC while its priority is masked or already active"})
	}
}
