package main

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"

	"github.com/rtosemu/rtosemu/internal/testkit"
)

// gated calls add, which takes 2 + 1 + 1 + 2 cycles on a Cortex-M3. A line put
// in place of EXTRA is line 5, and moves those below it down.
const gated = `#line 1 "app.c"
void IRQ3_Handler(void) {}
NOINLINE int add(int x)
{
    __asm__ volatile("adds %0, #1" : "+l"(x) : : "cc");
EXTRA    __asm__ volatile("adds %0, #2" : "+l"(x) : : "cc");
    return x;
}
NOINLINE void guarded(void)
{
    __asm__ volatile("cpsid i");
    add(0);
    __asm__ volatile("cpsie i");
}
int main(void)
{
    NVIC_ISER = 1 << 3;
    guarded();
    for (volatile int i = 0; i < 20; i++) {}
    print("done\n");
    return 0;
}
`

const oneMore = "    __asm__ volatile(\"eors %0, %0\" : \"+l\"(x) : : \"cc\");\n"

// gateDir is a user's folder, and the working directory of the test.
type gateDir struct{ *testing.T }

func newGateDir(t *testing.T, budgets string) gateDir {
	d := gateDir{t}
	t.Chdir(t.TempDir())
	d.build("app.elf", "")
	if budgets != "" {
		d.write("rtosemu.toml", "schema = 1\nfirmware = \"app.elf\"\n"+budgets)
	}
	return d
}

func (d gateDir) build(path, extra string) {
	d.write(path, d.read(testkit.C(d.T, "cortex-m3", strings.Replace(gated, "EXTRA", extra, 1))))
}

func (d gateDir) write(path, text string) {
	d.Helper()
	_ = os.MkdirAll(filepath.Dir(path), 0o777) // a failure shows in the next call
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		d.Fatal(err)
	}
}

func (d gateDir) read(path string) string {
	d.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		d.Fatal(err)
	}
	return string(data)
}

// run wants a command's exit code, and some text in what it prints.
func (d gateDir) run(command string, code int, wants ...string) string {
	d.Helper()
	var out strings.Builder
	if got := execute(d.Context(), strings.Fields(command), strings.NewReader(""), &out, &out); got != code {
		d.Fatalf("%s: exit code %d, want %d:\n%s", command, got, code, &out)
	}
	d.has(out.String(), wants...)
	return out.String()
}

func (d gateDir) has(text string, wants ...string) {
	d.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			d.Errorf("no %q in:\n%s", want, text)
		}
	}
}

func TestCheckNamesOneAddedInstruction(t *testing.T) {
	d := newGateDir(t, "[[budget]]\noperation = \"add\"\n[[budget]]\nmetric = \"masked\"\n[[budget]]\noperation = \"guarded\"\nmetric = \"latency\"\n")
	d.run("check", 1, "there is no baseline rtosemu.baseline")
	d.run("check --update", 0, "Wrote rtosemu.baseline")
	d.run("check", 0)
	d.build("app.elf", oneMore)
	out := d.run("check", 1, "rtosemu.toml:3: add (fast) cycles: grew from 6 to 7 cycles (+1, +16.7%)", "3 of 3 measurements failed")
	if strings.Count(out, "+1    app.c:5: 0 -> 1 (+1 eors)") != 3 || strings.Contains(out, "app.c:6") {
		t.Errorf("each failure must name line 5, and not the lines that only moved:\n%s", out)
	}
	d.run("check --update", 0)
	d.build("app.elf", "")
	d.run("check", 0, "3 below the baseline")
}

func TestCheckTolerance(t *testing.T) {
	d := newGateDir(t, "[[budget]]\noperation = \"add\"\n")
	d.run("check --update", 0)
	d.build("app.elf", oneMore)
	for tolerance, code := range map[string]int{`1`: 0, `0`: 1, `"17%"`: 0, `"16%"`: 1, `"40ns"`: 0} {
		d.write("rtosemu.toml", "firmware = \"app.elf\"\ntolerance = "+tolerance+"\n[[budget]]\noperation = \"add\"\n")
		d.run("check", code)
		d.write("rtosemu.toml", "firmware = \"app.elf\"\ntolerance = 50\n[[budget]]\noperation = \"add\"\ntolerance = "+tolerance)
		d.run("check", code)
	}
}

