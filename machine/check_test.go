package machine_test

import (
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/testkit"
	"github.com/rtosemu/rtosemu/machine"
)

const moody = `volatile int mode, out;
volatile float gain;
void IRQ3_Handler(void) {}
NOINLINE void never(void) { out = 0; }
NOINLINE void work(void) { while (mode == 1) out++; }
int main(void)
{
    NVIC_ISER = 1 << 3;
    print("ready\n");
    for (;;) {
        work();
        if (gain == 1.5f) { print("PANIC"); gain = 0; }
        if (mode == 2) REG(0xE000ED0C) = 0x05FA0004;
        if (mode == 3) return 0;
        if (mode == 4) never();
    }
}`

func TestCheckIsAsStrictAsTheCommand(t *testing.T) {
	firmware := testkit.C(t, "cortex-m3", moody)
	set := func(variable string, value any) []machine.Input {
		return []machine.Input{{At: "500us", Variable: variable, Value: value}, {At: "100us", Every: "100us", Count: 3, IRQ: "3"}}
	}
	budgets := []machine.Budget{{Operation: "work", Max: "100"}, {From: "IRQ3", To: "work", Max: "20us", MinCount: 3}}
	for _, c := range []struct {
		options machine.Options
		want    string
	}{
		{machine.Options{Inputs: set("mode", 0), Expect: []string{"ready"}, Reject: []string{"PANIC"}}, ""},
		{machine.Options{Inputs: set("mode", uint8(1))}, "over the limit"},
		{machine.Options{Inputs: set("mode", 2)}, "was reset"},
		{machine.Options{Inputs: set("mode", 2), Allow: []string{"reset"}}, ""},
		{machine.Options{Inputs: set("mode", 3), Until: "never"}, "without reaching never"},
		{machine.Options{Inputs: set("gain", float32(1.5)), Reject: []string{"PANIC"}}, `printed "PANIC"`},
		{machine.Options{Inputs: set("mode", 0), Expect: []string{"done"}}, `did not print "done"`},
		{machine.Options{}, "IRQ3 never started"},
	} {
		c.options.For, c.options.Measure = "1ms", []string{"IRQ3..work"}
		m := must(machine.Load(firmware, c.options))
		err := must(m.Run(t.Context())).Check(budgets...)
		if _ = m.Close(); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: %v, want %q", c.options, err, c.want)
		}
	}
}
