package html

import (
	"bytes"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/rtosemu/rtosemu/internal/analysis"
	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/output/record"
	"github.com/rtosemu/rtosemu/internal/output/timeline"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

// batches queues an item at each IRQ 3, and empties the queue every 4 ms.
const batches = `#include "board.h"
#include "rtos.h"
static rtos_queue samples;
static RTOS_QUEUE_STORAGE(storage, 4, 8);
static rtos_task task;
static RTOS_STACK(stack, 1024);
void IRQ3_Handler(void) { int item = 0; bool woken = false; rtos_queue_send_isr(&samples, &item, &woken); }
void report_batch(void) __attribute__((noipa));
void report_batch(void) { board_printf("\033[32m</script><b>batch\033[0m\a\r\n"); }
static void drain(void *arg) {
    (void)arg;
    for (rtos_ticks last = rtos_now();;) {
        rtos_sleep_until(&last, 4);
        for (int item; rtos_queue_receive(&samples, &item, RTOS_NO_WAIT) == RTOS_OK;) {}
        report_batch();
    }
}
int main(void) {
    rtos_queue_init(&samples, storage, 4, 8);
    rtos_task_create(&task, "drain", drain, 0, 1, stack, sizeof stack);
    board_irq_enable(3, RTOS_KERNEL_IRQ_PRIORITY);
    return rtos_start(BOARD_CLOCK_HZ / 1000);
}`

func batchesPage(t *testing.T, length string) (func(io.Writer) error, *report.Report) {
	return runPage(t, session.Options{
		Firmware: testkit.RTOS(t, "cortex-m3", batches), For: length, Measure: []string{"IRQ3..report_batch"},
		Inputs: []session.Input{{At: "600us", Every: "1ms", IRQ: "3"}},
	})
}

// meanLoad is an expression for the mean of the graph, which must be the report's CPU load.
const meanLoad = `(graph.loads.flatMap((load) => load.map((share, i) =>
	share * Math.min(graph.bins.step, run.cycles - i * graph.bins.step))).reduce((a, b) => a + b) / run.cycles).toFixed(2)`

func overview(t *testing.T, b browser) {
	write, r := batchesPage(t, "42ms")
	b, page := b.open(t, write)
	b.expect(texts("h2"), "Overview|Timeline|End to end|Periodic tasks|Tasks|Interrupts|Queues|Operations|Inputs|Accuracy|Console|Histograms")
	b.expect(`run.lanes[0].name + " " + run.lanes[0].note`, "IRQ3_Handler IRQ3")
	b.expect(meanLoad, fmt.Sprintf("%.2f", r.CPULoad))
	b.expect(`strips.map((s) => s.name + " " + (s.seen ?? s.peak))`, "inputs 42,console 10,samples 4")
	b.expect(`[1, 2, 3, 3.8, 4.5, 5].map((ms) => depthOf(run.queues[0], {first: cycleOf(ms * 1e6), step: 1, count: 1}))`, "1,2,3,4,0,1")
	b.expect(`run.logs[0].entries.slice(0, 2).map((e) => instant(e.cycle))`, "600 µs,1.6 ms")
	b.expect(texts(".lines button:first-child span:last-child"), `</script><b>batch\x07`)
	if bytes.Contains(page, []byte("<b>")) {
		t.Error("a line of the console is in the page as markup")
	}

	worst := r.Chains[0].Latency
	b.expect("[view.chosen.start, view.chosen.end]", fmt.Sprint(worst.WorstAt, ",", worst.WorstAt+worst.Max))
	at := eval[[]float64](b, `(({x, y, width}) => [x + WIDE_GUTTER, y + 50, (width - WIDE_GUTTER) / 42])(overview.getBoundingClientRect())`)
	b.do(chromedp.DragAndDropXY(at[0]+10*at[2], at[1], at[0]+20*at[2], at[1]))
	b.expect("[view.from, view.to].map((cycle) => Math.round(timeAt(cycle) / 1e6))", "10,20")
	b.click(".lines button:last-child")
	b.expect("view.from < run.logs[1].entries[9].cycle && view.from > run.logs[1].entries[7].cycle", "true")

	b.do(chromedp.EmulateViewport(360, 700))
	b.expect("[document.documentElement.scrollWidth <= 360, canvas.clientWidth - gutterOf(canvas) > 200]", "true,true")
}

func longOverview(t *testing.T, b browser) {
	write, r := batchesPage(t, "12s")
	b, _ = b.open(t, write)
	b.expect("gaps.length > 0", "true")
	b.expect(meanLoad, fmt.Sprintf("%.2f", r.CPULoad))
	b.expect(`[...new Set(depthOf(run.queues[0], binsOf(wholeRun, 100)))]`, "4")
	b.expect(`run.logs.map((log) => [log.entries.length, log.omitted.reduce((a, b) => a + b)])`, "2000,10000,2000,999")
	b.expect(texts(".lines div"), "999 lines are left out")
}

// A run of 1,000 cycles at 1 MHz and then 10,000 at 10 MHz spends half of its time on each.
func clockChange(t *testing.T, b browser) {
	tl := timeline.New()
	tl.ClockChanged(timeline.Instant{Cycle: 1000, Time: time.Millisecond})
	if err := tl.Write(&record.Record{Kind: record.Activity, State: record.Running, Context: &analysis.Context{Name: "main"}}); err != nil {
		t.Fatal(err)
	}
	if err := tl.Close(11_000, nil); err != nil {
		t.Fatal(err)
	}
	rep := &report.Report{Cycles: 11_000, ClockHz: 10_000_000, Guesses: []report.Guess{{Kind: report.GuessSkip, Message: "f is skipped"}}}
	b, _ = b.open(t, func(w io.Writer) error { return WriteRun(w, rep, tl) })
	b.expect("[500, 6000, 11000].map(instant)", "500 µs,1.5 ms,2 ms")
	b.expect("cycleIn(wholeRun, 0.5)", "1000")
	b.expect(texts("section:first-child p")+`.endsWith("at the final 10 MHz.")`, "true")
	b.expect(texts("td"), "skip|f is skipped")
}