func TestCheckUpdateKeepsWhatTheUserWrote(t *testing.T) {
	d := newGateDir(t, "# ours\n[[budget]]\noperation = \"add\"  # the hot path\nmax = 6\n")
	budgets := d.read("rtosemu.toml")
	d.run("check", 0)
	d.run("check --update", 0)
	baseline := d.read("rtosemu.baseline")
	d.has(baseline, `compiler = "GCC `, `cpu = "cortex-m3"`, "timing_model = ", "value = 6\n")
	d.write("rtosemu.baseline", strings.Replace(baseline, "value = 6", "value = 6 # agreed in review", 1))
	d.build("app.elf", oneMore)
	d.run("check --update", 1, "7 cycles is 1 over the limit of 6 cycles")
	d.has(d.read("rtosemu.baseline"), "# agreed in review\n[[measurement]]\n", "value = 7\n")
	if d.read("rtosemu.toml") != budgets {
		t.Error("the budget file changed")
	}

	d.write("rtosemu.baseline", "<<<<<<< HEAD\n"+baseline)
	d.run("check", 125, "rtosemu.baseline:1:", "--update")
	d.build("app.elf", "")
	d.run("check --update", 0)
	if d.read("rtosemu.baseline") != baseline {
		t.Error("the same run gives another baseline")
	}

	d.write("rtosemu.toml", budgets+"[[budget]]\noperation = \"nothing\"\n")
	d.run("check --update", 1, "was not written")
	d.write("rtosemu.toml", "baseline = \"rtosemu.toml\"\n"+budgets)
	d.run("check --update", 125, "is not a baseline")
	d.run("check --json rtosemu.toml", 125, "would write over")
}

func TestCheckSaysThatTheSetupChanged(t *testing.T) {
	d := newGateDir(t, "[[budget]]\noperation = \"add\"\n")
	d.run("check --update", 0)
	d.write("rtosemu.baseline", strings.NewReplacer(
		`"GCC `, `"Old `, "cortex-m3", "cortex-m4", `timing_model = "`, `timing_model = "0.`, "value = 6", "value = 5").Replace(d.read("rtosemu.baseline")))
	d.run("check", 1, "compiler changed from Old ", "core changed from cortex-m4 to cortex-m3", "timing model's version changed from 0.")
}

func TestCheckCannotPassByAccident(t *testing.T) {
	const add = "[[budget]]\noperation = \"add\"\nmax = 999\n"
	d := newGateDir(t, "")
	d.run("check", 125, "--init")
	d.run("check app.elf", 125, "is firmware")
	for _, c := range []struct {
		extra, budgets string
		code           int
		want           string
	}{
		{"", "[[budget]]\noperation = \"gaurded\"\nmax = 999\n", 1, `did you mean "guarded"?`},
		{"", "[[budget]]\noperation = \"IRQ3_Handler\"\nmax = 999\n", 1, "no call of it finished"},
		{"", add + "percentil = 9\n", 125, `rtosemu.toml:5: `},
		{"", "until = \"IRQ3_Handler\"\n" + add, 1, "without reaching IRQ3_Handler"},
		{"", "max_cycles = 150\n" + add, 1, "still running"},
		{"", "cpu = \"cortex-m55\"\nfor = \"1s\"\n" + add, 125, "rtosemu.toml:2: cpu"},
		{"", "clock = \"8MHz\"\nfor = \"soon\"\n" + add, 125, "rtosemu.toml:3: for"},
		{"", "cpu = \"cortex-m3\"\nboard = \"none.toml\"\n" + add, 125, "rtosemu.toml:3: board"},
		{"", "until = \"nowhere\"\nirq = [\"3@5\"]\n" + add, 125, "rtosemu.toml:2: until"},
		{`print("bad sum\n"); testfw_exit(3);`, add, 1, "exited with code 3\n  its output ends:\n  | bad sum"},
		{"REG(0x90000000) = 1;", "for = \"1ms\"\n" + add, 1, "0x90000000"},
	} {
		d.build("app.elf", c.extra)
		d.write("rtosemu.toml", "firmware = \"app.elf\"\n"+c.budgets)
		d.run("check", c.code, c.want)
	}

	d.build("app.elf", "")
	d.write("rtosemu.toml", "firmware = \"app.elf\"\n"+add)
	d.run("check --update", 0)
	d.write("rtosemu.toml", "firmware = \"app.elf\"\n"+add+"[[budget]]\noperation = \"guarded\"\n")
	d.run("check", 1, "the baseline does not have it")
	if code := execute(t.Context(), []string{"check"}, nil, hungUp{}, io.Discard); code != 1 {
		t.Errorf("into a closed pipe, a failure exits with %d", code)
	}
}

