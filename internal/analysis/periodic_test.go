package analysis_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// periodic has a task that sleeps until every second tick and once overruns by
// two periods, one that a timer wakes, and one that wakes at odd times.
const periodic = `#include "board.h"
#include "rtos.h"
static rtos_task tasks[3];
static RTOS_STACK(stacks[3], 512);
static rtos_semaphore sample;
static volatile uint32_t shortest = ~0u, longest;
void BOARD_TIMER0_HANDLER(void)
{
    bool woken = false;
    board_timer_acknowledge(0);
    rtos_semaphore_give_isr(&sample, &woken);
    rtos_yield_from_isr(woken);
}
static void control(void *arg)
{
    rtos_ticks last = rtos_now();
    for (int n = 0; n < 20; n++) {
        rtos_sleep_until(&last, 2);
        for (uint32_t from = board_cycles(); n == 10 && board_cycles() - from < 45000;) {}
    }
    board_printf("%u %u", (unsigned)shortest, (unsigned)longest);
    board_exit((int)arg);
}
static void filter(void *arg)
{
    for (uint32_t before = (uint32_t)arg; rtos_semaphore_take(&sample, RTOS_FOREVER) == RTOS_OK;) {
        uint32_t now = board_cycles();
        if (before && now - before > longest) longest = now - before;
        if (before && now - before < shortest) shortest = now - before;
        before = now;
    }
}
static void odd(void *arg) { for (int n = (int)arg;; n++) rtos_sleep(2 + n); }
int main(void)
{
    rtos_semaphore_init_binary(&sample);
    rtos_task_create(&tasks[0], "control", control, 0, 2, stacks[0], sizeof stacks[0]);
    rtos_task_create(&tasks[1], "filter", filter, 0, 3, stacks[1], sizeof stacks[1]);
    rtos_task_create(&tasks[2], "odd", odd, 0, 1, stacks[2], sizeof stacks[2]);
    board_irq_enable(BOARD_TIMER_IRQ(0), 0x80);
    board_timer_start(0, 15000);
    return rtos_start(10000);
}`

func TestPeriodicTasksAreFound(t *testing.T) {
	var out strings.Builder
	r := testkit.Run(t, session.Options{Firmware: testkit.RTOS(t, "cortex-m3", periodic), Stdout: &out})
	found := map[string]string{}
	for _, p := range r.Periodic {
		found[p.Task] = fmt.Sprintf("%s %d missed %d", p.ReleasedBy, p.Nominal, p.Missed)
		if p.Task == "control" && (p.Response.Max < 45000 || p.Response.Max > 47000 || p.Releases != 18) {
			t.Errorf("control: %+v", p)
		}
		if own := fmt.Sprint(p.Period.Min, p.Period.Max); p.Task == "filter" && (own != out.String() || p.Jitter.Max != max(15000-p.Period.Min, p.Period.Max-15000)) {
			t.Errorf("filter's periods are %s with a jitter of %d, and it saw %s", own, p.Jitter.Max, &out)
		}
	}
	if got, want := fmt.Sprint(found), "map[control:SysTick 20000 missed 2 filter:IRQ8 15000 missed 0]"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
