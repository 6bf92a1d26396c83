// Package model checks each object of firmware/sync against a plain Go model.
// Tasks and a handler call the object while interrupts land at random cycles;
// there must be an order of those calls, each taking effect at one moment while
// it ran, in which the model gives every one the same result.
package model

import (
	"encoding/binary"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

const program = "sync/model/testdata/history.c"

// As in the program.
const (
	tasks    = 4
	capacity = 3

	acquire       = 0
	release       = 1
	acquireShared = 2
	releaseShared = 3

	ok       = 0
	timedOut = -1
	full     = -2
)

type call struct{ Actor, Verb, Value, Status, Begin, End int32 }

// state serves every model.
type state struct {
	count int32        // units, signals or words
	spare int32        // signals that may have been kept besides
	held  [tasks]int32 // by each task
	reads int32
	words [capacity]int32
}

// A model applies a call to a state, and says whether its result was possible.
// crowded says that another task was inside a call meanwhile.
type model func(s *state, c call, crowded bool) bool

func semaphore(s *state, c call, _ bool) bool {
	switch {
	case c.Verb == release:
		s.count++
	case s.count == 0:
		return c.Status == timedOut
	default:
		s.count--
	}
	return c.Status == ok
}

// event holds one signal, and may hold more that were meant for tasks then
// waiting. If it reserves those, a crowded wait may fail though there is one.
func event(reserves bool) model {
	return func(s *state, c call, crowded bool) bool {
		switch {
		case c.Verb == release:
			if crowded {
				s.spare = min(s.spare+s.count, tasks)
			}
			s.count = 1
		case c.Status != ok:
			if !crowded {
				s.spare = 0
			}
			return c.Status == timedOut && (s.count == 0 || reserves && crowded)
		case s.count > 0:
			s.count = 0
		default:
			s.spare--
		}
		return c.Status == ok && s.spare >= 0
	}
}

// fifo lets a crowded call fail: a word is in the ring a little before and after
// the semaphores say so.
func fifo(whenFull int32) model {
	return func(s *state, c call, crowded bool) bool {
		switch {
		case c.Verb == release && c.Status != ok:
			return c.Status == whenFull && (s.count == capacity || crowded)
		case c.Status != ok:
			return c.Status == timedOut && (s.count == 0 || crowded)
		case c.Verb == release:
			if s.count == capacity {
				return false
			}
			s.words[s.count] = c.Value
			s.count++
			return true
		}
		first := s.words[0]
		s.words = [capacity]int32{s.words[1], s.words[2]}
		s.count--
		return s.count >= 0 && c.Value == first
	}
}

// lock is held by no two tasks that conflict. If it defers to waiters, a
// crowded call may fail though no holder is in its way.
func lock(conflict func(a, b int32) bool, defers bool) model {
	return func(s *state, c call, crowded bool) bool {
		free := c.Verb == acquireShared || s.reads == 0
		for other, n := range s.held {
			free = free && (n == 0 || !conflict(c.Actor, int32(other)))
		}
		switch {
		case c.Status != ok:
			return c.Status == timedOut && (c.Verb == acquire || c.Verb == acquireShared) && (!free || defers && crowded)
		case c.Verb == acquire:
			s.held[c.Actor]++
			return free
		case c.Verb == acquireShared:
			s.reads++
			return free
		case c.Verb == releaseShared:
			s.reads--
			return s.reads >= 0
		}
		s.held[c.Actor]--
		return s.held[c.Actor] >= 0
	}
}

func anyone(_, _ int32) bool     { return true }
func another(a, b int32) bool    { return a != b }
func neighbours(a, b int32) bool { return a == b || (a+1)%tasks == b || (b+1)%tasks == a }

// history runs the firmware, and returns the calls that returned.
func history(t *testing.T, elf, object string, seed uint64) []call {
	t.Helper()
	s, err := session.Open(session.Options{
		Firmware: elf,
		Args:     []string{object, strconv.FormatUint(seed, 10)}, RTOS: "none", MaxCycles: 5_000_000,
	})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	sys, random := s.System(), rand.New(rand.NewPCG(seed, 0))
	var stop report.Stop
	for ended := false; !ended; {
		at := sys.Now() + 1 + random.Uint64N(2500)
		sys.Inject(16, at, 0)
		stop, ended = s.RunTo(t.Context(), at)
	}
	if stop.Reason != report.StopExit || stop.Code != 0 {
		t.Fatalf("a task never finished: %+v", stop)
	}
	record, _ := s.Image().Lookup("history")
	data := make([]byte, record.Size)
	calls := make([]call, len(data)/binary.Size(call{}))
	if err = sys.ReadMemory(record.Addr, data); err == nil {
		_, err = binary.Decode(data, binary.LittleEndian, calls)
	}
	if err != nil {
		t.Fatal(err)
	}
	calls = slices.DeleteFunc(calls, func(c call) bool { return c.End == 0 })
	if len(calls) < 40 {
		t.Fatalf("only %d calls were recorded", len(calls))
	}
	return calls
}

func explains(m model, calls []call) bool {
	operations := make([]porcupine.Operation, len(calls))
	for i, c := range calls {
		crowded := slices.ContainsFunc(calls, func(o call) bool {
			return o.Actor != c.Actor && o.Actor < tasks && o.Begin < c.End && c.Begin < o.End
		})
		operations[i] = porcupine.Operation{ClientId: int(c.Actor), Input: c, Output: crowded, Call: int64(c.Begin), Return: int64(c.End)}
	}
	return porcupine.CheckOperationsTimeout(porcupine.Model{
		Init: func() any { return state{} },
		Step: func(before, c, crowded any) (bool, any) {
			s := before.(state)
			possible := m(&s, c.(call), crowded.(bool))
			return possible, s
		},
	}, operations, time.Minute) == porcupine.Ok // only a wrong history takes long
}

var seeds = flag.Uint64("seeds", 3, "runs for each object and core")

func TestAgainstModel(t *testing.T) {
	models := map[string]model{
		"semaphore": semaphore, "event": event(false), "condvar-event": event(true),
		"fifo1": fifo(full), "fifo2": fifo(full), "fifo3": fifo(timedOut),
		"benaphore": lock(anyone, false), "recursive": lock(another, false),
		"futex": lock(anyone, false), "adaptive": lock(anyone, false), "unfair": lock(anyone, false),
		"rwlock": lock(anyone, true),
		"dining": lock(neighbours, false), "dining-lock-reduced": lock(neighbours, false),
	}
	for i, cpu := range testkit.CPUs() {
		elf := testkit.RTOSFile(t, cpu, program)
		for object, m := range models {
			t.Run(fmt.Sprint(object, "/", cpu), func(t *testing.T) {
				for seed := uint64(i) * *seeds; seed < uint64(i+1)**seeds; seed++ {
					if !explains(m, history(t, elf, object, seed)) {
						t.Errorf("seed %d: no order of the calls agrees with the model", seed)
					}
				}
			})
		}
	}
}

func TestARaceIsFound(t *testing.T) {
	elf := testkit.RTOSFile(t, "cortex-m3", program)
	for seed := range uint64(50) {
		if !explains(lock(anyone, false), history(t, elf, "racy", seed)) {
			return
		}
	}
	t.Error("a lock that tests and then sets agreed with the model in every run")
}
