package system_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/cpu"
	"github.com/rtosemu/rtosemu/internal/board/system"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// requireAlike runs firmware with every shortcut and stepwise, and compares them at uneven cycles.
func requireAlike(t *testing.T, start func(system.Config) *system.System) {
	t.Helper()
	fast, slow := start(system.Config{}), start(system.Config{Stepwise: true})
	fastEvents, slowEvents := &recorder{}, &recorder{}
	for s, r := range map[*system.System]*recorder{fast: fastEvents, slow: slowEvents} {
		s.Observe(r)
		s.TraceMasks(true)
	}
	state := func(s *system.System, until uint64) (system.Reason, string) {
		stop, ram := s.Run(t.Context(), until), make([]byte, 256)
		_ = s.ReadMemory(s.Reg(13)-64, ram[:128])
		_ = s.ReadMemory(0x20000000, ram[128:])
		text := fmt.Sprintf("%v %d %+v %x %+v", stop.Reason, s.Now(), s.Counters(), ram, s.Waits())
		for r := range cpu.CONTROL {
			text += fmt.Sprintf(" %x", s.Reg(r))
		}
		return stop.Reason, text
	}
	for until, reason := uint64(0), system.Limit; reason == system.Limit; {
		until += 9973
		var got, want string
		_, got = state(fast, until)
		if reason, want = state(slow, until); got != want {
			t.Fatalf("at cycle %d:\n%s\nstepwise:\n%s", until, got, want)
		} else if reason != system.Limit && reason != system.Exited || until > 1e6 {
			t.Fatal(want)
		}
	}
	if !reflect.DeepEqual(fastEvents.events, slowEvents.events) {
		t.Errorf("%d events differ from the %d of stepping", len(fastEvents.events), len(slowEvents.events))
	}
}

const waitingLoops = `
volatile uint32_t ticks, result;
void SysTick_Handler(void) { ticks++; }
__attribute__((noipa)) uint32_t now(void) { return ticks; }
__attribute__((noipa)) uint32_t count(void) {
    uint32_t mask, value;
    __asm volatile("mrs %0, primask; cpsid i" : "=r"(mask));
    value = REG(0xE000E018);
    __asm volatile("msr primask, %0" :: "r"(mask));
    return value;
}
__attribute__((noipa)) int await(uint32_t address, uint32_t timeout) {
    for (uint32_t start = now(); !(REG(address) & 2);)
        if (now() - start > timeout) return 1;
    return 0;
}
int main(void) {
    REG(0xE000E014) = 4999 * SCALE, REG(0xE000E018) = 0, REG(0xE000E010) = 7;
    result += await(0x50000000, 2);
    for (uint32_t left = 700 * SCALE; !(REG(0x50000000) & 1) && left; left--) {}
    for (volatile uint16_t n = 65000; !REG(0x50000000) && n != 200; n++) {}
    for (volatile int8_t n = 100; !REG(0x50000000) && n != 90; n++) {}
    for (uint32_t last = REG(0xE000E018), passed = 0; passed < 12000 * SCALE;) {
        uint32_t value = REG(0xE000E018);
        passed += value < last ? last - value : 4999 * SCALE - value + last;
        last = value;
    }
    for (uint32_t start = ticks; ticks == start;) result ^= SCALE == 1 ? count() : 0;
    REG(0x40000008) = 7000 * SCALE, REG(0x40000000) = 9;
    while (REG(0x40000004) > 3000) {}
    while (!REG(0x4000000C)) {}
    REG(0x4002801C) = 499 * SCALE;
    for (uint32_t start = REG(0x40028018); REG(0x40028018) - start < 9;) {}
    REG(0xE000E010) = 5;
    for (int i = 0; i < 2; i++) while (!(REG(0xE000E010) & 1 << 16)) {}
#ifdef __ARM_ARCH_7M__
    REG(0xE000EDFC) = 1 << 24, REG(0xE0001004) = -3000, REG(0xE0001000) = 1;
    for (uint32_t start = REG(0xE0001004); REG(0xE0001004) - start < 6000 * SCALE;) {}
    for (uint32_t end = REG(0xE0001004) + 4000 * SCALE; (int32_t)(REG(0xE0001004) - end) < 0;) {}
#endif
    return 0;
}`

func TestWaitingLoopsCountAsWhenStepped(t *testing.T) {
	for _, build := range [][2]string{{"cortex-m0", "-O0"}, {"cortex-m0", "-O2"}, {"cortex-m3", "-O0"}, {"cortex-m3", "-O2"}, {"cortex-m7", "-O2"}} {
		t.Run(build[0]+build[1], func(t *testing.T) {
			elf := testkit.C(t, build[0], waitingLoops, build[1], "-DSCALE=1")
			requireAlike(t, func(config system.Config) *system.System { return open(t, elf, config) })
		})
	}
	for name, flash := range cachedFlashes {
		t.Run(name, func(t *testing.T) {
			elf := testkit.C(t, "cortex-m3", waitingLoops, "-O0", "-DSCALE=1")
			requireAlike(t, func(config system.Config) *system.System { return openCached(t, elf, flash, config) })
		})
	}
}

