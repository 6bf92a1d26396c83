package debug

// Kind says what a Packet reports.
type Kind uint8

// The kinds of packet (ARMv7-M appendix D4).
const (
	Sync     Kind = iota + 1
	Overflow      // packets were lost; only a real board's port can be too slow
	Stimulus      // Value, of Size bytes, on port Num
	Enter         // exception Num
	Exit          // exception Num
	Resume        // exception Num, or thread mode for 0
	Sample        // the program counter was PC
	Asleep        // a sample that found the core asleep
	Wrap          // Value has a bit for each counter that wrapped, in the order of CounterNames
	Data          // comparator Num matched; Parts says which fields are set
)

// CounterNames names the bits of a Wrap packet's value, lowest first.
var CounterNames = [...]string{"CPICNT", "EXCCNT", "SLEEPCNT", "LSUCNT", "FOLDCNT", "POSTCNT"}

// Parts is a set of the things that a comparator reports about a match.
type Parts uint8

// On the wire each part is a packet of its own, and an address keeps only its
// low half.
const (
	PartPC Parts = 1 << iota
	PartAddr
	PartValue
)

// Packet is one report from the trace hardware.
type Packet struct {
	Cycle           uint64
	PC, Addr, Value uint32
	Num             uint16
	Kind            Kind
	Parts           Parts
	Size            uint8
	Write           bool
	// Divider is the cycles in one unit of this packet's timestamp, or 0 if
	// timestamps are off.
	Divider uint8
	// Requested marks Data for one of a Probe's Watches.
	Requested bool
}
