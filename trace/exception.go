package trace

import "strconv"

var exceptionNames = [16]string{
	0: "thread", 1: "Reset", 2: "NMI", 3: "HardFault", 4: "MemManage", 5: "BusFault", 6: "UsageFault",
	11: "SVCall", 12: "DebugMonitor", 14: "PendSV", 15: "SysTick",
}

// ExceptionName names an exception number: "SysTick" for 15, "IRQ3" for 19,
// and "thread" for 0.
func ExceptionName(n int) string {
	switch {
	case n >= len(exceptionNames):
		return "IRQ" + strconv.Itoa(n-len(exceptionNames))
	case n >= 0 && exceptionNames[n] != "":
		return exceptionNames[n]
	}
	return "exception" + strconv.Itoa(n)
}
