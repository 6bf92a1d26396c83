package accuracy

import (
	"encoding/binary"
	"regexp"
	"strings"
)

// has reports whether the case's configuration, a Python dictionary, gives a
// key this value.
func (k *Case) has(key, value string) bool { return k.setting(key) == value }

func (k *Case) setting(key string) string {
	_, rest, found := strings.Cut(k.Config, "'"+key+"': ")
	if !found {
		return ""
	}
	return strings.Trim(rest[:strings.IndexAny(rest+",", ",}")], "'")
}

var placed = regexp.MustCompile(`'(code\w*|handler)': (\[[^\]]*\]|'\w+')`)

// runsFrom reports whether the configuration puts any code in this memory.
func (k *Case) runsFrom(memory string) bool {
	return strings.Contains(strings.Join(placed.FindAllString(k.Config, -1), ""), memory)
}

// measure is what a dumped symbol holds.
type measure int

const (
	computed measure = iota // results and flags, which timing does not change
	cycles
	cpiCount
	lsuCount
	foldCount
	excCount
	measures
)

var measureNames = [measures]string{"", "CYCCNT", "CPICNT", "LSUCNT", "FOLDCNT", "EXCCNT"}

func (k *Case) measureOf(symbol string) measure {
	if symbol == "counter" { // which one is in the configuration
		symbol = k.setting("counter")
	}
	symbol = strings.ToLower(symbol)
	for m := cpiCount; m < measures; m++ {
		if strings.Contains(symbol, strings.ToLower(measureNames[m])) {
			return m
		}
	}
	if strings.Contains(symbol, "time") || strings.Contains(symbol, "cyc") {
		return cycles
	}
	return computed
}

// score counts readings, and those that the emulator got exactly.
type score struct{ exact, all int }

func (s *score) add(t score) { s.exact, s.all = s.exact+t.exact, s.all+t.all }

func (s score) percent() float64 { return 100 * float64(s.exact) / float64(max(s.all, 1)) }

// compare scores a replay word by word. No sequence takes no cycles, so a
// cycle count that is zero on both sides is unused space and is not counted.
func (k *Case) compare(results [][]byte) (scores [measures]score) {
	for i, symbol := range k.Dumps {
		m := k.measureOf(symbol.Name)
		for at := 0; at+4 <= len(symbol.Content); at += 4 {
			want, got := binary.LittleEndian.Uint32(symbol.Content[at:]), binary.LittleEndian.Uint32(results[i][at:])
			if m == cycles && want == 0 && got == 0 {
				continue
			}
			scores[m].all++
			if got == want {
				scores[m].exact++
			}
		}
	}
	return scores
}

// total returns a benchmark's cycle count on the chip and on the emulator.
func (k *Case) total(results [][]byte) (silicon, emulated uint32) {
	for i, symbol := range k.Dumps {
		if symbol.Name == "cyccnt" && len(symbol.Content) >= 4 {
			return binary.LittleEndian.Uint32(symbol.Content), binary.LittleEndian.Uint32(results[i])
		}
	}
	return 0, 0
}
