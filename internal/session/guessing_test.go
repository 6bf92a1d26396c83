package session_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func save(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// runSaving returns the report, the firmware's output, and the board file of a run.
func runSaving(t *testing.T, options session.Options) (rep *report.Report, output, board string) {
	t.Helper()
	var stdout strings.Builder
	options.Stdout = &stdout
	sess := testkit.Open(t, options)
	rep, err := sess.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return rep, stdout.String(), string(sess.BoardFile())
}

const startUp = `
#define BYTE(a) (*(volatile uint8_t *)(a))
__attribute__((noipa)) void Error_Handler(void) { __asm volatile("cpsid i"); for (;;) {} }
__attribute__((noipa)) int await(uint32_t flag) {
    for (int left = 1000; left; left--) {
        uint32_t status = REG(0x50001000);
        if (status & 1) return 1; /* an error, tested first */
        if (status & flag) return 0;
    }
    return 1;
}
int main(void) {
    REG(0x50000000) |= 1 << 24;
    while (!(REG(0x50000000) & 1 << 25)) {}
    REG(0x50000000) &= ~(1 << 24);
    while (REG(0x50000000) & 1 << 25) {}
    REG(0x50000004) = 2;
    while ((REG(0x50000004) & 0xC) != 8) {}
    REG(0x50000008) = 1u << 31;
    while (REG(0x50000008) >> 31) {}
    while (!(BYTE(0x5000000E) & 0x40)) {}
    while ((REG(0x50000010) & 0x10001) != 0x10001) {}
    while (REG(0x50000014) != 0xC0FFEE) {}
    while (!REG(0x42000000 + 0x80000 * 32 + 5 * 4)) {}
    if (await(1 << 21) || await(1 << 22)) Error_Handler();
    while (!(REG(0x50002000) & 1)) {}
    while (REG(0x50002000) & 1) {}
    while (!(REG(0x50002400) & 1) || !(REG(0x50002800) & 4)) {}
    if (!(REG(0x50003000) & 0x100)) Error_Handler();
    for (const char *s = "hello\n"; *s; BYTE(0x50004003) = *s++)
        while (!(BYTE(0x50004000) & 0x80)) {}
    BYTE(0x50004002) = 0;
    return 0;
}`

const startUpAnswers = `address = 0x50000000
follow = [{ bit = 25, from = 24 }]
address = 0x50000004
follow = [{ bit = 2, from = 0, width = 2 }]
address = 0x50000008
clear = 0x80000000
address = 0x5000000C
set = 0x400000
address = 0x50000010
set = 0x10001
address = 0x50000014
set = 0xC0FFEE
address = 0x40080000
set = 0x20
address = 0x50001000
set = 0x600000
address = 0x50002000
sequence = [0x1, 0x0]
address = 0x50002400
set = 0x1
address = 0x50002800
set = 0x4
address = 0x50003000
set = 0x100
address = 0x50004000
set = 0x80
address = 0x50004000
console = true
console_byte = 3
`

// answers returns the keys of a board file's registers.
func answers(board string) (keys string) {
	_, tables, _ := strings.Cut(board, "[[register]]")
	for line := range strings.Lines(tables) {
		if strings.Contains(line, " = ") {
			keys += strings.TrimSpace(line) + "\n"
		}
	}
	return keys
}

func TestGuessesGetStartUpThroughAndCanBeSaved(t *testing.T) {
	for _, level := range []string{"-O0", "-O2"} {
		elf := testkit.C(t, "cortex-m3", startUp, level)
		guessed, output, board := runSaving(t, session.Options{Firmware: elf, Guess: true})
		if guessed.Stop.Reason != report.StopExit || output != "hello\n" || len(guessed.Guesses) != 14 || answers(board) != startUpAnswers {
			t.Fatalf("%s: %+v, %q, %d guesses:\n%s", level, guessed.Stop, output, len(guessed.Guesses), board)
		}
		saved, output, _ := runSaving(t, session.Options{Firmware: elf, Guess: true, Board: save(t, "board.toml", board)})
		if saved.Stop != guessed.Stop || saved.Cycles != guessed.Cycles || output != "hello\n" || len(saved.Guesses) != 0 {
			t.Errorf("%s: the saved board gives %+v after %d cycles, not %d, and %q", level, saved.Stop, saved.Cycles, guessed.Cycles, output)
		}
	}
}

func TestAdviceIsFollowedOnce(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", startUp, "-O2")
	// The file's own answer to the first wait is the wrong one for the second.
	const own = "extends = \"mps2-an385\"\n[[register]]\naddress = 0x50000000\nset = 0x2000000\n"
	for _, board := range []string{"", own} {
		options := session.Options{Firmware: elf}
		if board != "" {
			options.Board, options.Guess = save(t, "own.toml", board), true
		}
		stuck := testkit.Run(t, options)
		if stuck.Stop.Reason != report.StopPolling || len(stuck.Guesses) != 0 {
			t.Fatalf("%+v %+v", stuck.Stop, stuck.Guesses)
		}
		_, lines, _ := strings.Cut(stuck.Findings[0].Hint, "\n")
		if rep, output, _ := runSaving(t, session.Options{Firmware: elf, Board: save(t, "board.toml", board+lines)}); rep.Stop.Reason != report.StopExit || output != "hello\n" {
			t.Errorf("%+v and %q with\n%s", rep.Stop, output, board+lines)
		}
	}
}

func TestWhatIsNotGuessed(t *testing.T) {
	for _, tt := range []struct{ name, board, body, reason, text string }{
		{"input", "", "REG(0x40004008) = 3; while (!(REG(0x40004004) & 2)) {}", report.StopPolling, "standard input"},
		{"modelled device", "", "while (!REG(0x4000000C)) {}", report.StopPolling, "check first that the firmware has started it"},
		{"wild pointer", "generic", "REG(0xDEADBEE0) = 1;", report.StopFault, "0xdeadbee0"},
		{"no way out", "", "for (;;) (void)REG(0x50000000);", report.StopPolling, "--skip"},
		{"receiver", "", "for (volatile uint32_t byte;; (void)byte) { while (!(REG(0x50000000) & 32)) {} byte = REG(0x50000004); }", report.StopPolling, "0x50000000"},
		{"ramp", "", "for (int i = 32; i < 127; i++) REG(0x50000000) = i;", report.StopExit, ""},
	} {
		t.Run(tt.name, func(t *testing.T) {
			rep := testkit.Run(t, session.Options{Firmware: testkit.C(t, "cortex-m3", "int main(void) { "+tt.body+" return 0; }"), Board: tt.board, Guess: true})
			if text := string(testkit.JSON(t, rep)); rep.Stop.Reason != tt.reason || len(rep.Guesses) != 0 || !strings.Contains(text, tt.text) {
				t.Errorf("%+v %+v %+v", rep.Stop, rep.Guesses, rep.Findings)
			}
		})
	}
}

func TestStorageIsGuessed(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `int main(void) {
    REG(0xA0000000) = 5;
    while (!(REG(0xA0000158) & 0x20)) {}
    for (int i = 0; i < 5000; i++) REG(0xC0000000 + 4 * i) = i;
    return REG(0xA0000000) + REG(0xC0000000 + 4 * 4999) - 5004;
}`)
	guessed, _, board := runSaving(t, session.Options{Firmware: elf, Board: "generic", Guess: true})
	saved := testkit.Run(t, session.Options{Firmware: elf, Board: save(t, "board.toml", board)})
	if exit := (report.Stop{Reason: report.StopExit}); guessed.Stop != exit || saved.Stop != exit || saved.Cycles != guessed.Cycles || len(guessed.Guesses) != 3 {
		t.Errorf("%+v, then %+v with\n%s%+v", guessed.Stop, saved.Stop, board, guessed.Guesses)
	}
}

