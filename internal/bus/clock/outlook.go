package clock

// Outlook says what a register that has just been read would read later, as
// long as no timer fires and nothing is written.
type Outlook struct {
	Until    uint64 // the first cycle for which this may not hold
	PerCycle uint32 // what each cycle adds to the register
}

// outlookState gathers the Outlook of one read.
type outlookState struct {
	promised Outlook
	asked    bool // for the time, and nothing has been promised since
}

// BeginRead is called before a device is read.
func (c *Clock) BeginRead() { c.outlook = outlookState{promised: Outlook{Until: Never}} }

// EndRead returns the outlook of the read since BeginRead. An answer that was
// given without asking for the time holds for ever. Any other holds for this
// cycle alone, unless the device has promised more.
func (c *Clock) EndRead() Outlook {
	if c.outlook.asked {
		return Outlook{Until: c.now + 1}
	}
	return c.outlook.promised
}

// HoldsUntil promises that the register being read stays as it is before a
// cycle. A device calls it after its last use of Now.
func (c *Clock) HoldsUntil(cycle uint64) { c.CountsUntil(cycle, 0) }

// CountsUntil is HoldsUntil for a register that changes by step in every cycle.
func (c *Clock) CountsUntil(cycle uint64, step int32) {
	c.outlook = outlookState{promised: Outlook{min(cycle, c.outlook.promised.Until), uint32(step)}}
}
