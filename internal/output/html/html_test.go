package html

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/rtosemu/rtosemu/internal/analysis/report"
	"github.com/rtosemu/rtosemu/internal/features/capture"
	"github.com/rtosemu/rtosemu/internal/session"
	"github.com/rtosemu/rtosemu/internal/testkit"
)

func runPage(t *testing.T, o session.Options) (func(io.Writer) error, *report.Report) {
	s := testkit.Open(t, o)
	finish := capture.Timeline(s)
	r, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	timeline := finish()
	return func(w io.Writer) error { return WriteRun(w, r, timeline) }, r
}

// redShare is an expression for the part of a lane's width that is solid red.
func redShare(lane string) string {
	return `(() => {
		const y = run.lanes.find((l) => l.name === "` + lane + `").top + PAD + 1, width = canvas.width - WIDE_GUTTER;
		const copy = new OffscreenCanvas(width, 1).getContext("2d");
		copy.drawImage(canvas, -WIDE_GUTTER, -y);
		const p = copy.getImageData(0, 0, width, 1).data;
		return p.filter((red, i) => i % 4 === 0 && red > 190 && p[i + 1] < 100 && p[i + 3] > 250).length / width;
	})()`
}

func TestInChromium(t *testing.T) {
	chromium := newBrowser(t)
	for name, test := range map[string]func(*testing.T, browser){
		"inversion": inversion, "hostile names": hostileNames, "long run": longRun, "no kernel": noKernel, "charts and tables": chartsAndTables,
		"overview": overview, "long overview": longOverview, "clock change": clockChange,
	} {
		t.Run(name, func(t *testing.T) { test(t, chromium) })
	}
}

func inversion(t *testing.T, b browser) {
	write, r := runPage(t, session.Options{Firmware: testkit.Inversion(t)})
	b, _ = b.open(t, write)
	b.expect(texts("h2"), "Overview|Timeline|Findings|Tasks|Interrupts|Queues|Locks|Operations|Accuracy|Histograms")
	b.click(".whole")
	b.expect(`run.lanes.map((l) => l.name)`, "SysTick_Handler,PendSV_Handler,control,radio,weather,idle,main")
	b.expect(`document.querySelectorAll(".card canvas").length`, fmt.Sprint(len(r.Operations)))
	b.expect(texts(".notice"), "")
	found := r.Findings[0]
	if got, want := eval[float64](b, redShare("control")), float64(found.Cycles)/float64(r.Cycles); math.Abs(got-want) > 0.01 {
		t.Errorf("%.2f of the waiting task's lane is red, and the inversion is %.2f of the run", got, want)
	}
	b.expect(redShare("radio"), "0")

	b.click(".alarm")
	b.expect(redShare("control")+".toFixed(1)", "0.7")

	// The pointer: hover, wheel and drag, in the middle of the waiting task's lane.
	at := eval[[]float64](b, `(({x, y, width}) => [x + (WIDE_GUTTER + width) / 2, y + run.lanes[2].top + 15])(canvas.getBoundingClientRect())`)
	b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, at[0], at[1]))
	b.expect(`!tip.hidden && /^Priority inversion\ncontrol waited .* for bus, held by weather/.test(tip.textContent)`, "true")
	before := eval[[]float64](b, "[view.from, view.to]")
	eval[bool](b, fmt.Sprintf(`canvas.dispatchEvent(new WheelEvent("wheel", {clientX: %f, clientY: %f, deltaY: -300}))`, at[0], at[1]))
	zoomed := eval[[]float64](b, "[view.from, view.to]")
	b.do(chromedp.DragAndDropXY(at[0], at[1], at[0]-100, at[1]))
	moved := eval[[]float64](b, "[view.from, view.to]")
	if zoomed[0] <= before[0] || zoomed[1] >= before[1] || moved[0] <= zoomed[0] || math.Abs(moved[1]-moved[0]-(zoomed[1]-zoomed[0])) > 1 {
		t.Errorf("the view was %v, then %v after the wheel, and %v after the drag", before, zoomed, moved)
	}
	b.click(".whole")
	b.expect("[view.from, view.to]", fmt.Sprint("0,", r.Cycles))

	write, _ = runPage(t, session.Options{Firmware: testkit.Inheritance(t)})
	b, _ = b.open(t, write)
	b.expect(redShare("control")+" + "+texts(".alarm"), "0")
}

