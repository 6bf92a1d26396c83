package budget

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// Console takes the firmware's output, and looks for text in it, in bounded
// memory. Carriage returns are ignored on both sides.
type Console struct {
	expect, reject []string
	keep           int // bytes of the end: enough to show, and to hold any text sought
	consoleState
}

type consoleState struct {
	tail     []byte
	from     int // where in tail the search for the next expected text begins
	expected int // how many have been seen
	rejected []bool
}

// shownOutput is how many of its last bytes stand for a run's output.
const shownOutput = 1024

// NewConsole returns a console that must show each of expect, in order, and none of reject.
func NewConsole(expect, reject []string) *Console {
	c := &Console{keep: shownOutput, consoleState: consoleState{rejected: make([]bool, len(reject))}}
	for i, text := range slices.Concat(expect, reject) {
		text = strings.ReplaceAll(text, "\r", "")
		if c.keep = max(c.keep, len(text)); i < len(expect) {
			c.expect = append(c.expect, text)
		} else {
			c.reject = append(c.reject, text)
		}
	}
	return c
}

// Write implements io.Writer.
func (c *Console) Write(p []byte) (int, error) {
	old := len(c.tail)
	c.tail = append(c.tail, bytes.ReplaceAll(p, []byte("\r"), nil)...)
	for i, text := range c.reject {
		c.rejected[i] = c.rejected[i] || bytes.Contains(c.tail[max(old-len(text), 0):], []byte(text))
	}
	for c.expected < len(c.expect) {
		text := c.expect[c.expected]
		at := bytes.Index(c.tail[c.from:], []byte(text))
		if at < 0 {
			c.from = max(c.from, len(c.tail)-len(text))
			break
		}
		c.from, c.expected = c.from+at+len(text), c.expected+1
	}
	if extra := len(c.tail) - c.keep; extra > c.keep {
		c.tail, c.from = append(c.tail[:0], c.tail[extra:]...), max(c.from-extra, 0)
	}
	return len(p), nil
}

// Problems says what is wrong with the output so far. What is expected may
// still come until the run has ended.
func (c *Console) Problems(ended bool) []string {
	var problems []string
	for i, text := range c.reject {
		if c.rejected[i] {
			problems = append(problems, fmt.Sprintf("the firmware printed %.80q, which `reject` forbids", text))
		}
	}
	if n := c.expected; ended && n < len(c.expect) {
		after := ""
		if n > 0 {
			after = fmt.Sprintf(" after %.80q", c.expect[n-1])
		}
		problems = append(problems, fmt.Sprintf("the firmware did not print %.80q%s, which `expect` requires", c.expect[n], after))
	}
	return problems
}

// Save returns a function that puts the console back as it is now.
func (c *Console) Save() (restore func()) {
	saved := c.clone()
	return func() { c.consoleState = saved.clone() }
}

func (s consoleState) clone() consoleState {
	s.tail, s.rejected = slices.Clone(s.tail), slices.Clone(s.rejected)
	return s
}

// ending returns the end of the output.
func (c *Console) ending() string {
	return strings.TrimRight(string(c.tail[max(len(c.tail)-shownOutput, 0):]), "\n")
}
