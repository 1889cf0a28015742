package api

import (
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
)

// guarded serves a monitor with one token of each scope, whose secret is the scope's name.
func guarded(t *testing.T) (*rig.Rig, http.Handler) {
	r := rig.New(t, rig.Model("hook"))
	r.Wave(10)
	return r, New(r.Monitor, Options{Logger: rig.Quiet, Tokens: func() []Token {
		return []Token{{"r", "read", Read}, {"w", "write", Write}, {"a", "admin", Admin}}
	}})
}

// askWith sends a request with headers, given as names and values in turn.
func askWith(handler http.Handler, method, url string, body io.Reader, headers ...string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(method, url, body), httptest.NewRecorder()
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	handler.ServeHTTP(answer, request)
	return answer
}

func TestEveryRouteStatesItsScopeAndKeepsToIt(t *testing.T) {
	_, handler := guarded(t)
	onlyLooks := regexp.MustCompile(`^(GET|HEAD) |/(query|backtest|login|logout)$|^POST /prometheus/api/v1/(query_range|query_exemplars|series|labels)$`)
	if len(scopes) != len(routes()) {
		t.Errorf("%d scopes are stated for %d routes", len(scopes), len(routes()))
	}
	for _, r := range routes() {
		name := r.method + " " + r.path
		if r.scope() == "" {
			t.Errorf("%s has no stated scope", name)
		} else if Read.allows(r.scope()) && !onlyLooks.MatchString(name) {
			t.Errorf("a read token can use %s", name)
		}
		for _, held := range scopeOrder {
			want := map[bool]int{true: http.StatusUnauthorized, false: http.StatusForbidden}[held == public]
			if held.allows(r.scope()) {
				want = 0
				if r.path == v1+"/stream" { // which would not end
					continue
				}
			}
			got := askWith(handler, r.method, r.path, nil, "Authorization", "Bearer "+string(held)).Code
			if got != http.StatusUnauthorized && got != http.StatusForbidden {
				got = 0
			}
			if got != want {
				t.Errorf("%s with the scope %s: refused with %d, want %d", name, held, got, want)
			}
		}
	}
}

func TestTheWaysToPresentAToken(t *testing.T) {
	_, handler := guarded(t)
	if answer := ask(handler, "POST", v1+"/login", `{"token": "wrong"}`); answer.Code != http.StatusUnauthorized || answer.Header().Get("Set-Cookie") != "" {
		t.Error(answer)
	}
	cookie := ask(handler, "POST", v1+"/login", `{"token": "write"}`).Header().Get("Set-Cookie")
	if !strings.Contains(cookie, "HttpOnly; SameSite=Strict") || strings.Contains(cookie, "write") {
		t.Error(cookie)
	}
	for _, c := range []struct {
		path, header, value string
		want                int
	}{
		{"/api/v2/write", "Cookie", strings.Split(cookie, ";")[0], 204},
		{"/api/v2/write", "Cookie", sessionCookie + "=write", 401},
		{"/api/v2/write", "Authorization", "Token write", 204},
		{"/api/v2/write", "Authorization", "Bearer ", 401},
		{"/write", "Authorization", "Basic dTp3cml0ZQ==", 204},
		{"/write?u=u&p=write", "Accept", "*/*", 204},
		{"/write?u=u&p=read", "Accept", "*/*", 403},
	} {
		if got := askWith(handler, "POST", c.path, strings.NewReader("m,sensor=a level=1"), c.header, c.value); got.Code != c.want {
			t.Errorf("%v: %d %s", c, got.Code, got.Body)
		}
	}
}

func TestAPageOfAnotherSiteIsRefused(t *testing.T) {
	handler := New(rig.New(t, rig.Model()).Monitor, Options{Hosts: []string{"monitor.example"}})
	for _, c := range []struct {
		host, origin string
		want         int
	}{
		{"localhost:7480", "", 200},
		{"[::1]:7480", "http://[::1]:7480", 200},
		{"127.0.0.1:7480", "https://monitor.example", 200},
		{"monitor.example", "", 200},
		{"127.0.0.1:7480", "http://other.example", 403},
		{"localhost:7480", "http://localhost:8000", 403},
		{"localhost:7480", "null", 403},
		{"other.example:7480", "http://other.example:7480", 403},
	} {
		if got := askWith(handler, "GET", "http://"+c.host+v1+"/status", nil, "Origin", c.origin); got.Code != c.want {
			t.Errorf("%v: %d %s", c, got.Code, got.Body)
		}
	}
}
