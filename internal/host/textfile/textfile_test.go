package textfile

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"
)

type limit struct {
	Max  any      `toml:"max"`
	Tags []string `toml:"tags"`
}

type common struct {
	ItemSize *uint8 `toml:"item_size"`
}

type settings struct {
	common
	Name   string         `toml:"name"`
	Ratio  float64        `toml:"ratio"`
	On     bool           `toml:"on"`
	Limits []limit        `toml:"limit"`
	Counts map[string]int `toml:"counts"`
}

const sample = `name = "café" # a comment
item_size = 0x10
ratio = 2
on = true

[[limit]]
max = 60

[[limit]]
tags = "one"
max = "48 + n"

[counts]
Upper = 1_000
`

func encode16(order binary.ByteOrder, text string) string {
	b, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return string(b)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := settings{common{new(uint8(16))}, "café", 2, true, []limit{{Max: int64(60)}, {"48 + n", []string{"one"}}}, map[string]int{"Upper": 1000}}
	crlf := strings.ReplaceAll(sample, "\n", "\r\n")
	wide32, _ := binary.Append(nil, binary.LittleEndian, []rune("\ufeff"+sample))
	for name, text := range map[string]string{
		"clean": sample, "BOM": "\ufeff" + sample, "CRLF": crlf, "CR": strings.ReplaceAll(sample, "\n", "\r"),
		"UTF-16LE": encode16(binary.LittleEndian, "\ufeff"+crlf), "UTF-16BE": encode16(binary.BigEndian, "\ufeff"+sample),
		"UTF-16 without BOM": encode16(binary.LittleEndian, sample), "UTF-32": string(wide32),
		"a code page in a comment": strings.Replace(sample, "a comment", "5 \xb5s", 1),
		"keys in other styles":     strings.NewReplacer("item_size", "Item-Size", "[[limit]]\nmax", "[[LIMIT]]\nMax").Replace(sample),
		"quoted values":            strings.NewReplacer("0x10", `"16"`, "true", `"True"`).Replace(sample),
	} {
		var got settings
		doc, err := ParseTOML("f.toml", []byte(text), &got)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
			continue
		}
		if at := doc.At("limit", 1, "max"); at != (Place{"f.toml", 11, "limit.max", true}) {
			t.Errorf("%s: %+v", name, at)
		}
		if at := doc.At("limit", 0, "tags"); at != (Place{"f.toml", 6, "limit.tags", false}) {
			t.Errorf("%s: %+v", name, at)
		}
	}
}

func TestMistakesNameLineAndKey(t *testing.T) {
	for text, want := range map[string]string{
		"\nnmae = 'x'":                      `f.toml:2: nmae: unknown key; did you mean "name"?`,
		"[[limit]]\n\nqqqq = 1":             "f.toml:3: limit.qqqq: unknown key; use one of max, tags",
		"limit = [\n{max=1},\n{mx=1}]":      "f.toml:3: limit.mx: unknown key",
		"on = true\nON = false":             "f.toml:2: ON: already given on line 1",
		"[limit]\n[limit]":                  "f.toml:2: limit: already given on line 1; for a list, start each entry with [[limit]]",
		"item_size = 256":                   "f.toml:1: item_size: 256 does not fit in 8 bits",
		"item_size = -1":                    "f.toml:1: item_size: must be 0 or more",
		"item_size = 1.5":                   "f.toml:1: item_size: must be a whole number",
		"ratio = nan":                       "f.toml:1: ratio: must be a finite number",
		"on = 1":                            "f.toml:1: on: must be true or false",
		"name = [1]":                        "f.toml:1: name: must be a single value, not a list",
		"limit = 3":                         "f.toml:1: limit: must be a table",
		"[[limit]]\nmax = 25MHz":            `put it in quotes: "25MHz"`,
		"[[limit]]\nmax = 0x":               "f.toml:2: limit.max: not valid TOML",
		"\n\nname = “x”":                    "use straight quotes",
		`name = "C:\dir"`:                   "write paths with /",
		"on = True":                         "write true",
		"on: true":                          "write key = value",
		"\nname = \"caf\xe9\"":              "line 2 is not UTF-8",
		"\x7fELF\x01\x01\x01\x00":           "not a text file",
		`"a\nb\u001b" = 1`:                  `f.toml:1: "a\nb\x1b": unknown key`,
		strings.Repeat("a.", 20) + "a = 1":  "nested more than 16 deep",
		"a = " + strings.Repeat("[", 50000): "f.toml:1: ",
		strings.Repeat("#", MaxTOMLSize+1):  "limit of 1 MB",
	} {
		_, err := ParseTOML("f.toml", []byte(text), new(settings))
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func TestNearest(t *testing.T) {
	for name, want := range map[string]string{"wiat_states": "wait_states", "wait": "wait_states", "SIZE": "size", "bsae": "base", "x": "", "colour": ""} {
		if got := Nearest(name, []string{"base", "size", "wait_states", "on"}); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", name, got, want)
		}
	}
}

func FuzzTOML(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(encode16(binary.LittleEndian, "limit = [{max = 1.5}]\n")))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := ParseTOML("f.toml", data, new(settings)); err != nil {
			if !strings.HasPrefix(err.Error(), "f.toml:") || strings.ContainsAny(err.Error(), "\n\r\x1b") {
				t.Fatalf("not one line that names the file: %q", err)
			}
		}
	})
}