// jumpsToWorst presses each histogram's button, which must bring that very call into view.
func jumpsToWorst(b browser, r *report.Report, stats func(report.Operation) report.Stats) {
	for i, op := range r.Operations {
		b.click(fmt.Sprintf(".card:nth-child(%d) .worst", i+1))
		b.expect(`laneById.get(view.chosen.lane).items.filter((i) => i.kind === CALL && i.start === view.chosen.start &&
			i.start >= view.from && i.end <= view.to).map((i) => i.label[0] + " " + i.start)`, fmt.Sprint(op.Name, " ", stats(op).WorstAt))
	}
}

func longRun(t *testing.T, b browser) {
	write, r := runPage(t, session.Options{Firmware: testkit.PingPong(t), For: "15000000cycles", IRQs: []string{"systick@7000000", "systick@7000100"}})
	b, page := b.open(t, write)
	if notice := eval[string](b, texts(".notice")); !strings.Contains(notice, "summarised") || len(page) > 3<<20 {
		t.Errorf("a page of %d bytes says %q", len(page), notice)
	}
	// The work of a frame is bounded by the pixels, whatever the run's length.
	b.click(".whole")
	b.expect(`(() => {
		const g = canvas.getContext("2d");
		let calls = 0;
		g.fillRect = () => calls++;
		paint();
		delete g.fillRect;
		return calls > 10 && calls < 4 * canvas.width * run.lanes.length;
	})()`, "true")
	b.click(".detail")
	b.expect(`view.to < run.windows[0][1]`, "true")
	jumpsToWorst(b, r, func(op report.Operation) report.Stats { return op.Cycles })
	eval[any](b, `((s) => { s.value = "latency"; s.onchange(); return null })(document.querySelector("#histograms select"))`)
	jumpsToWorst(b, r, func(op report.Operation) report.Stats { return op.Latency })
}

func hostileNames(t *testing.T, b browser) {
	write, _ := runPage(t, session.Options{Firmware: testkit.Hostile(t)})
	b, page := b.open(t, write)
	if bytes.Count(page, []byte("</script>")) != 3 || bytes.Contains(page, []byte("<b>")) || bytes.ContainsRune(page, 0x1b) {
		t.Error("a name is in the page as markup or as an escape code")
	}
	cells := strings.Split(eval[string](b, texts("td")), "|")
	if !slices.Contains(cells, testkit.Markup) || !slices.ContainsFunc(cells, func(s string) bool { return strings.HasPrefix(s, `\x1b[2J`) }) {
		t.Errorf("the names are not in the tables: %q", cells)
	}
	b.expect(`run.lanes[2].name`, testkit.Markup)
	b.expect(`document.querySelector(".alarm").childElementCount`, "0")
}

func noKernel(t *testing.T, b browser) {
	write, _ := runPage(t, session.Options{Firmware: testkit.C(t, "cortex-m3", "int main(void) { return 0; }")})
	b, _ = b.open(t, write)
	b.expect(`run.lanes.map((l) => l.name + " " + l.items.map(itemName))`, "main running")
}

func chartsAndTables(t *testing.T, b browser) {
	const evil = `</script><img src=x>`
	b, _ = b.open(t, func(w io.Writer) error {
		return Write(w, Page{Title: evil, Sections: []Section{{
			Title: evil, Status: "refuted", Pre: evil + "\n\x1b",
			Tables: []Table{{Columns: []string{"name", "cycles", "verdict"}, Rows: [][]string{{"a", "90", "holds"}, {evil, "1,200", "fail"}, {"c", "100", ""}}}},
			Charts: []Chart{{XLabel: "size", Series: []Series{
				{Name: evil, X: []float64{0, 4, 16, 32}, Y: []float64{50, 52, 60, math.NaN()}},
				{Name: "estimate", X: []float64{0, 256}, Y: []float64{30, 94}, Reference: true},
			}}, {Title: "empty"}},
		}}})
	})
	b.expect("document.title", evil)
	b.expect(texts("pre"), evil+"\n"+`\x1b`)
	b.expect(texts(".u-legend .u-label"), "size|"+evil+"|estimate|Value")
	b.expect(texts(".badge.bad"), "refuted|fail")
	b.click("th.number")
	b.expect(texts("td.number"), "1,200|100|90")
	b.click("th.number")
	b.expect(texts("td.number"), "90|100|1,200")
}

func TestTheSameRunGivesTheSamePage(t *testing.T) {
	var pages [2]bytes.Buffer
	for i := range pages {
		write, _ := runPage(t, session.Options{Firmware: testkit.PingPong(t), For: "15000000cycles"})
		if err := write(&pages[i]); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(pages[0].Bytes(), pages[1].Bytes()) {
		t.Error("the pages differ")
	}
}
