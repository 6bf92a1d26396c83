package gdb

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/rtosemu/rtosemu/internal/session"
)

// Listen opens a port on the loopback interface; 0 takes any free one.
func Listen(port uint16) (net.Listener, error) {
	return net.Listen("tcp4", fmt.Sprintf("127.0.0.1:%d", port))
}

// greeting is how long a connection may stay silent before the next gets its turn.
const greeting = 5 * time.Second

// Serve waits for one debugger, closes the listener and obeys the debugger
// until it leaves. ended is false if the run should go on without it.
func Serve(ctx context.Context, listener net.Listener, sess *session.Session) (ended bool, err error) {
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Accept()
		if ctx.Err() != nil {
			return false, nil // the session sees it too, and reports
		}
		if err != nil {
			return false, fmt.Errorf("waiting for a debugger: %w", err)
		}
		// Editors probe the port to learn that it is open, and hang up.
		in := bufio.NewReader(conn)
		_ = conn.SetReadDeadline(time.Now().Add(greeting))
		if first, err := in.Peek(1); err != nil || first[0] != ack && first[0] != start && first[0] != interrupt {
			conn.Close()
			continue
		}
		_ = conn.SetReadDeadline(time.Time{})
		listener.Close()
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
		return serveConn(ctx, in, conn, newTarget(sess)), nil
	}
}

// server is one conversation.
type server struct {
	target   *target
	out      io.Writer
	messages <-chan message // closed when the debugger is gone
	noAck    bool
	sent     []byte // the last packet, in case it is asked for again
	selected int    // the thread whose registers are meant; 0 for the running one
	lastStop string
	over     bool // the conversation
	detached bool
}

func serveConn(ctx context.Context, in *bufio.Reader, out io.Writer, t *target) (ended bool) {
	messages, done := make(chan message), make(chan struct{})
	defer close(done)
	go func() {
		defer close(messages)
		for {
			m, err := readMessage(in)
			if err != nil {
				return
			}
			select {
			case messages <- m:
			case <-done:
				return
			}
		}
	}()
	s := &server{target: t, out: out, messages: messages}
	s.lastStop = s.stopReply(stop{signal: sigTrap})
	for !s.over {
		m, ok := <-messages
		if !ok {
			break
		}
		s.receive(ctx, m)
	}
	t.release()
	if s.detached || ctx.Err() != nil {
		return false
	}
	t.end()
	return true
}

func (s *server) receive(ctx context.Context, m message) {
	switch {
	case m.kind == nak:
		s.write(s.sent)
	case m.kind != start:
	case m.damaged:
		s.write([]byte{nak})
	default:
		if !s.noAck {
			s.write([]byte{ack})
		}
		if reply := s.execute(ctx, m.body); m.body != "k" {
			s.send(reply)
		}
	}
}

func (s *server) send(body string) {
	s.sent = frame(body)
	s.write(s.sent)
}

func (s *server) write(p []byte) {
	if _, err := s.out.Write(p); err != nil {
		s.over = true
	}
}

// printConsole prints a line on the debugger's console.
func (s *server) printConsole(text string) { s.send(fmt.Sprintf("O%x", text+"\n")) }

// interruptible calls run with a context that ends when the debugger sends
// Ctrl-C or hangs up.
func (s *server) interruptible(ctx context.Context, run func(context.Context)) {
	ctx, cancel := context.WithCancel(ctx)
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		defer cancel()
		for {
			select {
			case m, ok := <-s.messages:
				if !ok || m.kind == interrupt {
					return
				}
			case <-ctx.Done():
				return
			}
		}
	}()
	run(ctx)
	cancel()
	<-watched
}
