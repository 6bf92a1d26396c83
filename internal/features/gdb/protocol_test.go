package gdb

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

const endless = "func main\n1: adds r0, #1\n str r0, [sp, #-4]\n b 1b\n endfunc main"

func TestCtrlCStopsAndStrangersAreTurnedAway(t *testing.T) {
	r := serve(t, session.Options{Firmware: testkit.Asm(t, "cortex-m3", endless)}, func(_ context.Context, address string) {
		exchange := func(send string) string {
			conn, err := net.Dial("tcp", address)
			if err != nil {
				return err.Error()
			}
			defer conn.Close()
			_, _ = io.WriteString(conn, send)
			reply, _ := bufio.NewReader(conn).ReadString('#')
			return reply
		}
		if reply := exchange("POST / HTTP/1.1\r\n\r\n" + string(frame("?"))); reply != "" {
			t.Errorf("an HTTP request got %q", reply)
		}
		if reply := exchange("$?#00" + string(frame("c")) + "\x03"); reply != "-+$T02thread:1;#" {
			t.Errorf("a damaged packet, continue and Ctrl-C got %q", reply)
		}
	})
	if r.Stop.Reason != report.StopHalted {
		t.Errorf("after the debugger hung up: %+v", r.Stop)
	}
}

func TestOverlongPacketIsRefused(t *testing.T) {
	for length, want := range map[int]error{maxPacket: nil, maxPacket + 1: errProtocol} {
		if _, err := readMessage(bufio.NewReader(bytes.NewReader(frame(strings.Repeat("a", length))))); !errors.Is(err, want) {
			t.Errorf("%d bytes: %v", length, err)
		}
	}
}

func FuzzPackets(f *testing.F) {
	f.Add([]byte("+$m0,4#fd\x03-$X0,1:}]#00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for r := bufio.NewReader(bytes.NewReader(data)); ; {
			m, err := readMessage(r)
			if err != nil {
				break
			}
			if len(m.body) > maxPacket {
				t.Fatalf("accepted %d bytes", len(m.body))
			}
		}
		body := string(data[:min(len(data), maxPacket/2)])
		if m, err := readMessage(bufio.NewReader(bytes.NewReader(frame(body)))); err != nil || m.damaged || m.body != body {
			t.Errorf("%q came back as %+v, %v", body, m, err)
		}
	})
}

// FuzzCommands frames each line, so that the fuzzer need not find checksums.
func FuzzCommands(f *testing.F) {
	f.Add("qSupported\nqXfer:features:read:target.xml:0,fff\nqXfer:threads:read::10,5\ng\np10\nPf=00010000\nHg1\nT1\n?\nqC")
	f.Add("Z0,100,2\nZ2,203ffffc,4\nZ3,0,ffffffff\nvCont;c\nvCont;s:1;c\ns\nz2,203ffffc,4\nc\nqRcmd,6379636c6573\nD")
	f.Add("mffffffff,ffffffff\nme000e010,10\nMe000ed04,4:00000010\nX100,2:ab\nqRcmd,7265736574\nP10=ffffffff\nPd=01000000\nc\nk")
	s := testkit.Open(f, session.Options{Firmware: testkit.Asm(f, "cortex-m4f", endless), MaxCycles: 2000})
	target, restore := newTarget(s), s.Snapshot()
	f.Fuzz(func(t *testing.T, lines string) {
		restore()
		target.prepare()
		defer target.release()
		var out bytes.Buffer
		server := &server{target: target, out: &out, noAck: true}
		for line := range strings.SplitSeq(lines, "\n") {
			if !server.over {
				server.receive(t.Context(), message{kind: start, body: line})
			}
		}
		for r := bufio.NewReader(&out); ; {
			if m, err := readMessage(r); errors.Is(err, io.EOF) {
				break
			} else if err != nil || m.damaged {
				t.Fatalf("a malformed reply: %+v, %v", m, err)
			}
		}
	})
}
