package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

// Scope is what a token allows. Each includes those before it.
type Scope string

// The scopes.
const (
	public Scope = "public"
	Read   Scope = "read"
	Write  Scope = "write" // readings, the graph, silences, acknowledgements and notes
	Admin  Scope = "admin" // the configuration and the store
)

var scopeOrder = []Scope{public, Read, Write, Admin}

func (s Scope) allows(needed Scope) bool {
	return needed != "" && slices.Index(scopeOrder, s) >= slices.Index(scopeOrder, needed)
}

// UnmarshalText refuses any but read, write and admin.
func (s *Scope) UnmarshalText(text []byte) error {
	*s = Scope(text)
	if slices.Index(scopeOrder, *s) < 1 {
		return fmt.Errorf("the scope is %q, not read, write or admin", text)
	}
	return nil
}

// Token is a credential for the API.
type Token struct {
	Name   string `json:"name"`
	Secret string `json:"token"`
	Scope  Scope  `json:"scope"`
}

// forGateways are the routes that a token may use which is limited to some sensors.
var forGateways = scopeTable(map[Scope]string{Write: `POST readings, POST publish/*, POST /write, POST /api/v2/write, POST /query`})

// scopes states what each route needs. One that is missing here is refused to
// everyone. A query that would change something needs Write besides.
var scopes = scopeTable(map[Scope]string{
	public: `GET /healthz, GET /readyz, GET /ping, HEAD /ping, POST login, POST logout`,
	Read: `GET /metrics, GET status, GET rejected, GET openapi.json, POST query, GET names, GET readings, GET sensors, GET network,
		GET incidents, GET incidents/:id, GET paths, POST backtest, GET travel-times, GET origin, GET health, GET forecast, GET watches, GET events, GET stream,
		GET incidents/:id/report, GET incidents/:id/notes,
		GET silences, GET export/readings, GET export/values, GET export/incidents, GET export/nodes, GET export/edges,
		GET export/network, GET views/atlas, GET views/frame, GET views/timelines, GET views/series,
		GET views/bounds, GET views/background,
		GET /prometheus/api/v1/query, POST /prometheus/api/v1/query, GET /prometheus/api/v1/query_range, POST /prometheus/api/v1/query_range,
		GET /prometheus/api/v1/series, POST /prometheus/api/v1/series, GET /prometheus/api/v1/labels, POST /prometheus/api/v1/labels,
		GET /prometheus/api/v1/query_exemplars, POST /prometheus/api/v1/query_exemplars, GET /prometheus/api/v1/label/:name/values,
		GET /prometheus/api/v1/metadata, GET /prometheus/api/v1/status/buildinfo, GET /prometheus/api/v1/rules`,
	Write: `POST readings, POST publish/*, POST /write, POST /api/v2/write, POST /query, POST graph, POST segments, DELETE segments/:id, POST links,
		DELETE links/:from/:to, POST silences, DELETE silences/:id, POST incidents/:id/acknowledge, POST incidents/:id/notes, POST events/:number/retry`,
	Admin: `DELETE readings, POST reload, POST test-alert, POST compact, GET backup, POST verify, POST configuration/draft`,
})

// scopeTable reads lists of routes, whose paths are under /api/v1 unless they start with a slash.
func scopeTable(lists map[Scope]string) map[string]Scope {
	table := map[string]Scope{}
	for scope, list := range lists {
		for entry := range strings.SplitSeq(list, ",") {
			method, path, _ := strings.Cut(strings.TrimSpace(entry), " ")
			if !strings.HasPrefix(path, "/") {
				path = v1 + "/" + path
			}
			table[method+" "+path] = scope
		}
	}
	return table
}

func (r route) scope() Scope { return scopes[r.method+" "+r.path] }

func accessRoutes() []route {
	return []route{
		newRoute(http.MethodPost, v1+"/login", "Trades a token for the console's cookie", postLogin),
		newRoute(http.MethodPost, v1+"/logout", "Clears the console's cookie", func(c *call, _ none) (none, error) {
			c.setSession("", -1)
			return none{}, nil
		}),
	}
}