func TestSkip(t *testing.T) {
	elf := testkit.C(t, "cortex-m0", `
__attribute__((noipa)) int probe(void) { while (!REG(0x50000000)) {} return REG(0x50000004); }
__attribute__((noipa, section(".ramfunc"))) int erase(void) { while (!REG(0x50000000)) {} return REG(0x50000004); }
__attribute__((noipa)) void tiny(void) {}
int main(void) { tiny(); return probe() + erase(); }`)
	for skips, want := range map[string]int{"probe erase": 0, "probe=0x68 erase=-4": 100, "probe=100000 erase=-99958": 42} {
		rep := testkit.Run(t, session.Options{Firmware: elf, Skip: strings.Fields(skips)})
		if rep.Stop != (report.Stop{Reason: report.StopExit, Code: want}) || len(rep.Guesses) != 2 || rep.Guesses[0].Kind != report.GuessSkip {
			t.Errorf("%s: %+v %+v", skips, rep.Stop, rep.Guesses)
		}
	}
	for skip, want := range map[string]string{"prob": `did you mean "probe"`, "probe=many": "32-bit number", "probe=0x100000000": "32-bit number", "tiny=1": "only 2 bytes"} {
		if _, err := session.Open(session.Options{Firmware: elf, Skip: []string{skip}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", skip, err)
		}
	}
}

func TestSVDGivesNamesResetValuesAndInterrupts(t *testing.T) {
	chip := save(t, "chip.svd", `<device><name>CHIP</name><peripherals><peripheral><name>RADIO</name><baseAddress>0x50000000</baseAddress>
<interrupt><name>RADIO_RX</name><value>3</value></interrupt><registers>
<register><name>ID</name><addressOffset>0</addressOffset><resetValue>42</resetValue></register>
<register><name>STATUS</name><addressOffset>4</addressOffset></register></registers></peripheral></peripherals></device>`)
	elf := testkit.C(t, "cortex-m3", `volatile int came;
void IRQ3_Handler(void) { came = 1; }
int main(void) { NVIC_ISER = 8; while (!came || !(REG(0x50000004) & 2)) {} return REG(0x50000000); }`)
	rep, _, board := runSaving(t, session.Options{Firmware: elf, SVD: chip, Guess: true, IRQs: []string{"radio_rx@500"}})
	if rep.Stop.Code != 42 || len(rep.Guesses) != 1 || !strings.Contains(rep.Guesses[0].Message, "RADIO.STATUS") || rep.Interrupts[0].Source != "RADIO_RX" {
		t.Fatalf("%+v %+v %+v", rep.Stop, rep.Guesses, rep.Interrupts)
	}
	if saved := testkit.Run(t, session.Options{Firmware: elf, Board: save(t, "board.toml", board), IRQs: []string{"3@500"}}); saved.Stop != rep.Stop || saved.Cycles != rep.Cycles {
		t.Errorf("%+v with\n%s", saved.Stop, board)
	}
}

func TestSavedBoardOfVersion1StillRuns(t *testing.T) {
	options := session.Options{Firmware: testkit.C(t, "cortex-m3", startUp, "-O2"), Board: "../../testdata/compat/board-v1-guessed.toml"}
	if rep, output, _ := runSaving(t, options); rep.Stop != (report.Stop{Reason: report.StopExit}) || output != "hello\n" {
		t.Errorf("%+v and %q", rep.Stop, output)
	}
}
