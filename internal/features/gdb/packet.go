// Package gdb lets a debugger drive a session through GDB's remote serial
// protocol. The debugger only looks and stops: no count changes unless it
// writes a register or memory.
package gdb

import (
	"bufio"
	"errors"
	"fmt"
	"strconv"
)

// maxPacket bounds a packet's body, in both directions.
const maxPacket = 16384

// The bytes that mean something outside a packet.
const (
	ack       = '+'
	nak       = '-'
	interrupt = 0x03
	start     = '$'
)

// message is a packet's unescaped body, or one of the single bytes.
type message struct {
	kind    byte
	body    string
	damaged bool // the checksum is wrong
}

var errProtocol = errors.New("the peer does not speak GDB's remote protocol")

// readMessage refuses anything that a debugger would not send, so that a stray
// HTTP request cannot carry commands.
func readMessage(r *bufio.Reader) (message, error) {
	kind, err := r.ReadByte()
	switch {
	case err != nil, kind == ack, kind == nak, kind == interrupt:
		return message{kind: kind}, err
	case kind != start:
		return message{}, errProtocol
	}
	var body []byte
	var sum, flip byte
	for length := 0; ; length++ {
		b, err := r.ReadByte()
		if err != nil {
			return message{}, err
		}
		if b == '#' {
			break
		}
		if length == maxPacket {
			return message{}, fmt.Errorf("%w: a packet is longer than %d bytes", errProtocol, maxPacket)
		}
		sum += b
		if b == '}' && flip == 0 {
			flip = 0x20
			continue
		}
		body, flip = append(body, b^flip), 0
	}
	digits, err := r.Peek(2)
	if err != nil {
		return message{}, err
	}
	want, err := strconv.ParseUint(string(digits), 16, 8)
	_, _ = r.Discard(2) // already buffered
	return message{kind: start, body: string(body), damaged: err != nil || byte(want) != sum}, nil
}

// frame makes a packet of a body.
func frame(body string) []byte {
	out := []byte{start}
	for _, b := range []byte(body) {
		if b == '#' || b == '$' || b == '}' || b == '*' {
			out, b = append(out, '}'), b^0x20
		}
		out = append(out, b)
	}
	var sum byte
	for _, b := range out[1:] {
		sum += b
	}
	return fmt.Appendf(out, "#%02x", sum)
}
