package swo

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/trace/debug"
)

func encode(t testing.TB, packets []debug.Packet) []byte {
	var b bytes.Buffer
	w := NewWriter(&b)
	for _, p := range packets {
		if err := w.Write(p); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func decode(t testing.TB, data []byte) (packets []debug.Packet, stats Stats) {
	stats, err := Read(bytes.NewReader(data), func(p debug.Packet) error {
		packets = append(packets, p)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return packets, stats
}

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func dated(packets []debug.Packet) []debug.Packet {
	packets = slices.Clone(packets)
	for i := range packets {
		packets[i].Divider = 1
	}
	return packets
}

// every has each kind of packet, and everyHex its bytes by appendix D4.
var every = []debug.Packet{
	{Kind: debug.Sync},
	{Kind: debug.Enter, Num: 15, Cycle: 6},
	{Kind: debug.Exit, Num: 0x110, Cycle: 13},
	{Kind: debug.Resume, Cycle: 13},
	{Kind: debug.Stimulus, Num: 31, Value: 0x11223344, Size: 4, Cycle: 313},
	{Kind: debug.Stimulus, Num: 1, Value: 0xbeef, Size: 2, Cycle: 313},
	{Kind: debug.Sample, PC: 0x08000102, Cycle: 313},
	{Kind: debug.Wrap, Value: 0x29, Cycle: 313},
	{Kind: debug.Data, Num: 2, Parts: debug.PartPC | debug.PartAddr | debug.PartValue, PC: 0x400, Addr: 0x1234, Value: 7, Size: 1, Write: true, Cycle: 313},
	{Kind: debug.Data, Num: 1, Parts: debug.PartValue, Value: 0x10000, Size: 4, Cycle: 313},
	{Kind: debug.Overflow, Cycle: 1<<28 + 313},
	{Kind: debug.Asleep, Cycle: 1<<28 + 313},
}

const everyHex = `000000000080  0e0f10 60  0e1021 0e0030 c007
	fb44332211 0aefbe 1702010008 0529 6700040000 6e3412 ad07 9700000100 c0ac02
	c0ffffff7f 70 1500 10`

func TestBytesAreThoseOfTheManual(t *testing.T) {
	want := unhex(t, everyHex)
	if got := encode(t, dated(every)); !bytes.Equal(got, want) {
		t.Errorf("wrote %x\n want %x", got, want)
	}
	if got, stats := decode(t, want); !slices.Equal(got, every) || stats.Skipped != 0 {
		t.Errorf("read %+v, %+v", got, stats)
	}
}

func TestStoredSampleStillReads(t *testing.T) {
	data, err := os.ReadFile("../../testdata/compat/trace.swo")
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := decode(t, data); !slices.Equal(got, every) {
		t.Errorf("read %+v", got)
	}
}

func TestPrescalerLosesNoTime(t *testing.T) {
	var packets []debug.Packet
	for _, cycle := range []uint64{6, 12, 13} {
		packets = append(packets, debug.Packet{Kind: debug.Asleep, Cycle: cycle, Divider: 4})
	}
	packets = append(packets, debug.Packet{Kind: debug.Asleep, Cycle: 1 << 40}) // timestamps off
	if got, want := encode(t, packets), unhex(t, "1500 10 1500 20 1500 c000 1500"); !bytes.Equal(got, want) {
		t.Errorf("wrote %x, want %x", got, want)
	}
}

// sigrok takes bytes from a UART, so the stream goes to it as line levels.
func TestSigrokDecodesTheStream(t *testing.T) {
	const samplesPerBit = 4
	levels := bytes.Repeat([]byte{1}, 10*samplesPerBit)
	// Its decoder fails on the short PC sample of a sleeping core, which comes last.
	for _, b := range encode(t, dated(every[:len(every)-1])) {
		for frame := uint(b)<<1 | 3<<9; frame != 0; frame >>= 1 {
			levels = append(levels, bytes.Repeat([]byte{byte(frame & 1)}, samplesPerBit)...)
		}
	}
	path := filepath.Join(t.TempDir(), "levels")
	if err := os.WriteFile(path, levels, 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.CommandContext(t.Context(), "sigrok-cli", "-i", path, "-I", "binary:numchannels=1:samplerate=4000000",
		"-P", "uart:rx=0:baudrate=1000000,arm_itm", "-A", "arm_itm=trace:timestamp:software:dwt_event:dwt_watchpoint:dwt_exc:dwt_pc").CombinedOutput()
	if err != nil {
		t.Fatalf("sigrok-cli: %v\n%s", err, out)
	}
	var got []string
	for line := range strings.Lines(string(out)) {
		if !strings.Contains(line, "Unhandled sync") { // it knows a Sync, and has no words for one
			got = append(got, strings.TrimSpace(strings.TrimPrefix(line, "arm_itm-1: ")))
		}
	}
	want := []string{
		"Enter: SysTick", "Timestamp: 6 (exact)", "Exit: IRQ 256", "Resume: Thread", "Timestamp: 13 (exact)",
		"31: 0x11223344", "1: 0xbeef", "PC: 0x08000102", "DWT events: Cyc LSU CPI",
		"Watchpoint 2: PC 0x00000400", "Watchpoint 2: address 0x????1234", "Watchpoint 2: Write data 0x07",
		"Watchpoint 1: Read data 0x00010000", "Timestamp: 313 (exact)",
		"Timestamp: 268435768 (exact)", "Overflow", "Timestamp: 268435769 (exact)",
	}
	if !slices.Equal(got, want) {
		t.Errorf("sigrok read\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestCapturesFromBoards(t *testing.T) {
	enter := debug.Packet{Kind: debug.Enter, Num: 15}
	for _, c := range []struct {
		name, bytes string
		want        []debug.Packet
		skipped     uint64
	}{
		{"no timestamps", "0e0f10 0e0f10", []debug.Packet{enter, enter}, 0},
		{"cut short", "0e0f10 170102", []debug.Packet{enter}, 3},
		{"begun inside a packet", "1701 000000000080 0e0f10", []debug.Packet{{Kind: debug.Sync}, enter}, 2},
		{"a long sync", "000000000000000080 0e0f10", []debug.Packet{{Kind: debug.Sync}, enter}, 0},
		{"global timestamps", "94818203 b48180808001 0e0f10", []debug.Packet{enter}, 0},
		{"a delayed timestamp", "0e0f10 f08101", []debug.Packet{{Kind: debug.Enter, Num: 15, Cycle: 129}}, 0},
		{"the second page of ports", "18 0941", []debug.Packet{{Kind: debug.Stimulus, Num: 33, Value: 'A', Size: 1}}, 0},
		{"reserved headers", "04 1d00 0e0f10", []debug.Packet{enter}, 3},
	} {
		if got, stats := decode(t, unhex(t, c.bytes)); !slices.Equal(got, c.want) || stats.Skipped != c.skipped {
			t.Errorf("%s: read %+v and skipped %d", c.name, got, stats.Skipped)
		}
	}
}

func TestRandomPacketsSurviveTheRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var packets []debug.Packet
	var cycle uint64
	for range 20000 {
		cycle += random.Uint64N(1 << random.IntN(31))
		p := every[1+random.IntN(len(every)-1)]
		if p.Cycle = cycle; p.Size != 0 {
			p.Value = uint32(random.Uint64N(1 << random.IntN(8*int(p.Size)+1)))
		}
		packets = append(packets, p)
	}
	if got, _ := decode(t, encode(t, dated(packets))); !slices.Equal(got, packets) {
		t.Error("the packets changed")
	}
}

func FuzzRead(f *testing.F) {
	f.Add(unhex(f, everyHex))
	f.Add(unhex(f, "94818203 b48180808001 18 0941 c0ffffffffff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		packets, stats := decode(t, data)
		if stats.Bytes != uint64(len(data)) || stats.Packets != uint64(len(packets)) {
			t.Errorf("%+v for %d bytes and %d packets", stats, len(data), len(packets))
		}
		if !slices.IsSortedFunc(packets, func(a, b debug.Packet) int { return int(a.Cycle - b.Cycle) }) {
			t.Error("time went back")
		}
	})
}
