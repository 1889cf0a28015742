package remote

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Address is where a server can be reached.
type Address struct {
	URL   string `json:"url"`
	Token string `json:"token,omitempty"`
	// Certificate, if set, is the one that the server must show, whatever names are in it.
	Certificate []byte `json:"certificate,omitempty"`
}

const addressFile = "server.json"

// Advertise tells the commands that find a folder locked where its server is.
func Advertise(dir string, address Address) error {
	data, err := json.Marshal(address)
	if err != nil {
		return err
	}
	if err := Withdraw(dir); err != nil { // so that the file is made anew, for its owner alone
		return err
	}
	return os.WriteFile(filepath.Join(dir, addressFile), data, 0o600)
}

// Withdraw undoes [Advertise].
func Withdraw(dir string) error {
	if err := os.Remove(filepath.Join(dir, addressFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Open opens a data folder or, if a server holds it, connects to that. While
// another command holds it, Open waits a while.
func Open(ctx context.Context, dir string, options monitor.Options, serving api.Options) (*Client, error) {
	const patience = 20 * time.Second
	for deadline, told := time.Now().Add(patience), false; ; told = true {
		m, err := monitor.Open(dir, options)
		if err == nil {
			// An address left by a server that was killed would mislead the next command.
			return &Client{Address: Address{URL: "http://localhost"}, http: inProcess(api.New(m, serving)), Local: m}, Withdraw(dir)
		} else if !errors.Is(err, sngraph.ErrLocked) {
			return nil, err
		}
		var address Address
		if data, err := os.ReadFile(filepath.Join(dir, addressFile)); err == nil && json.Unmarshal(data, &address) == nil {
			return Dial(address), nil
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("another sntgraph command is still using %s: wait for it to end, or run `sntgraph serve` so that commands can share the folder", dir)
		} else if !told {
			options.Logger.Info("waiting for another sntgraph command to finish with " + dir)
		}
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(100 * time.Millisecond):
		}
	}
}

// inProcess returns a client whose connections are pipes to a handler, so that
// a command answers exactly as the server would.
func inProcess(handler http.Handler) *http.Client {
	server := &http.Server{Handler: handler}
	return &http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		go func() { _ = server.Serve(&oneConnection{conn: far}) }() // returns at the second Accept
		return near, nil
	}}}
}

type oneConnection struct{ conn net.Conn }

func (l *oneConnection) Accept() (conn net.Conn, err error) {
	conn, l.conn = l.conn, nil
	if conn == nil {
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (*oneConnection) Close() error   { return nil }
func (*oneConnection) Addr() net.Addr { return &net.UnixAddr{Name: "pipe"} }
