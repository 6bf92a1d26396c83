// Package semihost answers the calls of Arm's "Semihosting for AArch32 and
// AArch64", version 2. Firmware is untrusted: it reaches only files under one
// folder that the user names, runs no command, and sees only emulated time.
package semihost

import (
	"encoding/binary"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/input"
)

// Operation numbers.
const (
	sysOpen         = 0x01
	sysClose        = 0x02
	sysWriteC       = 0x03
	sysWrite0       = 0x04
	sysWrite        = 0x05
	sysRead         = 0x06
	sysReadC        = 0x07
	sysIsError      = 0x08
	sysIsTTY        = 0x09
	sysSeek         = 0x0A
	sysFlen         = 0x0C
	sysTmpnam       = 0x0D
	sysRemove       = 0x0E
	sysRename       = 0x0F
	sysClock        = 0x10
	sysTime         = 0x11
	sysSystem       = 0x12
	sysErrno        = 0x13
	sysGetCmdline   = 0x15
	sysHeapInfo     = 0x16
	sysExit         = 0x18
	sysExitExtended = 0x20
	sysElapsed      = 0x30
	sysTickFreq     = 0x31
)

const (
	applicationExit = 0x20026 // ADP_Stopped_ApplicationExit
	failed          = 0xFFFFFFFF
)

// Memory is the firmware's address space.
type Memory interface {
	ReadMemory(addr uint32, p []byte) error
	WriteMemory(addr uint32, p []byte) error
}

// Heap is the answer to SYS_HEAPINFO, in which 0 means unknown.
type Heap struct{ Base, Limit, StackBase, StackLimit uint32 }

// Config is what the firmware may reach. Memory, Now and ClockHz are required.
type Config struct {
	Memory         Memory
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Args           []string      // the command line, with the program's name first
	Dir            string        // the folder of files; "" allows none
	Now            func() uint64 // cycles since power-on
	ClockHz        uint64
	Heap           Heap
}

// Host serves one machine.
type Host struct {
	// Cancel, when closed, makes a read that waits for standard input give up.
	Cancel <-chan struct{}

	config Config
	stdin  *input.Stream
	root   *os.Root // opened on first use
	err    error
	state
}

type state struct {
	errno errno
	files []*file // by handle, less 1; nil if closed
	notes []string
	// The clock ran at other rates for centiseconds, until cycle since.
	hz, since, centiseconds uint64
}

// New returns a host with no open files.
func New(c Config) *Host {
	if c.Stdout == nil {
		c.Stdout = io.Discard
	}
	if c.Stderr == nil {
		c.Stderr = io.Discard
	}
	return &Host{config: c, stdin: input.New(c.Stdin), state: state{hz: max(c.ClockHz, 1)}}
}

// Call makes the call with op in r0 and arg in r1, and returns the new r0. If
// exit is not nil, the firmware has ended with that code.
func (h *Host) Call(op, arg uint32) (r0 uint32, exit *int) {
	switch op {
	case sysExit:
		return 0, exitCode(arg, 0)
	case sysExitExtended:
		if p, err := h.parameters(arg, 2); err == 0 {
			return 0, exitCode(p[0], p[1])
		}
		return 0, exitCode(0, 0)
	}
	r0, err := h.call(op, arg)
	if err != 0 {
		h.errno = err
	}
	return r0, nil
}

func exitCode(reason, status uint32) *int {
	if reason != applicationExit {
		return new(1)
	}
	return new(int(int32(status)))
}

// blockCalls are the operations whose argument points to a block of words.
var blockCalls = map[uint32]struct {
	words int
	call  func(h *Host, p [4]uint32) (uint32, errno)
}{
	sysOpen: {3, (*Host).open}, sysClose: {1, (*Host).close},
	sysWrite: {3, (*Host).write}, sysRead: {3, (*Host).read},
	sysIsTTY: {1, (*Host).isTTY}, sysSeek: {2, (*Host).seek}, sysFlen: {1, (*Host).length},
	sysTmpnam: {3, (*Host).tmpnam}, sysRemove: {2, (*Host).remove}, sysRename: {4, (*Host).rename},
	sysHeapInfo: {1, (*Host).heapInfo},
	sysIsError:  {1, func(_ *Host, p [4]uint32) (uint32, errno) { return p[0] >> 31, 0 }},
}

