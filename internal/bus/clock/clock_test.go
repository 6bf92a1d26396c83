package clock

import (
	"fmt"
	"testing"
)

func TestTimersFireInOrderAndRestore(t *testing.T) {
	var c Clock
	var log string
	set := func(name string, at uint64) *Timer {
		timer := c.NewTimer(func() { log += fmt.Sprint(name, c.Now(), " ") })
		timer.Set(at)
		return timer
	}
	a := set("a", 5)
	set("b", 9)
	set("c", 3)
	a.Set(9) // now after b
	restore := c.Save()
	set("d", 4)
	c.AdvanceTo(8)
	restore()
	c.AdvanceTo(20)
	if want := "c3 d4 c3 b9 a9 "; log != want || c.Next() != Never || c.Now() != 20 {
		t.Errorf("fired %q, want %q; next %d, now %d", log, want, c.Next(), c.Now())
	}
}
