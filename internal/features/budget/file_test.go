package budget

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/features/budget/blame"
)

func TestEachMistakeNamesItsLine(t *testing.T) {
	const head = "schema = 1\nfirmware = \"a.elf\"\n[[budget]]\n" // a budget's keys begin on line 4
	for _, c := range []struct {
		text string
		line int
		want string
	}{
		{"schema = 3\n", 1, "schema 1 to 2"},
		{"schema = 1\nfirmwear = \"a.elf\"\n", 2, `"firmware"`},
		{"firmware = \"a.elf\"\ntolerance = \"5 bytes\"\n[[budget]]\noperation = \"f\"\n", 2, "cycles"},
		{head + "operation = \"f\"\nmaxx = 3\n", 5, `did you mean "max"?`},
		{head + "operation = \"f\"\nmax = \n", 5, ""},
		{head + "operation = \"f\"\nmax = \"\"\n", 5, "empty"},
		{head + "operation = \"f\"\nmax = true\n", 5, ""},
		{head + "operation = \"f\"\nmax = inf\n", 5, ""},
		{head + "operation = \"f\"\nmax = nan\n", 5, ""},
		{head + "operation = \"f\"\nmax = -1\n", 5, "negative"},
		{head + "operation = \"f\"\nmax = 1\nmax = 2\n", 6, ""},
		{head + "operation = \"f\"\nmax = \"3 + size\"\n", 5, "itemSize"},
		{head + "operation = \"f\"\nmax = \"20%\"\n", 5, "measured in cycles"},
		{head + "operation = \"f\"\npath = \"fsat\"\n", 5, `did you mean "fast"?`},
		{head + "operation = \"f\"\nmetric = \"latancy\"\n", 5, `did you mean "latency"?`},
		{head + "operation = \"f\"\nmetric = \"stack\"\n", 5, "cycles"},
		{head + "operation = \"f\"\npercentile = 0.99\n", 5, "1 to 100"},
		{head + "operation = \"f\"\npercentile = 0\n", 5, "1 to 100"},
		{head + "operation = \"f\"\nitem_size = -4\n", 5, "negative"},
		{head + "operation = \"f\"\ntolerance = \"-2%\"\n", 5, "negative"},
		{head + "operation = \"f\"\nsweep = \"uart\"\n", 5, "uart"},
		{head + "operation = \"f\"\nsweep = 3\nafter = \"soon\"\n", 6, "soon"},
		{head + "operation = \"f\"\nsweep = 3\npercentile = 99\n", 6, "worst"},
		{head + "operation = \"f\"\ninterrupt = 3\n", 5, "sweep"},
		{head + "interrupt = 3\npath = \"fast\"\n", 5, "only with an operation"},
		{head + "interrupt = 3\nmax = \"itemSize\"\n", 5, "only an operation"},
		{head + "task = \"t\"\nmax = 1\n", 4, "stack"},
		{head + "task = \"t\"\nmetric = \"stack\"\nmax = \"2us\"\n", 6, "bytes"},
		{head + "max = 1\n", 3, "names nothing"},
	} {
		_, err := parse("b.toml", []byte(c.text))
		if err == nil || !strings.HasPrefix(err.Error(), fmt.Sprintf("b.toml:%d:", c.line)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: error %v, want line %d and %q", c.text, err, c.line, c.want)
		}
	}
	if _, err := parse("b.toml", []byte("firmware = \"a.elf\"\n")); err == nil || !strings.Contains(err.Error(), "check nothing") {
		t.Errorf("a file without budgets: %v", err)
	}
}

const (
	storedBudgets  = "../../../testdata/compat/budgets-1.toml"
	storedBaseline = "../../../testdata/compat/budgets-1.baseline"
)

func TestStoredFilesStillOpen(t *testing.T) {
	f, err := Load(storedBudgets)
	if err != nil {
		t.Fatal(err)
	}
	if limit, _ := f.rules[0].max.Eval(10, 0); limit != 55 || len(f.rules) != 7 || f.rules[6].sweep != "8" || f.options.For != "100ms" {
		t.Errorf("%+v", f)
	}
	b, err := readBaseline(f.baseline)
	if err != nil {
		t.Fatal(err)
	}
	e := b.entries["add cycles"]
	if b.setup.Compiler != "GCC 12.2.1" || *e.Value != 4 || e.Lines[0] != (blame.Line{Function: "add", Source: "app.c:3", Cycles: 2, Code: "adds*2"}) {
		t.Errorf("%+v", b)
	}
}

func seed(f *testing.F, path string) {
	data, err := os.ReadFile(path)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data)
}

func FuzzBudgetFile(f *testing.F) {
	seed(f, storedBudgets)
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := parse("b.toml", data)
		if err != nil {
			return
		}
		for _, r := range file.rules {
			checks := r.measure(sample(), nil)
			if len(checks) == 0 {
				t.Error("a budget that checks nothing")
			}
			for _, c := range checks {
				if r.judge(&c, sample()); c.Passed && c.Count == 0 {
					t.Errorf("%s passes without a sample", c.Name)
				}
			}
		}
	})
}

func FuzzBaseline(f *testing.F) {
	seed(f, storedBaseline)
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := parseBaseline("b", data)
		if err != nil {
			return
		}
		written := b.format(nil)
		again, err := parseBaseline("b", written)
		if err != nil || !reflect.DeepEqual(again.format(nil), written) {
			t.Fatalf("what was written does not read back: %v\n%s", err, written)
		}
		for _, e := range b.entries {
			blame.Compare(e.Lines, e.Lines[len(e.Lines)/2:])
		}
	})
}
