package console_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

var closeBrowser = func() {}

// browser is one Chromium for all the tests.
var browser = sync.OnceValues(func() (context.Context, error) {
	program, err := exec.LookPath("chromium")
	if err != nil {
		if program, err = exec.LookPath("google-chrome"); err != nil {
			return nil, exec.ErrNotFound
		}
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program), chromedp.DisableGPU, chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, cancel := chromedp.NewContext(allocator)
	closeBrowser = func() { cancel(); stop() }
	return ctx, chromedp.Do(ctx)
})

func TestMain(m *testing.M) {
	defer func() { closeBrowser() }()
	m.Run()
}

// tab is a page of the console. A script error or a breach of the content security policy fails its test.
type tab struct {
	*testing.T
	ctx    context.Context
	server *httptest.Server
}

func open(t *testing.T, handler http.Handler, path string) tab {
	parent, err := browser()
	if err == exec.ErrNotFound && os.Getenv("CI") == "" {
		t.Skip("chromium is not installed")
	} else if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := chromedp.NewContext(parent)
	b := tab{t, ctx, httptest.NewServer(handler)}
	messages, heard := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(heard)
		for m, err := range messages {
			if err != nil {
				return
			} else if m.IsException() || (m.Type == "error" && m.Source != "network") {
				t.Errorf("the page reported: %s", m.Text)
			}
		}
	}()
	t.Cleanup(func() {
		cancel()
		<-heard
		b.server.CloseClientConnections()
		b.server.Close()
	})
	b.visit(path)
	return b
}

func (b tab) do(what string, actions ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, 20*time.Second)
	defer cancel()
	if err := chromedp.Do(ctx, actions...); err != nil {
		text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string](`location.href + "\n" + document.body.innerText`))
		b.Fatalf("%s: %v\n%s", what, err, text)
	}
}

func (b tab) visit(path string) {
	b.Helper()
	b.do("visit "+path, chromedp.Navigate(b.server.URL+path))
}

// until waits for a script's condition, in which all(selector) is a list of elements.
func (b tab) until(format string, args ...any) {
	b.Helper()
	condition := fmt.Sprintf(format, args...)
	script := `{ const all = (s) => [...document.querySelectorAll(s)]; !!(` + condition + `) }`
	b.do("wait until "+condition, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		for ; ; time.Sleep(10 * time.Millisecond) {
			if holds, err := chromedp.Run(ctx, chromedp.Evaluate[bool](script)); holds || err != nil {
				return err
			}
		}
	}))
}

// shows waits until some element has each text.
func (b tab) shows(selector string, texts ...string) {
	b.Helper()
	for _, text := range texts {
		b.until(`all(%q).some((e) => e.textContent.includes(%q))`, selector, text)
	}
}

// lists waits until the elements have just these texts.
func (b tab) lists(selector string, texts ...string) {
	b.Helper()
	b.until(`all(%q).map((e) => e.textContent).join("|") === %q`, selector, strings.Join(texts, "|"))
}

func (b tab) click(selector string) {
	b.Helper()
	b.do("click "+selector, chromedp.Click(chromedp.CSS(selector)))
}

// press works a button or a link by the keyboard, finding it by its words.
func (b tab) press(name string) {
	b.Helper()
	b.until(`all("button:enabled, a").some((e) => (e.ariaLabel ?? e.innerText ?? "").trim() === %q && (e.focus(), true))`, name)
	b.keys("\r")
}

func (b tab) keys(keys string, options ...chromedp.KeyOption) {
	b.Helper()
	b.do("type "+keys, chromedp.KeyEvent(keys, options...))
}

func (b tab) typeInto(selector, keys string) {
	b.Helper()
	b.until(`all(%q).some((e) => (e.focus(), true))`, selector)
	b.keys("a", chromedp.KeyModifiers(chromedp.ModifierCtrl))
	b.keys(keys)
}

func (b tab) scrollTo(selector string) {
	b.Helper()
	b.until(`all(%q).some((e) => (e.scrollIntoView({block: "center"}), true))`, selector)
}

// drag moves the mouse from the middle of an element, with its button down.
func (b tab) drag(selector string, dx, dy float64) {
	b.Helper()
	b.scrollTo(selector)
	const middle = `((box) => [box.x + box.width / 2, box.y + box.height / 2])(document.querySelector(%q).getBoundingClientRect())`
	from, err := chromedp.Run(b.ctx, chromedp.Evaluate[[2]float64](fmt.Sprintf(middle, selector)))
	if err != nil {
		b.Fatal(err)
	}
	x, y := from[0], from[1]
	b.do("drag "+selector,
		chromedp.MouseEvent("mousePressed", x, y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent("mouseMoved", x+dx/2, y+dy/2, chromedp.ButtonLeft),
		chromedp.MouseEvent("mouseMoved", x+dx, y+dy, chromedp.ButtonLeft),
		chromedp.MouseEvent("mouseReleased", x+dx, y+dy, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

// accessible checks what is on screen with axe, where npm has installed that.
func (b tab) accessible() {
	b.Helper()
	axe, err := os.ReadFile("web/node_modules/axe-core/axe.min.js")
	if errors.Is(err, os.ErrNotExist) && os.Getenv("CI") == "" {
		b.Log("accessibility is not checked: run npm ci in api/console/web")
		return
	} else if err != nil {
		b.Fatal(err)
	}
	b.until(`!all("[aria-busy=true]").length`)
	const run = `;axe.run({resultTypes: ["violations"], preload: false}).then(({violations}) => violations.flatMap((v) =>
		v.nodes.slice(0, 3).map((n) => [location.pathname, v.id, n.html.slice(0, 160), n.failureSummary].join(": "))))`
	violations, err := chromedp.Run(b.ctx, chromedp.Evaluate[[]string](string(axe)+run, chromedp.EvalAwaitPromise))
	if err != nil {
		b.Fatal(err)
	}
	for _, violation := range violations {
		b.Error(violation)
	}
}
