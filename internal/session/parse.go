package session

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// longest is the most cycles that any option may name; sums of two do not overflow.
const longest = 1 << 62

// span is a length of emulated time as the user wrote it. One field is set.
type span struct {
	cycles uint64
	time   time.Duration
}

var (
	spanSyntax = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^([0-9][0-9_]{0,30}(?:\.[0-9]{1,30})?|\.[0-9]{1,30})(e[0-9]{1,2})? *([a-zµμ]*)$`)
	})
	timeUnits = map[string]time.Duration{
		"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond,
		"ms": time.Millisecond, "s": time.Second, "m": time.Minute, "min": time.Minute, "h": time.Hour,
	}
)

// parseSpan reads a time or a count of cycles. A bare number is cycles if bare is set.
func parseSpan(text string, bare bool) (span, error) {
	const hint = "write it like 2s, 1.5ms, 20us or 5000000cycles"
	m := spanSyntax().FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if m == nil {
		return span{}, fmt.Errorf("%.40q is not a time; %s", text, hint)
	}
	amount, _ := new(big.Rat).SetString(strings.ReplaceAll(m[1], "_", "") + m[2])
	unit, isTime := timeUnits[m[3]]
	switch {
	case isTime:
		amount.Mul(amount, big.NewRat(int64(unit), 1))
	case m[3] == "" && !bare:
		return span{}, fmt.Errorf("%.40q has no unit; %s", text, hint)
	case m[3] != "" && m[3] != "cycles" && m[3] != "cycle":
		return span{}, fmt.Errorf("%.40q has an unknown unit; %s", text, hint)
	}
	if amount.Cmp(big.NewRat(longest, 1)) > 0 {
		return span{}, fmt.Errorf("%.40q is too long a time; %s", text, hint)
	}
	if !amount.IsInt() {
		return span{}, fmt.Errorf("%.40q is not a whole number of cycles or nanoseconds; %s", text, hint)
	}
	if isTime {
		return span{time: time.Duration(amount.Num().Int64())}, nil
	}
	return span{cycles: amount.Num().Uint64()}, nil
}

// at returns the span in cycles at a clock frequency, rounded down.
func (s span) at(hz uint64) uint64 {
	n := new(big.Int).Mul(big.NewInt(int64(s.time)), new(big.Int).SetUint64(hz))
	if n.Div(n, big.NewInt(int64(time.Second))); n.Cmp(big.NewInt(longest)) > 0 {
		return longest
	}
	return s.cycles + n.Uint64()
}

// ParseTime reads a time such as "2ms" or "5000cycles" as cycles, rounded down.
func ParseTime(text string, clockHz uint64) (uint64, error) {
	s, err := parseSpan(text, false)
	return s.at(clockHz), err
}

// The exceptions that can be injected, other than IRQs.
const (
	nmi      = 2
	sysTick  = 15
	firstIRQ = 16
	mostIRQs = 496
)

// ParseException reads an interrupt's name, "3", "irq3", "systick", "tick" or
// "nmi", as its exception number.
func ParseException(text string) (int, error) {
	name := strings.ToLower(strings.TrimSpace(text))
	switch name {
	case "systick", "tick":
		return sysTick, nil
	case "nmi":
		return nmi, nil
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(name, "irq"), 10, 16)
	if err != nil || n >= mostIRQs {
		return 0, fmt.Errorf("%.40q is not an interrupt; give an IRQ number from 0 to %d, systick or nmi", text, mostIRQs-1)
	}
	return firstIRQ + int(n), nil
}

// injection is one --irq.
type injection struct {
	exception  int
	at, period uint64
}

func parseInjection(text string, irqs int, hz uint64) (injection, error) {
	name, when, ok := strings.Cut(text, "@")
	if !ok {
		return injection{}, errors.New("it does not say when; write N@CYCLE or N@CYCLE/PERIOD, such as 3@1000/25000")
	}
	exception, err := ParseException(name)
	if err != nil {
		return injection{}, err
	}
	if exception >= firstIRQ+irqs {
		return injection{}, fmt.Errorf("the board has %d IRQs, numbered from 0; choose one of them, or set irqs in a board file", irqs)
	}
	first, every, periodic := strings.Cut(when, "/")
	at, err := parseSpan(first, true)
	if err != nil || !periodic {
		return injection{exception, at.at(hz), 0}, err
	}
	period, err := parseSpan(every, true)
	if err == nil && period.at(hz) == 0 {
		err = errors.New("its period is 0; give at least 1 cycle, or leave it out")
	}
	return injection{exception, at.at(hz), period.at(hz)}, err
}

// parseAddress reads a hexadecimal address such as 0x08000000.
func parseAddress(text string) (uint32, bool) {
	n, err := strconv.ParseUint(text, 0, 64)
	return uint32(n), err == nil && n <= math.MaxUint32 && strings.HasPrefix(strings.ToLower(text), "0x")
}