type hungUp struct{}

func (hungUp) Write([]byte) (int, error) { return 0, syscall.EPIPE }

func TestCheckInit(t *testing.T) {
	d := newGateDir(t, "")
	d.write("ci/.keep", "")
	d.run("check --init app.elf --measure add --irq 3@150 ci/gate.toml", 0)
	d.has(d.read("ci/gate.toml"), `firmware = "../app.elf"`, "operation = \"add\"\npath = \"fast\"\nmax = 8\n", `interrupt = "IRQ3"`, `"masked"`, `"stack"`)
	d.run("check ci/gate.toml", 0)
	d.run("check --init app.elf ci/gate.toml", 125, "exists already")
	d.run("check ci/gate.toml --for 1s", 125, "only with --init")
	d.build("app.elf", oneMore)
	d.run("check ci/gate.toml", 1, "app.c:5")
}

func TestCheckWritesEveryFormat(t *testing.T) {
	d := newGateDir(t, "[[budget]]\noperation = \"add\"\nmax = 5\n[[budget]]\noperation = \"<b>|```\\u001b\"\nmax = 5\n")
	d.write("m/ok.toml", "firmware = \"../app.elf\"\n[[budget]]\noperation = \"add\"\nmax = \"1us\"\n")
	out := d.run("check rtosemu.toml m/ok.toml --junit j --markdown md --bencher b --github-benchmark g --json r --html h", 1, "2 of 3", "dearest", "app.c:4")
	var suites struct {
		Failures int `xml:"failures,attr"`
		Cases    []struct {
			Name    string `xml:"name,attr"`
			Failure string `xml:"failure"`
		} `xml:"testsuite>testcase"`
	}
	if err := xml.Unmarshal([]byte(d.read("j")), &suites); err != nil || suites.Failures != 2 || len(suites.Cases) != 5 || !strings.Contains(suites.Cases[1].Failure, "app.c:4") {
		t.Errorf("JUnit: %v, %+v", err, suites)
	}
	d.has(d.read("md"), "| **FAIL** | `add (fast) cycles` | 6 | - | 5 |", "| ```` <b>\\|```\\x1b cycles ```` |", "\n````text\n")
	compact := func(path string) string { return strings.Join(strings.Fields(d.read(path)), " ") }
	d.has(compact("b"), `{ "add (fast) cycles": { "cycles": { "value": 6, "lower_value": 6, "upper_value": 6 } }, "m/ok: add (fast) cycles"`)
	d.has(compact("g"), `[ { "name": "add (fast) cycles", "unit": "cycles", "value": 6 }, { "name": "m/ok: add`)
	if d.has(compact("r"), `"schema": 1, "passed": false`, `"limit": 25`); !json.Valid([]byte(d.read("r"))) {
		t.Error("the JSON is not valid")
	}
	d.has(d.read("h"), "add (fast) cycles")
	if strings.Contains(out+d.read("md")+d.read("j"), "\x1b") || strings.Contains(d.read("h"), "<b>|") {
		t.Error("a name did not stay text")
	}
}

func TestCheckSweptBudget(t *testing.T) {
	d := newGateDir(t, "[[budget]]\noperation = \"guarded\"\nsweep = 3\nmetric = \"interrupt-latency\"\n[[budget]]\noperation = \"guarded\"\nsweep = 3\n")
	d.run("check --update", 0)
	d.build("app.elf", oneMore)
	out := d.run("check", 1, "guarded (fast) interrupt-latency, sweeping IRQ3: grew", "replay: rtosemu run app.elf --irq 3@", "2 of 2")
	if strings.Count(out, "app.c:5: 0 -> 1 (+1 eors)") != 2 {
		t.Errorf("both failures must name line 5:\n%s", out)
	}
	d.write("rtosemu.toml", "firmware = \"app.elf\"\n[[budget]]\noperation = \"guarded\"\nsweep = 4\nmax = 9999\n")
	d.run("check", 1, "IRQ4 was never taken")
}

