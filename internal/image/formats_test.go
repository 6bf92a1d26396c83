package image_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/image"
)

// The content of goodHex, and the same as S-records with a title and a count.
const (
	goodCode = "\x00\x50\x00\x20\x09\x00\x00\x08\xfe\xe7"
	goodSRec = "S00400006893\nS30F080000000050002009000008FEE782\nS5030001FB\nS70508000009E9\n"
)

const rp2040, hasFamily = 0xE48BFF56, 0x2000

func uf2Block(flags, addr, number, count, family uint32, payload string) []byte {
	block, _ := binary.Append(nil, binary.LittleEndian, []uint32{0x0A324655, 0x9E5D5157, flags, addr, uint32(len(payload)), number, count, family})
	block = append(append(block, payload...), make([]byte, 476-len(payload))...)
	return binary.LittleEndian.AppendUint32(block, 0x0AB16F30)
}

// goodUF2 has its blocks out of order, one that is not for flash, and one for another chip.
func goodUF2() []byte {
	return slices.Concat(
		uf2Block(hasFamily, 0x08000004, 0, 3, rp2040, goodCode[4:]),
		uf2Block(hasFamily|1, 0x08000000, 1, 3, rp2040, "note"),
		uf2Block(hasFamily, 0x08000000, 0, 1, 0x1C5F21B0, "else"),
		uf2Block(hasFamily, 0x08000000, 2, 3, rp2040, goodCode[:4]))
}

func TestFormatsLoadAlike(t *testing.T) {
	for name, text := range map[string]string{
		"hex with comments":   "; built today\n# by hand\n// \xb5C\nProject: blinky\n" + strings.Replace(goodHex, "90\n", "90 ; code\n", 1) + "the end\n",
		"hex with padding":    "\x00\x00\x00" + strings.ReplaceAll(goodHex, "\n", "\r\n\x00") + "\xff\xff\x1a\x00",
		"hex joined":          goodHex + "\ufeff" + goodHex,
		"srec":                goodSRec,
		"srec in lower case":  "# title\r\n" + strings.ToLower(strings.ReplaceAll(goodSRec, "\n", "\r\n")),
		"srec with no entry":  strings.TrimSuffix(goodSRec, "S70508000009E9\n"),
		"uf2":                 string(goodUF2()),
		"uf2 with padding":    string(goodUF2()) + strings.Repeat("\x00", 700),
		"uf2 for an RP2350":   string(uf2Block(hasFamily, 0x10FFFF00, 0, 2, 0xE48BFF57, "\xef")) + string(goodUF2()),
		"uf2 with no family ": string(uf2Block(0, 0x08000000, 0, 1, 99, goodCode)),
	} {
		img, err := image.Parse("firmware", []byte(text), image.Options{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := string(img.Bytes(0x08000000)); got != goodCode || len(img.Segments) != 1 || !strings.HasPrefix(name, img.Format) {
			t.Errorf("%s: read as %s, %d segments, % x", name, img.Format, len(img.Segments), got)
		}
	}
}

func TestObjcopysSRecordsHoldTheProgram(t *testing.T) {
	for _, flash := range []uint32{0, 0x10000, 0x08000000} { // S1, S2 and S3
		elf := build(t, gcc+" -O2", flash)
		records := filepath.Join(t.TempDir(), "program.s19")
		run(t, "arm-none-eabi-objcopy", "-O", "srec", elf, records)
		want, got := load(t, elf), load(t, records)
		if got.Vectors != want.Vectors || !bytes.HasPrefix(got.Bytes(flash), want.Bytes(flash)) {
			t.Errorf("at %#x: vectors at %#x, % x", flash, got.Vectors, got.Bytes(flash))
		}
	}
}

func TestBadRecordsAndBlocks(t *testing.T) {
	uf2 := string(goodUF2())
	for _, c := range []struct{ text, want string }{
		{strings.Replace(goodHex, ":0A", "0A", 1), "line 2 of the Intel HEX file is not a whole record"},
		{strings.Replace(goodHex, ":0A", "?0A", 1), "line 2 of the Intel HEX file is not a whole record"},
		{strings.Replace(goodSRec, "E782", "E783", 1), "line 2 of the S-record file has a wrong checksum"},
		{goodSRec[:30], "line 2 of the S-record file is not a whole record"},
		{goodSRec[:strings.Index(goodSRec, "S5")], "truncated"},
		{strings.Replace(goodSRec, "S5030001FB", "S5030002FA", 1), "counts 2 data records, but 1"},
		{strings.Replace(goodSRec, "S5", "S4", 1), "type 4"},
		{"S307FFFFFFFF0102F9\nS9030000FC\n", "past the end"},
		{uf2[:1000], "ends inside block 1"},
		{uf2[:1024], "has 2 of its 3 blocks"},
		{uf2[:1020] + "oops" + uf2[1024:], "block 1 of the UF2 file is damaged"},
		{uf2[:16] + "\xdd\x01" + uf2[18:], "block 0 of the UF2 file is damaged"},
		{uf2 + string(uf2Block(hasFamily, 0x08000001, 0, 1, rp2040, "x")), "0x08000001 twice"},
	} {
		_, err := image.Parse("firmware", []byte(c.text), image.Options{})
		wantError(t, c.want, err, c.want)
	}
}

func TestSeveralFiles(t *testing.T) {
	app, dir := build(t, gcc+" -O2", 0x08004000), t.TempDir()
	boot, data := filepath.Join(dir, "boot.hex"), filepath.Join(dir, "font@2x.bin")
	for path, content := range map[string]string{boot: goodHex, data: "glyphs"} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	img, err := image.Load(app, image.Options{With: []string{data + "@0x08000100", boot}})
	if err != nil {
		t.Fatal(err)
	}
	if _, ok := img.Lookup("reset"); !ok || img.Vectors != 0x08000000 || string(img.Bytes(0x08000100)) != "glyphs" {
		t.Errorf("vectors at %#x, symbols %t, data %q", img.Vectors, ok, img.Bytes(0x08000100))
	}
	for with, want := range map[string]string{
		data: "does not tell where", data + "@0x08004002": "overlaps another of the files at 0x08004002",
		boot + "@0": "leave out the @", dir + "/absent.hex": "no such file",
	} {
		_, err := image.Load(app, image.Options{With: []string{with}})
		wantError(t, with, err, want)
	}
}

func FuzzSRecords(f *testing.F) {
	f.Add([]byte(goodSRec))
	f.Fuzz(func(t *testing.T, data []byte) { interrogate(t, "a.srec", data) })
}

func FuzzUF2(f *testing.F) {
	f.Add(goodUF2())
	f.Fuzz(func(t *testing.T, data []byte) { interrogate(t, "a.uf2", data) })
}
