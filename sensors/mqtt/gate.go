package mqtt

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// User is a gateway's account on the embedded broker.
type User struct {
	Name     string
	Password string
	// Topics are filters for what the gateway may publish and subscribe to; none
	// means everything. MQTT 3.1.1 cannot refuse a single message, so one on
	// another topic is acknowledged, logged and discarded.
	Topics []string
}

// replyPrefix starts the subjects on which the server answers this process.
const replyPrefix = "$REPLY"

// gate authenticates the server's clients. It keeps gateways waiting for their
// CONNACK until open is called, so that none is acknowledged before the stream
// that keeps its messages exists.
type gate struct {
	token    string // admits this process
	accounts map[string]account

	once    sync.Once
	decided chan struct{}
	opened  bool
}

type account struct {
	password [sha256.Size]byte
	subjects []string
}

func newGate(users []User) (*gate, error) {
	g := &gate{token: rand.Text(), accounts: map[string]account{}, decided: make(chan struct{})}
	for _, user := range users {
		a, err := newAccount(user)
		if _, taken := g.accounts[user.Name]; taken {
			err = errors.New("it is listed twice")
		}
		if err != nil {
			return nil, fmt.Errorf("user %q: %w", user.Name, err)
		}
		g.accounts[user.Name] = a
	}
	return g, nil
}

func newAccount(user User) (account, error) {
	a := account{password: sha256.Sum256([]byte(user.Password))}
	if user.Name == "" || user.Password == "" {
		return a, errors.New("a name and a password are both needed")
	}
	filters, err := embeddableFilters(user.Topics)
	for _, filter := range filters {
		if levels := strings.Split(filter, "/"); slices.Contains(levels, "*") || slices.Contains(levels, ">") {
			return a, fmt.Errorf("MQTT filter %q: the wildcards are + and #, and a level cannot be * or >", filter)
		}
		a.subjects = append(a.subjects, subjectsOf(filter)...)
	}
	return a, err
}

func (g *gate) open()    { g.once.Do(func() { g.opened = true; close(g.decided) }) }
func (g *gate) abandon() { g.once.Do(func() { close(g.decided) }) }

// Check implements [server.Authentication].
func (g *gate) Check(client server.ClientAuthentication) bool {
	given := client.GetOpts()
	if subtle.ConstantTimeCompare([]byte(given.Token), []byte(g.token)) == 1 {
		return true
	}
	select {
	case <-g.decided:
	case <-time.After(requestTimeout): // as in a cluster that cannot form
		return false
	}
	a, known := g.accounts[given.Username]
	password := sha256.Sum256([]byte(given.Password))
	genuine := subtle.ConstantTimeCompare(password[:], a.password[:]) == 1 && known
	if !g.opened || len(g.accounts) > 0 && !genuine {
		return false
	}
	// Topics share a namespace with the server's own API, which could delete the
	// stream or show one gateway another's messages.
	client.RegisterUser(&server.User{Username: given.Username, Permissions: &server.Permissions{
		Publish: &server.SubjectPermission{
			Allow: a.subjects,
			Deny:  []string{"$JS.>", "$JSC.>", "$SYS.>", "$MQTT.>", "$SNTGRAPH.>", replyPrefix + ".>"},
		},
		Subscribe: &server.SubjectPermission{
			Allow: a.subjects,
			Deny:  []string{"$JS.>", "$SNTGRAPH.>", replyPrefix + ".>"},
		},
	}})
	return true
}
