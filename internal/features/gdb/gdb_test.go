package gdb

import (
	"bytes"
	"context"
	_ "embed"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

//go:embed testdata/tasks.c
var tasks string

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve does what `run --gdb` does, while client talks to the address.
func serve(t *testing.T, o session.Options, client func(ctx context.Context, address string)) *report.Report {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	s := testkit.Open(t, o)
	l, err := Listen(0)
	must(t, err)
	if !strings.HasPrefix(l.Addr().String(), "127.0.0.1:") {
		t.Errorf("listening on %v", l.Addr())
	}
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		client(ctx, l.Addr().String())
	}()
	ended, err := Serve(ctx, l, s)
	<-finished
	must(t, err)
	if !ended {
		_, err = s.Run(ctx)
		must(t, err)
	}
	return s.Report()
}

// debug gives gdb-multiarch one command for each line of a script. Whatever
// follows " => " is a pattern that the command's output must match.
func debug(t *testing.T, o session.Options, script string) *report.Report {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(script), "\n")
	var out []byte
	r := serve(t, o, func(ctx context.Context, address string) {
		args := []string{"-nx", "-batch", o.Firmware, "-ex", "set remotetimeout 60", "-ex", "target remote " + address}
		for _, line := range lines {
			command, _, _ := strings.Cut(line, " => ")
			args = append(args, "-ex", `echo @@\n`, "-ex", command)
		}
		var err error
		if out, err = exec.CommandContext(ctx, "gdb-multiarch", args...).CombinedOutput(); err != nil {
			t.Errorf("gdb-multiarch: %v", err)
		}
	})
	answers := strings.Split(string(out), "@@\n")[1:]
	if len(answers) != len(lines) {
		t.Fatalf("gdb did not finish:\n%s", out)
	}
	for i, line := range lines {
		if _, pattern, ok := strings.Cut(line, " => "); ok && !regexp.MustCompile("(?s)"+pattern).MatchString(answers[i]) {
			t.Errorf("%s\ngave:\n%s", strings.TrimSpace(line), answers[i])
		}
	}
	return r
}

func TestStoppingChangesNoCount(t *testing.T) {
	o := session.Options{Firmware: testkit.RTOS(t, "cortex-m3", tasks), Measure: []string{"add"}}
	debugged := debug(t, o, `
		monitor cycles => ^0 cycles, 0 instructions
		info symbol $pc => ^Reset_Handler in
		break add
		continue => "<con&sumer>.*hit Breakpoint 1, add \(n=(n@entry=)?1\)
		continue => add \(n=(n@entry=)?2\)
		info threads => \* .*"<con&sumer>\\x1b" \(running, priority 2\).*"producer" \(ready, priority 1\)
		thread apply all backtrace => in producer \(.*add \(.* in consumer \(
		finish => consumer
		delete
		thread 3
		set $r0 = 1 => Could not write register
		stepi
		info threads => "producer" \(running
		thread 2
		next
		next
		delete
		watch total => Hardware watchpoint
		continue => Old value = \d+\nNew value = \d+
		print $pc == &added => = 1\n
		delete
		rwatch total
		continue => Value = \d+
		delete
		tbreak PendSV_Handler
		continue
		stepi 130 => Switching to Thread
		break add if n == 17
		continue => add \(n=(n@entry=)?17\)
		print total => = 136\n
		x/x 0xE000E010
		x/x 0x70000000 => Cannot access memory
		continue => exited with code 03`)
	if plain := testkit.Run(t, o); !bytes.Equal(testkit.JSON(t, debugged), testkit.JSON(t, plain)) {
		t.Errorf("the report differs: %d cycles under the debugger, %d without", debugged.Cycles, plain.Cycles)
	}
}

