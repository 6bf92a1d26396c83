package input

import (
	"io"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestPipeIsWaitedForOnceAndThenPolled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // on a fake clock
		r, w := io.Pipe()
		go func() {
			time.Sleep(Patience / 2)
			_, _ = w.Write([]byte("a"))
			time.Sleep(10 * Patience)
			_, _ = w.Write([]byte("b"))
			_ = w.Close()
		}()
		s, start := New(r), time.Now()
		if b, _ := s.Poll(); b != 'a' {
			t.Errorf("a slow pipe gave %q", b)
		}
		for range 5 {
			if b, ok := s.Poll(); ok || s.Ended() {
				t.Errorf("a silent pipe gave %q, or ended", b)
			}
		}
		if waited := time.Since(start); waited != Patience/2+Patience {
			t.Errorf("waited %v", waited)
		}
		if b, _ := s.Wait(nil); b != 'b' {
			t.Errorf("late input gave %q", b)
		}
		if _, ok := s.Wait(nil); ok || !s.Ended() {
			t.Error("did not end with the pipe")
		}
	})
}

func TestNullDeviceEndsAtOnce(t *testing.T) {
	f, err := os.Open(os.DevNull)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	s := New(f)
	if _, ok := s.Poll(); ok || !s.Ended() {
		t.Error("treated as a terminal")
	}
}
