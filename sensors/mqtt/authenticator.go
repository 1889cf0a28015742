package mqtt

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

// User is a gateway's account on the embedded broker.
type User struct {
	Name     string
	Password string
	// Topics are filters for what the gateway may publish and subscribe to; none
	// means everything. A message on another topic is acknowledged, reported and discarded.
	Topics []string
}

// Refusal is a client, or one of its messages, that the embedded broker did not take.
type Refusal struct {
	Address, ClientID, User string // as far as they are known
	Reason                  string
}

// replyPrefix starts the subjects on which the server answers this process.
const replyPrefix = "$REPLY"

// authenticator knows the gateways' accounts, and lets nothing but this process into the server.
type authenticator struct {
	token         string // for its own connections
	frontendToken string // for those that stand for gateways
	accounts      map[string]account
}

type account struct {
	name     string
	password [sha256.Size]byte
	topics   filterSet // none is all
}

func (a account) mayPublish(topic string) bool { return len(a.topics) == 0 || a.topics.matches(topic) }

func newAuthenticator(users []User) (*authenticator, error) {
	g := &authenticator{token: rand.Text(), frontendToken: rand.Text(), accounts: map[string]account{}}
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

func newAccount(user User) (a account, err error) {
	a = account{name: user.Name, password: sha256.Sum256([]byte(user.Password))}
	if user.Name == "" || user.Password == "" {
		return a, errors.New("a name and a password are both needed")
	}
	a.topics, err = newFilterSet(user.Topics)
	for _, filter := range a.topics {
		if levels := strings.Split(filter, "/"); slices.Contains(levels, "*") || slices.Contains(levels, ">") {
			return a, fmt.Errorf("MQTT filter %q: the wildcards are + and #, and a level cannot be * or >", filter)
		}
	}
	return a, err
}

// authenticate lets anyone in while there are no accounts.
func (g *authenticator) authenticate(name string, password []byte) (account, error) {
	a, known := g.accounts[name]
	given := sha256.Sum256(password)
	genuine := subtle.ConstantTimeCompare(given[:], a.password[:]) == 1
	switch {
	case len(g.accounts) == 0 || (known && genuine):
		return a, nil
	case name == "":
		return a, errors.New("it gave no user name and password")
	case !known:
		return a, errors.New("its user name is not that of any gateway")
	}
	return a, errors.New("its password is wrong")
}

// Check implements [server.Authentication].
func (g *authenticator) Check(client server.ClientAuthentication) bool {
	given := client.GetOpts()
	if subtle.ConstantTimeCompare([]byte(given.Token), []byte(g.token)) == 1 {
		return true
	}
	if subtle.ConstantTimeCompare([]byte(given.Password), []byte(g.frontendToken)) != 1 {
		return false
	}
	var subjects []string
	for _, filter := range g.accounts[given.Username].topics {
		subjects = append(subjects, subjectsOf(filter)...)
	}
	// Topics share a namespace with the server's own API, which could show one gateway another's messages.
	client.RegisterUser(&server.User{Username: given.Username, Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Deny: []string{">"}},
		Subscribe: &server.SubjectPermission{Allow: subjects, Deny: []string{"$JS.>", "$SNTGRAPH.>", replyPrefix + ".>"}},
	}})
	return true
}