func (s *server) tokens() []Token {
	if s.Tokens == nil {
		return nil
	}
	return s.Tokens()
}

const sessionCookie = "sntgraph_session"

// session stands for a token in a cookie. It lasts as long as the token is
// configured, and cannot be turned back into it.
func session(secret string) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte("session "+secret)))
}

func (s *server) tokenFor(presented string) (found Token, known bool) {
	for _, token := range s.tokens() {
		if subtle.ConstantTimeCompare([]byte(session(token.Secret)), []byte(presented)) == 1 {
			found, known = token, true
		}
	}
	return found, known
}

// credential returns the session of what a request presents, in any of the ways that InfluxDB's clients do too.
func (c *call) credential() string {
	request := c.Request()
	if _, password, isBasic := request.BasicAuth(); isBasic {
		return session(password)
	} else if _, token, given := strings.Cut(request.Header.Get("Authorization"), " "); given {
		return session(strings.TrimSpace(token))
	} else if c.Path() == "/write" || c.Path() == "/query" {
		return session(c.QueryParam("p"))
	} else if cookie, err := request.Cookie(sessionCookie); err == nil {
		return cookie.Value
	}
	return ""
}

// authorise learns who is asking, and refuses them unless they have a scope.
func (c *call) authorise(needed Scope) error {
	known := true
	c.token = (Token{Scope: Admin})
	if len(c.tokens()) > 0 {
		if c.token, known = c.tokenFor(c.credential()); !known {
			c.token.Scope = public
		}
	}
	switch {
	case c.allowedSensors() != nil && needed != public && forGateways[c.Request().Method+" "+c.Path()] == "":
		return problem(http.StatusForbidden, "this token is limited to writing the readings of its sensors")
	case c.token.Scope.allows(needed):
		return nil
	case !known:
		c.Response().Header().Set("WWW-Authenticate", "Bearer")
		return problem(http.StatusUnauthorized, "a valid token is needed: send Authorization: Bearer TOKEN, or give the command --token")
	}
	return problem(http.StatusForbidden, "this needs a token with the scope %s, not %s", needed, c.token.Scope)
}

func (c *call) allowedSensors() *payload.Allowed {
	if c.SensorsOf == nil {
		return nil
	}
	return c.SensorsOf(c.token)
}

type loginRequest struct {
	Token string `json:"token"`
}

func postLogin(c *call, p struct{ Body loginRequest }) (none, error) {
	if _, known := c.tokenFor(session(p.Body.Token)); !known {
		return none{}, problem(http.StatusUnauthorized, "that is not one of the monitor's tokens")
	}
	const month = 30 * 24 * 3600
	c.setSession(session(p.Body.Token), month)
	return none{}, nil
}

func (c *call) setSession(value string, seconds int) {
	c.SetCookie(&http.Cookie{Name: sessionCookie, Value: value, Path: "/", MaxAge: seconds, HttpOnly: true, Secure: c.IsTLS(), SameSite: http.SameSiteStrictMode})
}

// sameSite keeps out the pages of other sites. Such a page gives itself away by
// its Origin or, if it has pointed its own name at this machine, by the Host.
func (s *server) sameSite(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		request := c.Request()
		host := (&url.URL{Host: request.Host}).Hostname()
		named := func(name string) bool {
			return slices.ContainsFunc(s.Hosts, func(allowed string) bool { return strings.EqualFold(allowed, name) })
		}
		// With tokens the name does not matter: a page cannot get another site's cookie.
		if len(s.tokens()) == 0 && net.ParseIP(host) == nil && !strings.EqualFold(host, "localhost") && !named(host) {
			return problem(http.StatusForbidden, "the monitor does not answer to the name %q: add it to http.hosts", host)
		}
		if header := request.Header.Get("Origin"); header != "" {
			if origin, err := url.Parse(header); err != nil || (!strings.EqualFold(origin.Host, request.Host) && !named(origin.Hostname())) {
				return problem(http.StatusForbidden, "a page from another site cannot use the monitor")
			}
		}
		return next(c)
	}
}
