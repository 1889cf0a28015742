package drill_test

import (
	"context"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/drill"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

func TestAnIncidentIsAcknowledgedInTheConsole(t *testing.T) {
	program, err := exec.LookPath("chromium")
	if err != nil {
		program, err = exec.LookPath("google-chrome")
	}
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("chromium is not installed")
	}
	r := rig.New(t, rig.Model("duty"))
	r.Wave(10)
	d := must(prepare(t, r, 31, 200, drill.Options{Speed: 1}))
	server := httptest.NewServer(d.Handler(api.Options{Logger: rig.Quiet}))
	defer server.Close()
	playing, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- d.Run(playing) }()
	defer func() {
		stop()
		r.Check(<-ended)
	}()

	limited, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program), chromedp.DisableGPU, chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, closeBrowser := chromedp.NewExecAllocator(limited, options...)
	defer closeBrowser()
	tab, closeTab := chromedp.NewContext(allocator)
	defer closeTab()
	until := func(condition string) {
		t.Helper()
		rig.Eventually(t, condition, func() bool { return must(chromedp.Run(tab, chromedp.Evaluate[bool](condition))) })
	}
	shows := func(text string) { until("document.body.innerText.includes(" + strconv.Quote(text) + ")") }

	r.Check(chromedp.Do(tab, chromedp.Navigate(server.URL+"/")))
	shows("3 sensors") // the store knows that it reached four
	r.Check(chromedp.Do(tab, chromedp.Navigate(server.URL+"/incidents/wave-1")))
	until(`[...document.querySelectorAll("button")].some((b) => b.innerText.trim() === "Acknowledge" && (b.click(), true))`)
	until(`[...document.querySelectorAll("input[name=by]")].some((field) => (field.focus(), true))`)
	r.Check(chromedp.Do(tab, chromedp.KeyEvent("duty\r")))
	shows("Acknowledged by duty")
	if at := acknowledgement(d.Monitor).At; at < rig.Minute(31) || at > rig.Minute(33) || acknowledgement(r.Monitor) != nil {
		t.Errorf("it was acknowledged at %s, and in the store: %v", at, acknowledgement(r.Monitor))
	}
}

func acknowledgement(m *monitor.Monitor) *monitor.Acknowledgement {
	s := m.State()
	defer s.Close()
	return s.Alert(m.Incident("wave-1")).Acknowledged
}