// The loops take over 40 million cycles, of which few may be run.
func TestWaitingLoopsAreJumped(t *testing.T) {
	for _, level := range []string{"-O0", "-O2"} {
		s := open(t, testkit.C(t, "cortex-m3", waitingLoops, level, "-DSCALE=800"), system.Config{})
		if stop := s.Run(t.Context(), 1e9); stop.Reason != system.Exited || s.Now() < 40e6 || s.DeviceReads() > 2000 {
			t.Errorf("%s: %+v after %d cycles and %d reads", level, stop, s.Now(), s.DeviceReads())
		}
	}
}

// Each loop reads a counter or a constant, does random arithmetic with it, and may leave on a random condition.
func TestRandomLoopsCountAsWhenStepped(t *testing.T) {
	forms := strings.Split(`adds D, A, B;subs D, A, B;adds D, A, #3;subs D, #200;adds D, #77;movs D, A;mov D, A;cmp A, B;cmp A, #9;cmn A, B;tst A, B;`+
		`ands D, A;eors D, A;orrs D, A;bics D, A;mvns D, A;negs D, A;adcs D, A;sbcs D, A;muls D, A;lsls D, A, #N;lsrs D, A, #N;asrs D, A, #N;`+
		`lsls D, A;lsrs D, A;asrs D, A;rors D, A;uxtb D, A;uxth D, A;sxtb D, A;sxth D, A;uxth.w D, A;sxtb.w D, A;add D, A;`+
		`add.w D, A, B, lsl #N;subs.w D, A, B, asr #N;rsbs D, A, #0x1000;rsb D, A, B;ands D, A, #0xFF000000;and D, A, #0xFF;bic D, A, #0xFF000000;`+
		`orns D, A, B, ror #N;teq A, B, lsr #N;movs.w D, #0x80000000;mvn D, A;lsl.w D, A, B;asrs.w D, A, B;ubfx D, A, #3, #9;ubfx D, A, #0, #12;sbfx D, A, #0, #10;`+
		`addw D, A, #1234;movw D, #5|movt D, #6;str A, [sp];ldr D, [sp];strh A, [sp, #4];ldrh D, [sp, #4];ldrsh D, [sp, #4];strb A, [sp, #1];ldrsb D, [sp, #5];`+
		`push {r0, r1}|pop {r1, r2};strd A, B, [sp];ite mi|addmi D, #1|subpl D, A, B;it cs|movcs D, A;itt ne|cmpne A, B|addne D, #2`, ";")
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(list ...string) string { return list[random.IntN(len(list))] }
	source := "func main\npush {r4-r7, lr}\nsub sp, #8\nldr r0, =0xE000EDFC\nldr r1, =1 << 24\nstr r1, [r0]\nldr r0, =0xE0001000\nmovs r1, #1\nstr r1, [r0]\n"
	for range 400 {
		source += fmt.Sprintf("ldr r6, =%s\nmovs r7, #90\nldr r%d, =%s\n", pick("0xE0001004", "0x50000000"), random.IntN(4), pick("0", "50", "-40", "0x7FFFFFC0", "0xFFC0", "0x80000030"))
		source += "1: " + pick("ldr r3, [r6]", "ldr r4, [r6]", "ldrh r3, [r6]") + "\n"
		for range 1 + random.IntN(4) {
			reg := func() string { return pick("r0", "r1", "r2", "r3") }
			source += strings.NewReplacer("D", reg(), "A", reg(), "B", reg(), "N", fmt.Sprint(1+random.IntN(31)), "|", "\n").Replace(pick(forms...)) + "\n"
		}
		source += pick("", "beq 2f", "bmi 2f", "bcs 2f", "bvs 2f", "bhi 2f", "blt 2f", "cbz r0, 2f") + "\nsubs r7, #1\nbne 1b\n"
		source += "2: mrs r4, apsr\n"
		for _, reg := range []string{"r0", "r1", "r2", "r3", "r4", "r7"} { // a difference must outlast the loop
			source += "add r5, " + reg + ", r5, ror #5\n"
		}
		// A loop that pays keeps the next from being passed over.
		source += "movs r7, #40\n4: ldr r4, [r6]\nsubs r7, #1\nbne 4b\nb 3f\n.ltorg\n3:\n"
	}
	elf := testkit.Asm(t, "cortex-m3", source+"add sp, #8\nmovs r0, #0\npop {r4-r7, pc}\nendfunc main")
	requireAlike(t, func(config system.Config) *system.System { return open(t, elf, config) })
}
