package report_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors"
)

func browser(t *testing.T) context.Context {
	program, err := exec.LookPath("chromium")
	if err != nil {
		program, err = exec.LookPath("google-chrome")
	}
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("chromium is not installed")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program), chromedp.DisableGPU, chromedp.WindowSize(700, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	limited, cancel := context.WithTimeout(context.Background(), time.Minute)
	t.Cleanup(cancel)
	allocator, stop := chromedp.NewExecAllocator(limited, options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(closeTab)
	return ctx
}

func TestUsersTextStaysTextInABrowserAndASpreadsheet(t *testing.T) {
	const text = `="><img src=x></svg><script>`
	model := network([][2]string{{text, "b"}, {"b", "c"}})
	model.Variables["level"] = sensors.Variable{Scale: sensors.Scale{Categories: []string{"Normal", text}, Bounds: []float64{100}, Calibration: sensors.Calibration{Unit: text}}}
	model.Rules[0].Value, model.Routes = text, []monitor.Route{{Receiver: text}}
	d := newDesk(t, model)
	for i, sensor := range []string{text, "b", "c"} {
		d.Read(10*i, 10, sensor)
		d.Read(10*i+1, 150, sensor)
	}
	d.Read(60, 120, text, "b", "c")
	d.note(http.StatusOK, "wave-1", text+"\n"+strings.Repeat("long", 500), text)
	d.Do(monitor.Command{Acknowledge: &monitor.Acknowledgement{Incident: "wave-1", Remark: monitor.Remark{By: text, Comment: text}}})
	d.has("wave-1", "sensor", "'"+text+" b c")
	d.has("wave-1", "from", " '"+text+" b")
	for _, name := range []string{"unit", "peak_category"} {
		d.has("wave-1", name, strings.TrimSpace(strings.Repeat("'"+text+" ", 3)))
	}

	var others atomic.Int32
	handler := d.handler()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, "/report") && r.URL.Path != "/favicon.ico" {
			others.Add(1)
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	ctx := browser(t)
	d.Check(chromedp.Do(ctx, chromedp.Navigate(server.URL+"/api/v1/incidents/wave-1/report")))
	conditions := []string{
		`all("script, img, link, iframe, [src], [href]").length === 0`,
		`all("#readings path.readings").filter((e) => e.getBBox().width > 100 && e.getBBox().height > 50).length === 3`,
		`getComputedStyle(all(".readings")[0]).fill === "none"`, // the policy lets the style through
		`all("#picture rect").length >= 6`,
		`document.documentElement.scrollWidth <= innerWidth`,
	}
	for _, selector := range []string{"dd", "#picture text", ".key", "#readings figcaption", "#peaks td", "#travel td", "#told p", "#told td", ".note p", ".note small"} {
		conditions = append(conditions, fmt.Sprintf(`all(%q).some((e) => e.textContent.includes(%q))`, selector, text))
	}
	for _, condition := range conditions {
		holds, err := chromedp.Run(ctx, chromedp.Evaluate[bool](`{ const all = (s) => [...document.querySelectorAll(s)]; `+condition+` }`))
		if err != nil || !holds {
			t.Errorf("not so: %s (%v)", condition, err)
		}
	}
	if others.Load() > 0 {
		t.Error("the page loads something else")
	}
}
