package formula

import (
	"math"
	"strings"
	"testing"
)

func TestValues(t *testing.T) {
	for _, c := range []struct {
		text string
		size int
		want float64
		dim  Dimension
	}{
		{"60", 0, 60, Plain},
		{"010", 0, 10, Plain},
		{"1_500 cycles", 0, 1500, Cycles},
		{"30 + itemSize/4", 6, 31.5, Plain},
		{"itemSize * 0.7", 90, 63, Plain}, // 62.99999999999999 in floating point
		{"(2 + 3) * -4 - -1", 0, -19, Plain},
		{"10 - 3 - 2", 0, 5, Plain},
		{"30 + 2*ceil(ITEMSIZE/4)", 5, 34, Plain},
		{"floor(item_size / 4)", 7, 1, Plain},
		{"max(40, min(itemSize, 100))", 256, 100, Plain},
		{"2us", 0, 50, Cycles},
		{"0.2\u00a0µs + itemSize * 40ns", 3, 8, Cycles},
		{"1.5 KiB", 0, 1536, Bytes},
		{"12.5%", 0, 12.5, Percent},
	} {
		f, err := Parse(c.text)
		if err != nil {
			t.Errorf("%s: %v", c.text, err)
			continue
		}
		if got, err := f.Eval(c.size, 25e6); err != nil || got != c.want || f.Dimension != c.dim {
			t.Errorf("%s = %v %s, %v; want %v %s", c.text, got, f.Dimension, err, c.want, c.dim)
		}
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "missing",
		"48 +":                   "missing",
		"(48":                    `")" is missing`,
		"itemSze * 2":            "itemSize",
		"itemSize // 4":          `"/" is not known`,
		"0,7 * itemSize":         "comma",
		"2 itemSize":             "out of place",
		"1e9":                    "out of place",
		"inf":                    "not known",
		"2us + 3%":               "mixes",
		"min(1)":                 "two values",
		"1 / itemSize":           "divides by zero",
		"1ms":                    "frequency",
		"99999999999999999999":   "too large",
		strings.Repeat("(", 999): "limit of 200",
	} {
		f, err := Parse(text)
		if err == nil {
			_, err = f.Eval(0, 0)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: error %v, want %q in it", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("48 + itemSize * 0.7", 16)
	f.Add("max(2us, ceil(-itemSize/4))", 0)
	f.Fuzz(func(t *testing.T, text string, size int) {
		formula, err := Parse(text)
		if err != nil {
			return
		}
		if v, err := formula.Eval(size, 25e6); err == nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
			t.Errorf("%q = %v, which nothing exceeds", text, v)
		}
	})
}
