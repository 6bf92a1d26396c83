package gdb

import (
	"context"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/safetext"
)

// Replies. An empty one means that the command is not supported.
const (
	done    = "OK"
	refused = "E01"
)

func status(ok bool) string {
	if ok {
		return done
	}
	return refused
}

// numbers parses exactly n hexadecimal numbers with commas between.
func numbers(text string, n int) ([]uint32, bool) {
	values := make([]uint32, 0, n)
	for field := range strings.SplitSeq(text, ",") {
		v, err := strconv.ParseUint(field, 16, 32)
		if err != nil {
			return nil, false
		}
		values = append(values, uint32(v))
	}
	return values, len(values) == n
}

// threadID parses a thread's number; "any" and "all" are 0.
func threadID(text string) int {
	id, _ := strconv.ParseInt(text, 16, 32)
	return int(max(id, 0))
}

func (s *server) execute(ctx context.Context, packet string) string {
	if packet == "" {
		return ""
	}
	switch args := packet[1:]; packet[0] {
	case '?':
		return s.lastStop
	case '!':
		return done
	case 'g', 'p':
		return s.readRegisters(args)
	case 'P':
		return s.writeRegister(args)
	case 'm':
		return s.readMemory(args)
	case 'M', 'X':
		return s.writeMemory(args, packet[0] == 'M')
	case 'Z', 'z':
		return s.setBreakOrWatch(args, packet[0] == 'Z')
	case 'H':
		if strings.HasPrefix(args, "g") {
			s.selected = threadID(args[1:])
		}
		return done
	case 'T':
		_, alive := s.target.thread(threadID(args))
		return status(alive)
	case 'c', 'C', 's', 'S':
		return s.resume(ctx, packet[:1])
	case 'D':
		s.over, s.detached = true, true
		return done
	case 'k':
		s.over = true
		return ""
	}
	return s.named(ctx, packet)
}

// named executes the commands whose names are words.
func (s *server) named(ctx context.Context, packet string) string {
	name, args := packet, ""
	if i := strings.IndexAny(packet, ":;,"); i >= 0 {
		name, args = packet[:i], packet[i+1:]
	}
	switch name {
	case "qSupported":
		return fmt.Sprintf("PacketSize=%x;QStartNoAckMode+;vContSupported+;qXfer:features:read+;qXfer:threads:read+", maxPacket)
	case "QStartNoAckMode":
		s.noAck = true
		return done
	case "qAttached":
		return "0" // so that leaving the debugger ends the run
	case "qC":
		return fmt.Sprintf("QC%x", s.target.running())
	case "qXfer":
		return s.transfer(args)
	case "qRcmd":
		command, err := hex.DecodeString(args)
		if err != nil {
			return refused
		}
		s.printConsole(s.target.monitor(string(command)))
		return done
	case "vCont?":
		return "vCont;c;C;s;S"
	case "vCont":
		return s.resume(ctx, args)
	case "vKill":
		s.over = true
		return done
	}
	return ""
}

func (s *server) readMemory(args string) string {
	n, ok := numbers(args, 2)
	if !ok {
		return refused
	}
	// A reply may be short, but not empty.
	for data := make([]byte, min(n[1], maxPacket/2)); len(data) > 0; data = data[:len(data)/2] {
		if s.target.system.ReadMemory(n[0], data) == nil {
			return hex.EncodeToString(data)
		}
	}
	return refused
}

func (s *server) writeMemory(args string, inHex bool) string {
	where, text, _ := strings.Cut(args, ":")
	n, ok := numbers(where, 2)
	data := []byte(text)
	if inHex {
		var err error
		if data, err = hex.DecodeString(text); err != nil {
			return refused
		}
	}
	return status(ok && int(n[1]) == len(data) && (len(data) == 0 || s.target.system.WriteMemory(n[0], data) == nil))
}

// setBreakOrWatch sets or clears a breakpoint or watchpoint.
func (s *server) setBreakOrWatch(args string, set bool) string {
	n, ok := numbers(args, 3)
	if !ok {
		return refused
	}
	switch kind := n[0]; kind {
	case 0, 1:
		return status(s.target.breakpoint(n[1]&^1, set))
	case watchWrite, watchRead, watchAccess:
		return status(s.target.watchpoint(watch{kind, n[1], n[2]}, set))
	}
	return ""
}

// resume takes vCont's actions. One core runs every task, so they cannot be
// held back one by one: all that matters is whether some thread is to step.
func (s *server) resume(ctx context.Context, actions string) string {
	stepping, thread := false, 0
	for action := range strings.SplitSeq(actions, ";") {
		if verb, id, _ := strings.Cut(action, ":"); strings.HasPrefix(strings.ToLower(verb), "s") {
			stepping, thread = true, threadID(id)
		}
	}
	var stopped stop
	s.interruptible(ctx, func(ctx context.Context) {
		if stepping {
			stopped = s.target.step(ctx, thread)
			// GDB cannot cope with hearing from a thread that it did not
			// resume, even when the step has switched to it.
			if thread != 0 && !strings.Contains(actions, ";") {
				if _, alive := s.target.thread(thread); !alive {
					s.target.passNumber(thread)
				}
				stopped.thread = thread
			}
		} else {
			stopped = s.target.run(ctx)
		}
	})
	for _, line := range stopped.text {
		if line != "" {
			s.printConsole("rtosemu: " + safetext.Clip(safetext.Line(line), maxPacket/10))
		}
	}
	s.selected, s.over = 0, s.over || stopped.exited
	s.lastStop = s.stopReply(stopped)
	return s.lastStop
}

func (s *server) stopReply(st stop) string {
	if st.exited {
		return fmt.Sprintf("W%02x", uint8(st.code))
	}
	if st.thread == 0 {
		st.thread = s.target.running()
	}
	reply := fmt.Sprintf("T%02xthread:%x;", st.signal, st.thread)
	if name := map[uint32]string{watchWrite: "watch", watchRead: "rwatch", watchAccess: "awatch"}[st.watch.kind]; name != "" {
		reply += fmt.Sprintf("%s:%x;", name, st.watch.addr)
	}
	return reply
}

// transfer serves a part of one of the XML documents: OBJECT:read:ANNEX:OFFSET,LENGTH.
func (s *server) transfer(args string) string {
	var document string
	cut := strings.LastIndexByte(args, ':') + 1
	switch args[:cut] {
	case "features:read:target.xml:":
		document = describe(s.target.registers)
	case "threads:read::":
		document = s.target.threadList()
	default:
		return ""
	}
	n, ok := numbers(args[cut:], 2)
	if !ok {
		return refused
	}
	rest := document[min(int(n[0]), len(document)):]
	if length := min(int(n[1]), maxPacket/2); length < len(rest) {
		return "m" + rest[:length]
	}
	return "l" + rest
}
