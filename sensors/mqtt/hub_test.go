package mqtt

import (
	"crypto/tls"
	"errors"
	"fmt"
	"testing"

	"github.com/nats-io/nats.go"
)

func startHub(t *testing.T, addresses []string, own int, secret string) *Hub {
	return startHubWithTLS(t, addresses, own, secret, nil)
}

func startHubWithTLS(t *testing.T, addresses []string, own int, secret string, peerTLS *tls.Config) *Hub {
	o := HubOptions{BrokerOptions: BrokerOptions{Addr: "127.0.0.1:0", Dir: t.TempDir()}, Cluster: "c", Name: fmt.Sprint("n", own), Listen: addresses[own], Secret: secret, PeerTLS: peerTLS}
	for i, address := range addresses {
		if i != own {
			o.Peers = append(o.Peers, address)
		}
	}
	h, err := StartHub(o)
	check(t, err)
	t.Cleanup(func() { check(t, h.Close()) })
	return h
}

func TestHubsAreOneBroker(t *testing.T) {
	addresses := []string{freeAddr(t), freeAddr(t), freeAddr(t)}
	hubs := []*Hub{startHub(t, addresses, 0, "s"), startHub(t, addresses, 1, "s"), startHub(t, addresses, 2, "s")}
	private, err := hubs[0].Conn().SubscribeSync("$SNTGRAPH.>")
	check(t, err)
	sent := numbered(0, 3)
	for i, h := range hubs {
		eventually(t, h.Ready)
		publish(t, "tcp://"+h.Addr(), message("$SNTGRAPH/c/log/entry", "forged"), sent[i])
	}
	source, err := hubs[1].Source([]string{"#"}, 0)
	check(t, err)
	got := stall(t, source).await(t, 1) // and nothing is stored, so nothing is trimmed
	check(t, source.Close())

	// Another goes on from where it is told, and hears QoS 0 from any hub.
	source, err = hubs[2].Source([]string{"#"}, got[0].Sequence)
	check(t, err)
	defer func() { check(t, source.Close()) }()
	r := record(t, source)
	r.expect(t, sent[1:]...)
	gateway := dial(t, ClientOptions{URL: "tcp://" + hubs[0].Addr()})
	eventually(t, func() error {
		gateway.publishAt(t, 0, message("fleeting", "0"))
		r.mu.Lock()
		defer r.mu.Unlock()
		if len(r.messages) == len(sent[1:]) {
			return errors.New("nothing came at QoS 0")
		}
		return nil
	})

	if forged, _, _ := private.Pending(); forged > 0 {
		t.Error("a gateway wrote to the cluster's own subjects")
	}
	_ = awaitUnready(t, connect(t, ClientOptions{URL: "tcp://" + hubs[0].Addr(), Filters: []string{"$SNTGRAPH/#"}}), "refused the subscription")
	if conn, err := nats.Connect("nats://" + hubs[0].server.Addr().String()); err == nil {
		conn.Close()
		t.Error("a NATS client was let in")
	}
}

func TestAHubWithAnotherSecretStaysOut(t *testing.T) {
	addresses := []string{freeAddr(t), freeAddr(t), freeAddr(t)}
	stranger, first := startHub(t, addresses, 2, "guess"), startHub(t, addresses, 0, "s")
	startHub(t, addresses, 1, "s")
	expectShutOut(t, stranger, first)
}

func TestAHubWithAnotherAuthoritysCertificateStaysOut(t *testing.T) {
	right, trust := newCertificate(t)
	wrong, _ := newCertificate(t)
	// The stranger knows the secret and trusts the others, so only their checks keep it out.
	showing := func(certificate tls.Certificate) *tls.Config {
		return &tls.Config{Certificates: []tls.Certificate{certificate}, RootCAs: trust.RootCAs, ClientCAs: trust.RootCAs, ClientAuth: tls.RequireAndVerifyClientCert}
	}
	addresses := []string{freeAddr(t), freeAddr(t), freeAddr(t)}
	stranger := startHubWithTLS(t, addresses, 2, "s", showing(wrong))
	first := startHubWithTLS(t, addresses, 0, "s", showing(right))
	startHubWithTLS(t, addresses, 1, "s", showing(right))
	expectShutOut(t, stranger, first)
}

func expectShutOut(t *testing.T, stranger, first *Hub) {
	t.Helper()
	eventually(t, func() error {
		if !first.server.JetStreamIsCurrent() {
			return errors.New("the two have no leader")
		}
		return nil
	})
	if peers := stranger.server.NumRemotes(); peers != 0 || first.server.NumRemotes() != 1 {
		t.Errorf("the stranger has %d peers", peers)
	}
}
