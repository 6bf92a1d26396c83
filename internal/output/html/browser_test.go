package html

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// browser is a headless Chromium with one tab.
type browser struct {
	ctx context.Context
	t   *testing.T
}

func newBrowser(t *testing.T) browser {
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Fatalf("%v; install Debian's chromium", err)
	}
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.Headless, chromedp.DisableGPU, chromedp.NoFirstRun,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // it refuses to run as root otherwise
	}
	for _, flag := range []string{"quic", "background-networking", "component-update", "sync", "dev-shm-usage"} {
		options = append(options, chromedp.Flag("disable-"+flag, true))
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := browser{ctx, t}
	b.do(chromedp.Navigate("about:blank"))
	return b
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// open shows a page from a file. The test fails if the page says anything on
// the console, as it would for an exception, or for a request that its policy refuses.
func (b browser) open(t *testing.T, write func(io.Writer) error) (browser, []byte) {
	t.Helper()
	b.t = t
	var page bytes.Buffer
	if err := write(&page); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "page.html")
	if err := os.WriteFile(path, page.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	messages := chromedp.Console(b.ctx)
	t.Cleanup(func() {
		eval[bool](b, `!console.log("the end")`)
		for m, err := range messages {
			if err != nil || m.Text == "the end" {
				break
			}
			t.Errorf("console: %v", m)
		}
	})
	b.do(chromedp.EmulateViewport(1200, 900), chromedp.Navigate("file://"+path))
	b.expect(`performance.getEntriesByType("resource").length + document.querySelectorAll("[src], [href]").length`, "0")
	return b, page.Bytes()
}

// eval evaluates an expression once the page has drawn what is pending.
func eval[T any](b browser, expression string) T {
	b.t.Helper()
	const frame = "await new Promise(requestAnimationFrame);"
	v, err := chromedp.Run(b.ctx, chromedp.Evaluate[T]("(async () => {"+frame+frame+frame+"return "+expression+"})()", chromedp.EvalAwaitPromise))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return v
}

func (b browser) expect(expression, want string) {
	b.t.Helper()
	if got := eval[string](b, "String("+expression+")"); got != want {
		b.t.Errorf("%s\n is %q\nwant %q", expression, got, want)
	}
}

func (b browser) click(selector string) {
	b.t.Helper()
	eval[any](b, "document.querySelector(`"+selector+"`).click() ?? null")
}

// texts is an expression for the text of the elements that a selector finds.
func texts(selector string) string {
	return "[...document.querySelectorAll(`" + selector + "`)].map((e) => e.textContent).join('|')"
}
