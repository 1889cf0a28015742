package cluster

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// ErrSnapshot ends [Node.Run] once a snapshot has arrived. The caller must close
// the monitor, call [Install], and start again.
var ErrSnapshot = errors.New("a snapshot is waiting to replace the store")

const (
	arrivingDir = ".cluster-snapshot-partial"
	arrivedDir  = ".cluster-snapshot"
	// A snapshot travels in pieces, each of which is answered. An empty one ends it.
	pieceBytes   = 256 << 10
	pieceTimeout = writeTimeout
)

// Install puts a snapshot that has arrived, if any, in place of a folder's store. That must be closed.
func Install(dir string) error { return sngraph.Supplant(dir, filepath.Join(dir, arrivedDir)) }

// offerSnapshots sends a backup to each member that asks, one at a time.
func (n *Node) offerSnapshots(ctx context.Context) {
	conn := n.js.Conn()
	requests, err := conn.SubscribeSync(n.prefix + "snapshot." + n.Node)
	if err != nil {
		return // the connection is closed
	}
	defer func() { _ = requests.Unsubscribe() }()
	for {
		request, err := requests.NextMsgWithContext(ctx)
		if err != nil {
			return
		}
		to := pieceWriter{ctx: ctx, conn: conn, subject: request.Reply}
		buffer := bufio.NewWriterSize(to, pieceBytes)
		if err := cmp.Or(n.monitor.Backup(buffer), buffer.Flush(), to.send(nil)); err != nil && ctx.Err() == nil {
			n.Logger.Warn("a snapshot was not sent", "error", err)
		}
	}
}

type pieceWriter struct {
	ctx     context.Context
	conn    *nats.Conn
	subject string
}

func (w pieceWriter) send(piece []byte) error {
	ctx, cancel := context.WithTimeout(w.ctx, pieceTimeout)
	defer cancel()
	_, err := w.conn.RequestWithContext(ctx, w.subject, piece)
	return err
}

func (w pieceWriter) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		piece := data[written:min(written+min(pieceBytes, int(w.conn.MaxPayload())), len(data))]
		if err = w.send(piece); err == nil {
			written += len(piece)
		}
	}
	return written, err
}

type pieceReader struct {
	ctx    context.Context
	pieces *nats.Subscription
	rest   []byte
	ended  bool
}

func (r *pieceReader) Read(into []byte) (int, error) {
	if len(r.rest) == 0 && !r.ended {
		ctx, cancel := context.WithTimeout(r.ctx, pieceTimeout)
		defer cancel()
		m, err := r.pieces.NextMsgWithContext(ctx)
		if err == nil {
			err = m.Respond(nil)
		}
		if err != nil {
			return 0, err
		}
		r.rest, r.ended = m.Data, len(m.Data) == 0
	}
	if r.ended {
		return 0, io.EOF
	}
	count := copy(into, r.rest)
	r.rest = r.rest[count:]
	return count, nil
}

// fetchSnapshot asks the members that are ready, in turn, until one's has arrived or ctx ends.
func (n *Node) fetchSnapshot(ctx context.Context, why error) error {
	n.setObstacle(errors.New("this member is fetching a snapshot from another"))
	n.Logger.Info("this member will start from a snapshot", "reason", why)
	// Its reports hold back the trimming of what it will need afterwards.
	ctx, stop := context.WithCancel(ctx)
	var reporting sync.WaitGroup
	defer reporting.Wait()
	defer stop()
	reporting.Go(func() { n.keepReporting(ctx) })
	for turn := 0; ctx.Err() == nil; turn++ {
		name := n.Members[turn%len(n.Members)]
		r, up := n.heard()[name]
		same := errors.Is(why, errSuperseded) && r.Upgraded == n.monitor.UpgradedAt()
		if !up || r.Problem != "" || name == n.Node || same {
			pause.For(ctx, reportInterval/2)
		} else if err := n.fetchFrom(ctx, name); err == nil {
			n.Logger.Info("a snapshot has arrived", "from", name)
			return ErrSnapshot
		} else if ctx.Err() == nil {
			n.Logger.Warn("a snapshot did not arrive, and will be asked for again", "from", name, "error", err)
			pause.For(ctx, 5*time.Second)
		}
	}
	return nil
}

func (n *Node) fetchFrom(ctx context.Context, member string) error {
	conn, dir := n.js.Conn(), filepath.Join(n.Dir, arrivingDir)
	pieces, err := conn.SubscribeSync(conn.NewInbox())
	if err != nil {
		return err
	}
	defer func() { _ = pieces.Unsubscribe() }()
	if err := cmp.Or(os.RemoveAll(dir), conn.PublishRequest(n.prefix+"snapshot."+member, pieces.Subject, nil)); err != nil {
		return err
	}
	id, _ := n.Inheritance()
	err = sngraph.Restore(&pieceReader{ctx: ctx, pieces: pieces}, dir, func() error {
		m, err := monitor.Open(dir, monitor.Options{Logger: n.Logger})
		if err != nil {
			return err
		} else if m.Place().Cluster != id {
			err = fmt.Errorf("the store of %s is not this cluster's", member)
		}
		return errors.Join(err, m.Close())
	})
	if err != nil {
		return err
	}
	return os.Rename(dir, filepath.Join(n.Dir, arrivedDir))
}
