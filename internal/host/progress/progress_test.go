package progress

import (
	"io"
	"os"
	"strings"
	"testing"
	"time"
)

func TestNothingInAPipe(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	defer w.Close()
	l := New(w)
	l.Update(func() string { return "x" })
	l.Done()
	if l != nil || l.Share(w) != io.Writer(w) {
		t.Error("a pipe got a progress line")
	}
}

func TestLineWaitsASecondAndMakesWay(t *testing.T) {
	var screen strings.Builder
	var now time.Time
	l := &Line{out: &screen, width: func() int { return 6 }, now: func() time.Time { return now }, next: now.Add(delay)}
	after := func(d time.Duration, text string) {
		now = now.Add(d)
		l.Update(func() string { return text })
	}
	after(999*time.Millisecond, "early")
	after(time.Millisecond, "too long")
	after(time.Millisecond, "soon")
	_, _ = io.WriteString(l.Share(&screen), "half")
	after(time.Second, "mid-line")
	_, _ = io.WriteString(l.Share(&screen), "\n")
	after(time.Second, "last")
	l.Done()
	after(time.Second, "late")
	if want := erase + "too l" + erase + "half\n" + erase + "last" + erase; screen.String() != want {
		t.Errorf("screen got %q, want %q", screen.String(), want)
	}
}
