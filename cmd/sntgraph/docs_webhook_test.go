package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// webhookRequest is what a receiver was sent.
type webhookRequest struct {
	Headers map[string]string `json:"headers"`
	Body    string            `json:"body"`
}

// secondFloodOpens returns the request that announces the example river's second flood, as it happens.
func secondFloodOpens(t *testing.T, secret string) webhookRequest {
	requests := make(chan webhookRequest, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		request := webhookRequest{Headers: map[string]string{}, Body: string(must(io.ReadAll(r.Body)))}
		for name := range r.Header {
			request.Headers[strings.ToLower(name)] = r.Header.Get(name)
		}
		select {
		case requests <- request:
		default: // only the first is wanted
		}
	}))
	defer server.Close()

	inExamples(t)
	settings := string(must(os.ReadFile("river/sntgraph.yaml"))) +
		"public_url: https://monitor.example.org\nreceivers: [{url: " + server.URL + ", secret: '" + secret + "'}]\n"
	ok(os.WriteFile("river/hook.yaml", []byte(settings), 0o600))
	c := must(config.Load("river/hook.yaml"))
	now := time.Date(2024, time.March, 3, 8, 0, 0, 0, time.UTC)
	quiet := slog.New(slog.DiscardHandler)
	m := must(monitor.Open("data", monitor.Options{Clock: func() time.Time { return now }, Logger: quiet}))
	defer func() { ok(m.Close()) }()
	must(m.Apply(t.Context(), monitor.Command{Configure: c.Model}))
	must(m.Apply(t.Context(), monitor.Command{Ingest: &monitor.Ingest{Readings: exampleReadingsUpTo(now)}}))

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	var delivering sync.WaitGroup
	defer delivering.Wait()
	defer cancel()
	delivering.Go(func() { notify.Run(ctx, m, must(c.Receivers(nil)), notify.Options{Logger: quiet}) })
	select {
	case request := <-requests:
		return request
	case <-ctx.Done():
		t.Fatal("no webhook came")
		return webhookRequest{}
	}
}

func exampleReadingsUpTo(end time.Time) (readings []sngraph.Reading) {
	rows := must(csv.NewReader(bytes.NewReader(must(os.ReadFile("river/readings.csv")))).ReadAll())
	for _, row := range rows[1:] {
		taken := must(time.Parse(time.RFC3339, row[1]))
		if !taken.After(end) {
			value := must(strconv.ParseFloat(row[3], 64))
			readings = append(readings, sngraph.Reading{Sensor: row[0], Variable: row[2], Time: allen.At(taken), Value: value})
		}
	}
	return readings
}

func TestTheWebhookBodyInTheDocs(t *testing.T) {
	var body bytes.Buffer
	ok(json.Indent(&body, []byte(secondFloodOpens(t, "any text").Body), "", "  "))
	expectBlocks(t, "docs/webhooks.md", "json", body.String()+"\n")
}

func TestTheSignatureCheckInTheDocs(t *testing.T) {
	needPrograms(t, "python3")
	program := blocksOf(readPage("docs/webhooks.md"), "python")[0] + `
import json, sys
request, secret = json.load(sys.stdin), sys.argv[1]
headers, body = request["headers"], request["body"].encode()
print(verify(secret, headers, body), end=" ")
print(verify(secret, headers, body + b" "), verify("another", headers, body), verify(secret, {}, body), end=" ")
an_hour_later = time.time() + 3600
time.time = lambda: an_hour_later
print(verify(secret, headers, body), end="")
`
	for _, secret := range []string{"any text", "whsec_YSBrZXkgZm9yIHRoaXMgdGVzdCBhbG9uZQ=="} {
		python := exec.CommandContext(t.Context(), "python3", "-c", program, secret)
		python.Stdin = bytes.NewReader(must(json.Marshal(secondFloodOpens(t, secret))))
		verdicts, err := python.CombinedOutput()
		if err != nil || string(verdicts) != "True False False False False" {
			t.Errorf("with the secret %q, only the first should pass: %s (%v)", secret, verdicts, err)
		}
	}
}