func (h *Host) call(op, arg uint32) (uint32, errno) {
	if c, ok := blockCalls[op]; ok {
		p, err := h.parameters(arg, c.words)
		if err != 0 {
			return failed, err
		}
		return c.call(h, p)
	}
	switch op {
	case sysWriteC:
		_, err := h.copyOut(console{h, h.config.Stdout}, arg, 1)
		return op, err
	case sysWrite0:
		_, err := h.copyOut(console{h, h.config.Stdout}, arg, h.stringLength(arg))
		return op, err
	case sysReadC:
		if b, ok := h.stdin.Wait(h.Cancel); ok {
			return uint32(b), 0
		}
		return failed, 0
	case sysClock:
		return uint32(h.clock()), 0
	case sysTime: // the machine is switched on at the start of 1970
		return uint32(h.clock() / 100), 0
	case sysElapsed:
		now := h.config.Now()
		return h.putWords(arg, uint32(now), uint32(now>>32))
	case sysTickFreq:
		return uint32(h.hz), 0
	case sysErrno:
		return uint32(h.errno), 0
	case sysGetCmdline:
		return h.commandLine(arg)
	case sysSystem:
		h.note("the firmware asked to run a host command, which is never allowed")
		return failed, errAccess
	}
	h.note("the firmware made a semihosting call that does not exist")
	return failed, errNoSys
}

func (h *Host) clock() uint64 {
	cycles := h.config.Now() - h.since
	return h.centiseconds + cycles/h.hz*100 + cycles%h.hz*100/h.hz
}

// SetClock tells the host that the core's frequency has just changed.
func (h *Host) SetClock(hz uint64) {
	if hz != h.hz && h.config.Now() >= h.since {
		h.centiseconds, h.since, h.hz = h.clock(), h.config.Now(), max(hz, 1)
	}
}

func (h *Host) heapInfo(p [4]uint32) (uint32, errno) {
	heap := h.config.Heap
	return h.putWords(p[0], heap.Base, heap.Limit, heap.StackBase, heap.StackLimit)
}

func (h *Host) commandLine(arg uint32) (uint32, errno) {
	params, err := h.parameters(arg, 2)
	if err != 0 {
		return failed, err
	}
	args := slices.Clone(h.config.Args)
	for i, a := range args {
		// newlib's start-up code splits at spaces, except in quotes of either kind.
		if a == "" || strings.Contains(a, " ") || a[0] == '"' || a[0] == '\'' {
			quote := `"`
			if strings.Contains(a, quote) {
				quote = "'"
			}
			args[i] = quote + a + quote
		}
	}
	line := strings.Join(args, " ")
	if r0, err := h.putString(params[0], params[1], line); err != 0 {
		h.note("the arguments are longer than the firmware's buffer for them, so it got none")
		return r0, err
	}
	return h.putWords(arg+4, uint32(len(line)))
}

func (h *Host) parameters(addr uint32, n int) (p [4]uint32, err errno) {
	var buf [16]byte
	if h.config.Memory.ReadMemory(addr, buf[:4*n]) != nil {
		return p, errFault
	}
	for i := range n {
		p[i] = binary.LittleEndian.Uint32(buf[4*i:])
	}
	return p, 0
}

func (h *Host) putWords(addr uint32, words ...uint32) (uint32, errno) {
	buf, _ := binary.Append(nil, binary.LittleEndian, words)
	return h.put(addr, buf)
}

func (h *Host) putString(addr, room uint32, s string) (uint32, errno) {
	if uint64(len(s)) >= uint64(room) {
		return failed, errInvalid
	}
	return h.put(addr, []byte(s+"\x00"))
}

func (h *Host) put(addr uint32, data []byte) (uint32, errno) {
	if h.config.Memory.WriteMemory(addr, data) != nil {
		return failed, errFault
	}
	return 0, 0
}

// stringLength measures up to a NUL, the end of memory, or 1 MB.
func (h *Host) stringLength(addr uint32) (n uint32) {
	var b [1]byte
	for n < 1<<20 && h.config.Memory.ReadMemory(addr+n, b[:]) == nil && b[0] != 0 {
		n++
	}
	return n
}

// Err returns the first error in writing standard output or standard error.
func (h *Host) Err() error { return h.err }

// Notes lists the kinds of call that were refused, each once.
func (h *Host) Notes() []string { return h.notes }

func (h *Host) note(text string) {
	if !slices.Contains(h.notes, text) {
		h.notes = append(slices.Clip(h.notes), text) // snapshots share the array
	}
}

// Save returns a function, callable many times, that puts back the open files,
// their positions and the place in standard input. What has been written to
// files stays written.
func (h *Host) Save() (restore func()) {
	saved, stdin := h.state, h.stdin.Save()
	saved.files = cloneFiles(h.files)
	return func() {
		h.closeFiles()
		h.state = saved
		h.files = cloneFiles(saved.files)
		stdin()
	}
}

// Close releases the host's files.
func (h *Host) Close() {
	h.closeFiles()
	if h.root != nil {
		_ = h.root.Close() // nothing was written through it
		h.root = nil
	}
}
