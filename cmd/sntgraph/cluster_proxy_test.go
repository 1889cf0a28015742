//go:build unix

package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// peerLinks holds whether the proxy from one member to another is cut.
type peerLinks map[[2]*member]*atomic.Bool

func (links peerLinks) setCut(m *member, cut bool) {
	for ends, link := range links {
		if ends[0] == m || ends[1] == m {
			link.Store(cut)
		}
	}
}

// newProxiedTrio prepares members that reach each other only through proxies.
//
// NATS tells its peers of each other, as the host that one was seen at and the port
// that it listens on, and they would meet there. So each listens on 127.0.0.2 and is
// seen at 127.0.0.1, where the test holds its port.
func newProxiedTrio(t *testing.T, binary, settings string) (*trio, peerLinks) {
	c := newTrio(t, binary, settings+`
cluster:
  members: [MEMBERS]
  listen: LISTEN
  secret: 0123456789abcdef
  tls: {ca: peer.pem, cert: peer.pem, key: peer-key.pem}
  log_mb: 1
`)
	held, listens := map[*member]string{}, map[*member]string{}
	for _, m := range c.members {
		held[m] = spareAddress()
		listens[m] = strings.Replace(held[m], "127.0.0.1", "127.0.0.2", 1)
		trial, err := net.Listen("tcp", listens[m])
		if err != nil {
			t.Skipf("there is no second loopback address: %v", err)
		}
		ok(trial.Close())
		holder := must(net.Listen("tcp", held[m]))
		t.Cleanup(func() { ok(holder.Close()) })
	}
	links := peerLinks{}
	for _, from := range c.members {
		entries := []string{fmt.Sprintf("{name: %s, address: %q}", from.name, held[from])}
		for _, to := range c.without(from) {
			cut := new(atomic.Bool)
			links[[2]*member{from, to}] = cut
			address, _ := forwardThrough(t, listens[to], func(conn net.Conn) io.Reader { return stalling{ctx: t.Context(), from: conn, cut: cut} })
			entries = append(entries, fmt.Sprintf("{name: %s, address: %q}", to.name, address))
		}
		slices.Sort(entries)
		from.edit("MEMBERS", strings.Join(entries, ", "))
		from.edit("LISTEN", fmt.Sprintf("%q", listens[from]))
	}
	return c, links
}

// stalling holds back data and hang-ups alike while it is cut, as a network that drops packets does.
type stalling struct {
	ctx  context.Context
	from io.Reader
	cut  *atomic.Bool
}

func (s stalling) Read(p []byte) (int, error) {
	n, err := s.from.Read(p)
	for s.cut.Load() && s.ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	return n, err
}

// forward passes connections on to an address until it is cut.
func forward(t *testing.T, to string) (address string, cut func()) {
	return forwardThrough(t, to, func(conn net.Conn) io.Reader { return conn })
}

func forwardThrough(t *testing.T, to string, reader func(net.Conn) io.Reader) (address string, cut func()) {
	ctx, cut := context.WithCancel(t.Context())
	listener := must(net.Listen("tcp", spareAddress()))
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", to)
			if err != nil {
				_ = near.Close()
				continue
			}
			for _, ends := range [][2]net.Conn{{near, far}, {far, near}} {
				context.AfterFunc(ctx, func() { _ = ends[0].Close() })
				go func() { _, _ = io.Copy(ends[0], reader(ends[1])); _ = ends[0].Close() }()
			}
		}
	}()
	return listener.Addr().String(), cut
}