func TestMonitorCyclesMatchesAHandCount(t *testing.T) {
	elf := testkit.Asm(t, "cortex-m3", "func main\n nop\n adds r0, #1\n adds r0, #1\n adds r0, #1\n bx lr\n endfunc main")
	var cycles []uint64
	s := testkit.Open(t, session.Options{Firmware: elf})
	target := newTarget(s)
	main, _ := s.Image().Lookup("main")
	target.breakpoint(main.Addr+2, true)
	target.run(t.Context())
	for range 4 {
		cycles = append(cycles, s.System().Now())
		target.step(t.Context(), 0)
	}
	if cycles[1]-cycles[0] != 1 || cycles[3]-cycles[0] != 3 {
		t.Errorf("three one-cycle steps ended at %v", cycles)
	}
}

// GDB is not told of the reset, and first steps its thread over the breakpoint where it stood.
func TestResetWhileStoppedInATask(t *testing.T) {
	debug(t, session.Options{Firmware: testkit.RTOS(t, "cortex-m3", tasks)}, `
		break add
		continue
		continue => add \(n=(n@entry=)?2\)
		monitor reset halt
		continue => "<con&sumer>.*add \(n=(n@entry=)?1\)
		monitor reset halt
		info threads => \* .*"main" \(running\)
		continue => add \(n=(n@entry=)?1\)
		thread 1
		monitor reset halt
		continue => add \(n=(n@entry=)?1\)`)
}

func TestWritingResetAndDetaching(t *testing.T) {
	r := debug(t, session.Options{Firmware: testkit.RTOS(t, "cortex-m4f", tasks)}, `
		break add
		continue
		monitor reset halt
		maintenance flush register-cache
		info symbol $pc => ^Reset_Handler in
		load => Transfer rate
		continue => add \(n=(n@entry=)?1\)
		delete
		set var code = 9
		set $s3 = 1.5
		stepi
		print $s3 => = 1.5\n
		print $psp == $sp && $control == 2 => = 1\n
		call add(1000)
		print total >= 1000 => = 1\n
		detach`)
	if r.Stop.Reason != report.StopExit || r.Stop.Code != 9 {
		t.Errorf("after detaching: %+v", r.Stop)
	}
}

func TestFaultsAndBreakpointInstructionsStop(t *testing.T) {
	elf := testkit.C(t, "cortex-m0", `NOINLINE void crash(void) { (void)REG(0x70000000); }
		int main(void) { __asm__ volatile("bkpt 1"); crash(); return 0; }`)
	r := debug(t, session.Options{Firmware: elf}, `
		continue => SIGTRAP.*main
		continue => rtosemu: .*0x70000000.*SIGSEGV
		backtrace => signal handler called.*crash .*main
		kill`)
	if r.Stop.Reason != report.StopFault {
		t.Errorf("the report says %+v", r.Stop)
	}
}

func TestLimitsEndTheRun(t *testing.T) {
	elf := testkit.RTOS(t, "cortex-m3", tasks)
	for reason, o := range map[string]session.Options{
		report.StopFor:       {Firmware: elf, For: "20000cycles"},
		report.StopUntil:     {Firmware: elf, Until: "add"},
		report.StopMaxCycles: {Firmware: elf, MaxCycles: 20000},
	} {
		if r := debug(t, o, "break *add\nbreak main\ncontinue\ndelete\ncontinue => exited"); r.Stop.Reason != reason {
			t.Errorf("%+v, want %s", r.Stop, reason)
		}
	}
}

func TestStepIntoAnEndlessSleepMeetsTheLimit(t *testing.T) {
	elf := testkit.C(t, "cortex-m3", `int main(void) {
		NVIC_ISER = 1, SYST_RVR = 99, SCB_SHPR(15) = 0x80, SYST_CSR = 7;
		__asm__ volatile("msr basepri, %0; bkpt; wfi" :: "r"(0x80));
		return 0; }`)
	if r := debug(t, session.Options{Firmware: elf, MaxCycles: 5000}, "continue\nstepi 3 => exited"); r.Stop.Reason != report.StopMaxCycles {
		t.Errorf("%+v", r.Stop)
	}
}
