package api

import (
	"bufio"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
)

func TestTheStreamResumesAndGoesOn(t *testing.T) {
	r := rig.New(t, rig.Model())
	r.Wave(10)
	r.Crash()
	server := httptest.NewServer(New(r.Monitor, Options{Logger: rig.Quiet}))
	defer server.Close()
	request, _ := http.NewRequest(http.MethodGet, server.URL+"/api/v1/stream", nil)
	request.Header.Set("Last-Event-ID", "2")
	response, err := http.DefaultClient.Do(request)
	r.Check(err)
	defer func() { r.Check(response.Body.Close()) }()
	r.Wave(200)
	var got []string
	for lines := bufio.NewScanner(response.Body); len(got) < 4 && lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "id:") || strings.HasPrefix(lines.Text(), "event:") {
			got = append(got, lines.Text())
		}
	}
	if strings.Join(got, ", ") != "id: 3, event: incident.resolved, id: 4, event: incident.opened" {
		t.Error(got)
	}
}
