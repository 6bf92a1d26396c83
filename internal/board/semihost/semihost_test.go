package semihost

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
)

// ram is 4 KB at address 0.
type ram [4096]byte

func (m *ram) ReadMemory(addr uint32, p []byte) error {
	if uint64(addr)+uint64(len(p)) > uint64(len(m)) {
		return errors.New("unmapped")
	}
	copy(p, m[addr:])
	return nil
}

func (m *ram) WriteMemory(addr uint32, p []byte) error {
	if uint64(addr)+uint64(len(p)) > uint64(len(m)) {
		return errors.New("unmapped")
	}
	copy(m[addr:], p)
	return nil
}

type rig struct {
	*Host
	t              *testing.T
	ram            ram
	stdout, stderr bytes.Buffer
	now            uint64
}

const block, buffer = 0x10, 0x800

func newRig(t *testing.T, c Config) *rig {
	r := &rig{t: t}
	c.Memory, c.Stdout, c.Stderr, c.ClockHz, c.Now = &r.ram, &r.stdout, &r.stderr, 25_000_000, func() uint64 { return r.now }
	r.Host = New(c)
	t.Cleanup(r.Close)
	return r
}

// do makes a call with a parameter block, in which a string stands for its address.
func (r *rig) do(op uint32, args ...any) int {
	text := 0x100
	for i, arg := range args {
		word, _ := arg.(int)
		if s, ok := arg.(string); ok {
			word = text
			text += copy(r.ram[text:], s+"\x00")
		}
		binary.LittleEndian.PutUint32(r.ram[block+4*i:], uint32(word))
	}
	r0, _ := r.Call(op, block)
	return int(int32(r0))
}

func (r *rig) want(want int, op uint32, args ...any) {
	r.t.Helper()
	if got := r.do(op, args...); got != want {
		r.t.Errorf("call %#x%v = %d, want %d", op, args, got, want)
	}
}

func (r *rig) fopen(name string, mode int) int { return r.do(sysOpen, name, mode, len(name)) }

func (r *rig) wantRead(handle, room int, want string) {
	r.t.Helper()
	if got := string(r.ram[buffer : buffer+room-r.do(sysRead, handle, buffer, room)]); got != want {
		r.t.Errorf("read %q, want %q", got, want)
	}
}

func TestExit(t *testing.T) {
	r := newRig(t, Config{})
	copy(r.ram[block:], "\x26\x00\x02\x00\x2a\x00\x00\x00\x23\x00\x02\x00\x00\x00\x00\x00")
	for _, c := range []struct {
		op, arg uint32
		want    int
	}{{sysExit, 0x20026, 0}, {sysExit, 0x20023, 1}, {sysExitExtended, block, 42}, {sysExitExtended, block + 8, 1}, {sysExitExtended, 1 << 30, 1}} {
		if _, exit := r.Call(c.op, c.arg); exit == nil || *exit != c.want {
			t.Errorf("%+v: %v", c, exit)
		}
	}
	features := r.fopen(":semihosting-features", 0)
	r.want(5, sysFlen, features)
	r.wantRead(features, 8, "SHFB\x03")
	r.want(-1, sysOpen, ":semihosting-features", 4, 21)
}

func TestConsole(t *testing.T) {
	r := newRig(t, Config{Stdin: iotest.OneByteReader(strings.NewReader("xone\ntwo"))})
	in, out, errs := r.fopen(":tt", 0), r.fopen(":tt", 4), r.fopen(":tt", 8)
	r.want(0, sysWrite, out, "a\x00\xff", 3)
	r.want(0, sysWrite, errs, "e", 1)
	r.do(sysWriteC, int('c'))
	r.do(sysWrite0, 0x7A79)
	if r.stdout.String() != "a\x00\xffcyz" || r.stderr.String() != "e" {
		t.Errorf("stdout %q, stderr %q", &r.stdout, &r.stderr)
	}
	r.want(1, sysIsTTY, out)
	r.want('x', sysReadC)
	restore := r.Save()
	for range 2 {
		r.wantRead(in, 64, "one\n")
		r.wantRead(in, 64, "two")
		r.wantRead(in, 64, "")
		r.want(-1, sysReadC)
		restore()
	}
}

func TestWaitForInputCanBeCancelled(t *testing.T) {
	silent, w := io.Pipe()
	defer func() { _ = w.Close() }()
	r, cancel := newRig(t, Config{Stdin: silent}), make(chan struct{})
	r.Cancel = cancel
	close(cancel)
	r.want(-1, sysReadC)
}