func TestCheckReadsFilesAsWindowsSavesThem(t *testing.T) {
	d := newGateDir(t, "")
	d.build("build/app.elf", "")
	files := map[string]string{
		"rtosemu.toml": "# 6 µs\nfirmware = 'build\\app.elf'\nboard = \"board.toml\"\n[[budget]]\noperation = \"add\"\nmax = \"1µs\"\n",
		"board.toml":   "schema = 1\nextends = \"mps2-an385\"\nclock = \"8MHz\"\n",
	}
	for path, text := range files {
		d.write(path, text)
	}
	d.run("check --update", 0)
	files["rtosemu.baseline"] = d.read("rtosemu.baseline")
	want := d.run("check", 0, " 8  add")
	wide := func(high int) func(string) string {
		return func(text string) string {
			var b []byte
			for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
				b = append(b, byte(unit>>(8-high)), byte(unit>>high))
			}
			return string(b)
		}
	}
	for _, encode := range []func(string) string{func(s string) string { return "\ufeff" + s }, wide(8), wide(0)} {
		save := func(path, text string) { d.write(path, encode(strings.ReplaceAll(text, "\n", "\r\n"))) }
		for path, text := range files {
			save(path, text)
		}
		d.run("check", 0, want)
		save("board.toml", files["board.toml"]+"colck = 1\n")
		d.run("check", 125, "board.toml:4:")
		save("rtosemu.toml", files["rtosemu.toml"]+"path = \"slow\"\n")
		d.run("check", 125, "rtosemu.toml:7:")
	}
}

func TestDiffReportsAndFirmware(t *testing.T) {
	d := newGateDir(t, "")
	d.build("new.elf", oneMore)
	d.run("run app.elf --measure add --json old.json", 0)
	d.run("run new.elf --measure add --json new.json", 0)
	want := d.run("diff old.json new.json", 0, "+1 ", "6 -> 7 (+16.7%)", "1 changed")
	d.run("diff app.elf new.elf --measure add", 0, want)
	d.run("diff old.json new.elf", 0, want)
	d.run("diff old.json old.json", 0, "0 changed")
	d.run("diff old.json new.json --json -", 0, `"change": 1`)
	d.write("cut.json", d.read("old.json")[:90])
	d.run("diff old.json cut.json", 125, "cut.json")
}

func TestSweepReplaysExactly(t *testing.T) {
	d := newGateDir(t, "")
	d.write("app.elf", d.read(testkit.C(t, "cortex-m3", `volatile int busy;
void IRQ3_Handler(void) { if (busy) { print("cycle "); print_dec(DWT_CYCCNT); testfw_exit(9); } }
NOINLINE void work(void) { busy = 1; __asm__ volatile("nop; nop; nop"); busy = 0; }
int main(void) { DWT_CTRL |= 1; NVIC_ISER = 1 << 3; work(); return 0; }`)))
	whole := d.run("sweep app.elf --irq 3 --during work --json whole", 1, "exit 9")
	var result struct {
		Outcomes []struct {
			Code           int
			Output, Replay string
		}
	}
	if err := json.Unmarshal([]byte(d.read("whole")), &result); err != nil || len(result.Outcomes) < 3 {
		t.Fatal(err, whole)
	}
	for _, o := range result.Outcomes {
		d.run(strings.TrimPrefix(o.Replay, "rtosemu "), o.Code, o.Output)
	}
	d.run("sweep app.elf --irq 3 --during work --shard 1/2 --json 1", 1)
	d.run("sweep app.elf --irq 3 --during work --shard 2/2 --json 2", 1)
	d.run("sweep --merge 2 1 --json merged", 1, whole)
	if d.read("merged") != d.read("whole") {
		t.Error("merged shards differ from the whole sweep")
	}
	d.run("sweep app.elf --during work", 125, "--irq")
	d.run("sweep app.elf --irq 3", 125, "--during")
	d.run("sweep app.elf --irq 3 --during work --shard 0/2", 125, "from 1 to N")
}
