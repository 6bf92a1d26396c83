package accuracy

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/vmihailenco/msgpack/v5"
)

// program reads CYCCNT around one addition, which takes 3 cycles, and
// stores the difference at 0x20000000.
var program = []uint16{
	0x1000, 0x2000, 0x0009, 0x0800, // stack and reset vectors
	0x4806, 0x2101, 0x0609, 0x6001, // ldr r0, =DEMCR; r1 = 1 << 24; str r1, [r0]
	0x4805, 0x2101, 0x6001, 0x4C05, // ldr r0, =DWT; r1 = 1; str r1, [r0]; ldr r4, =0x20000000
	0x6842, 0x3101, 0x6843, 0x1A9B, // ldr r2, [r0, #4]; adds r1, #1; ldr r3, [r0, #4]; subs r3, r2
	0x6023, 0xE7FE, // str r3, [r4]; b .
	0xEDFC, 0xE000, 0x1000, 0xE000, 0x0000, 0x2000,
}

// archive makes a .tzst file of that program, with a claimed measurement.
func archive(t testing.TB, symbol string, cycles int) []byte {
	flash, _ := binary.Append(nil, binary.LittleEndian, program)
	dump, err := msgpack.Marshal(map[string]any{
		"configuration_name": "{'code': 'flash', 'BENCHMARK_OPT_LEVEL': '-Os'}",
		"emulator_main_addr": 0x08000008, "emulator_exit_addr": 0x08000022,
		"mem_dump": []any{map[string]any{"symbol_name": symbol, "addr": 0x20000000, "content": []int{cycles, 0, 0, 0}}},
	})
	if err != nil {
		t.Fatal(err)
	}
	var plain bytes.Buffer
	files := tar.NewWriter(&plain)
	for i, data := range [][]byte{flash, dump} {
		_ = files.WriteHeader(&tar.Header{Name: []string{"t/0.flash", "t/0.dump"}[i], Size: int64(len(data))})
		_, _ = files.Write(data)
	}
	if err := files.Close(); err != nil {
		t.Fatal(err)
	}
	z, _ := zstd.NewWriter(nil)
	return z.EncodeAll(plain.Bytes(), nil)
}

func TestRun(t *testing.T) {
	const tests, embench = "stm32f100rbt6/instructions/x/add.tzst", "stm32f100rbt6/benchmarks/embench/add.tzst"
	for _, c := range []struct {
		suite, file string
		data        []byte
		want        string
		met         bool
	}{
		{"m3", tests, archive(t, "times", 3), "CYCCNT: 1 of 1 exact", true},
		{"m3", tests, archive(t, "times", 4), "CYCCNT: 0 of 1 exact", false},
		{"embench", embench, archive(t, "cyccnt", 3), "mean error 0.000%, worst 0.000%, 1 exact", true},
		{"embench", embench, archive(t, "cyccnt", 4), "-25.000%", false},
		{"m4", tests, archive(t, "times", 3), "the folder lacks cc2652", false},
		{"m3", tests, archive(t, "times", 3)[:60], "add.tzst is not a readable archive", false},
		{"m3", "other.tzst", nil, "holds no measurements", false},
		{"m7", tests, nil, `no suite "m7"`, false},
	} {
		folder := t.TempDir()
		path := filepath.Join(folder, "cmemu-tests/tests", c.file)
		if os.MkdirAll(filepath.Dir(path), 0o755) != nil || os.WriteFile(path, c.data, 0o644) != nil {
			t.Fatal("cannot write", path)
		}
		var out strings.Builder
		met, err := Run(t.Context(), &out, folder, []string{c.suite}, func(string) {})
		if err != nil {
			out.WriteString(err.Error())
		}
		if met != c.met || !strings.Contains(out.String(), c.want) {
			t.Errorf("want %q and met = %v, got %v and\n%s", c.want, c.met, met, &out)
		}
	}
}

func FuzzReadArchive(f *testing.F) {
	f.Add(archive(f, "times", 3))
	f.Fuzz(func(t *testing.T, data []byte) {
		if cases, err := ReadArchive(bytes.NewReader(data)); err == nil && len(cases) == 0 {
			t.Error("no case and no error")
		}
	})
}