func TestFiles(t *testing.T) {
	dir := t.TempDir()
	r := newRig(t, Config{Dir: dir})
	r.want(-1, sysOpen, "a", 0, 1)
	r.want(2, sysErrno) // ENOENT
	f := r.fopen("a", 6)
	r.want(0, sysWrite, f, "hello", 5)
	r.want(0, sysSeek, f, 1)
	restore := r.Save()
	r.wantRead(f, 16, "ello")
	r.want(0, sysIsTTY, f)
	r.want(0, sysClose, f)
	r.want(-1, sysClose, f)
	restore()
	r.wantRead(f, 2, "el")
	r.want(0, sysWrite, r.fopen("a", 8), "!", 1)
	r.want(1, sysWrite, r.fopen("a", 0), "?", 1)
	r.want(6, sysFlen, f)
	r.want(0, sysRename, "a", 1, "b", 1)
	if data, _ := os.ReadFile(filepath.Join(dir, "b")); string(data) != "hello!" {
		t.Errorf("the file holds %q", data)
	}
	r.want(0, sysRemove, "b", 1)
	r.want(-1, sysRemove, "b", 1)
	for range maxOpen - 3 {
		r.fopen("c", 4)
	}
	r.want(-1, sysOpen, "c", 4, 1)
	r.want(24, sysErrno) // EMFILE
}

func TestFilesStayInTheFolder(t *testing.T) {
	outer := t.TempDir()
	dir, outside := filepath.Join(outer, "shared"), filepath.Join(outer, "outside")
	if err := errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(outside, []byte("kept"), 0o600), os.WriteFile(dir+"/own", nil, 0o600),
		os.Symlink(outside, dir+"/link"), os.Symlink("..", dir+"/up"), syscall.Mkfifo(dir+"/pipe", 0o600)); err != nil {
		t.Fatal(err)
	}
	t.Chdir(outer)
	for folder, names := range map[string][]string{"": {"outside", outside}, dir: {"../outside", outside, "up/outside"}} {
		r := newRig(t, Config{Dir: folder})
		for _, name := range append(names, "link", "pipe", ".") {
			r.want(-1, sysOpen, name, 0, len(name))
			r.want(-1, sysOpen, name, 4, len(name))
		}
		for _, name := range names {
			r.want(-1, sysRemove, name, len(name))
			r.want(-1, sysRename, name, len(name), "taken", 5)
			r.want(-1, sysRename, "own", 3, name, len(name))
		}
		r.want(-1, sysSystem, "true", 4)
		if len(r.Notes()) != 2 {
			t.Errorf("notes: %q", r.Notes())
		}
	}
	if data, _ := os.ReadFile(outside); string(data) != "kept" {
		t.Errorf("the file outside holds %q", data)
	}
}

func TestTimeIsEmulated(t *testing.T) {
	r := newRig(t, Config{})
	r.now = 62_500_000
	r.want(250, sysClock)
	r.want(25_000_000, sysTickFreq)
	r.SetClock(1000)
	r.now += 1500
	r.want(400, sysClock)
	r.want(4, sysTime)
	r.now = 1<<32 + 5
	if r.want(0, sysElapsed); binary.LittleEndian.Uint64(r.ram[block:]) != r.now {
		t.Errorf("elapsed: % x", r.ram[block:block+8])
	}
}

func TestCommandLine(t *testing.T) {
	r := newRig(t, Config{Args: []string{"app.elf", "two words", "", "-x"}})
	want := `app.elf "two words" "" -x`
	r.want(-1, sysGetCmdline, buffer, len(want))
	r.want(0, sysGetCmdline, buffer, len(want)+1)
	if got := string(r.ram[buffer : buffer+int(r.ram[block+4])]); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// exercise makes calls whose parameters are in memory, and checks what is left.
func exercise(t *testing.T, memory, calls []byte) {
	outer := t.TempDir()
	if err := os.Mkdir(outer+"/shared", 0o700); err != nil {
		t.Fatal(err)
	}
	r := newRig(t, Config{Dir: outer + "/shared", Stdin: strings.NewReader("input\n")})
	copy(r.ram[:], memory)
	for ; len(calls) >= 2; calls = calls[2:] {
		r.Call(uint32(calls[0]%0x32), uint32(calls[1])*4)
	}
	if entries, _ := os.ReadDir(outer); len(entries) != 1 || len(r.files) > maxOpen {
		t.Fatalf("%d open files; outside the folder: %v", len(r.files), entries)
	}
}

func TestRandomCalls(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 30 {
		var memory, calls []byte
		for range 256 {
			words := []uint32{random.Uint32N(12), random.Uint32N(12), random.Uint32N(4100), 0x782F2E2E /* ../x */, 0xFFFFFFFF}
			memory = binary.LittleEndian.AppendUint32(memory, words[random.IntN(len(words))])
			calls = binary.LittleEndian.AppendUint64(calls, random.Uint64())
		}
		exercise(t, memory, calls)
	}
}

func FuzzCalls(f *testing.F) {
	f.Add([]byte("\x0c\x00\x00\x00\x06\x00\x00\x00\x01\x00\x00\x00a\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x08"), []byte{sysOpen, 0, sysWrite, 4})
	f.Fuzz(exercise)
}
