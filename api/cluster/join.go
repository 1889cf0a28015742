package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// The keys of the log's metadata.
const (
	idKey      = "sntgraph.id"
	founderKey = "sntgraph.founder" // whose history comes before the log, if anyone's does
	bequestKey = "sntgraph.bequest."
)

// fatal is an obstacle to joining that waiting cannot remove.
type fatal struct{ error }

// join waits until the log exists and the store is known to belong to it.
func (n *Node) join(ctx context.Context) error {
	for said, began := "", time.Now(); ; {
		err := n.tryJoin(ctx)
		if f, is := errors.AsType[fatal](err); is {
			return f.error
		}
		n.setObstacle(err)
		if err == nil || errors.Is(err, errTrimmed) {
			return err
		}
		if err.Error() != said && time.Since(began) > staleAfter && ctx.Err() == nil {
			said = err.Error()
			n.Logger.Warn("waiting to join the cluster", "reason", err)
		}
		if !pause.For(ctx, reportInterval/2) {
			return ctx.Err()
		}
	}
}

func unreachable(err error) error { return fmt.Errorf("%w (%w)", errCutOff, err) }

func (n *Node) tryJoin(ctx context.Context) (err error) {
	if n.board, err = n.openBoard(ctx); err != nil {
		return err
	}
	if err := n.exchangeReports(ctx); err != nil {
		return unreachable(err)
	}
	stream, err := n.js.Stream(ctx, n.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if stream, err = n.found(ctx); err != nil {
			return err
		}
	} else if err != nil {
		return unreachable(err)
	}
	log := &sharedLog{js: n.js, stream: stream, prefix: n.prefix, grown: make(chan struct{}, 1), news: map[uint64][]byte{}}
	n.log.Store(log)
	return n.admit(ctx, log)
}

// found creates the log. A store with a history does so at once. An empty one
// first hears from all the others, since one of them may have a history.
func (n *Node) found(ctx context.Context) (jetstream.Stream, error) {
	metadata := map[string]string{idKey: rand.Text()}
	switch reports := n.heard(); {
	case n.monitor.Place().Cluster != "":
		// Not fatal, since a server that was wiped may say so until it has caught up.
		return nil, errors.New("the log that this data folder follows is gone: if it is lost, restore a backup of the folder to found a new cluster")
	case !n.monitor.Blank():
		metadata[founderKey] = n.Node
		for key, value := range n.Bequest {
			metadata[bequestKey+key] = value
		}
	default:
		for _, name := range n.Members {
			if r, up := reports[name]; !up || !r.Blank {
				return nil, fmt.Errorf("the cluster is new, and is waiting for its member %s", name)
			}
		}
	}
	return n.js.CreateStream(ctx, jetstream.StreamConfig{
		Name: n.Name, Subjects: []string{n.prefix + "log.>"}, Replicas: len(n.Members), Metadata: metadata, AllowAtomicPublish: true,
		RePublish: &jetstream.RePublish{Source: n.prefix + "log.>", Destination: n.prefix + "news.>"},
	})
}

// admit checks that the store can follow a log, and marks one that is new to it.
func (n *Node) admit(ctx context.Context, log *sharedLog) error {
	config, place := log.stream.CachedInfo().Config, n.monitor.Place()
	id, founder := config.Metadata[idKey], config.Metadata[founderKey]
	state, err := log.state(ctx)
	switch {
	case err != nil:
		return err
	case id == "":
		return fatal{error: fmt.Errorf("NATS has a stream %s that is not a monitor's: choose another cluster.name", n.Name)}
	case !config.AllowAtomicPublish:
		return fatal{error: errors.New("a cluster needs NATS 2.12 or later")}
	case place.Cluster == id:
		return n.checkPlace(ctx, log, place, state)
	case place.Cluster != "":
		return fatal{error: fmt.Errorf("%s belongs to another cluster: start this member on an empty folder", n.Dir)}
	case !n.monitor.Blank() && (founder != n.Node || state.LastSeq > 0):
		return fatal{error: fmt.Errorf("%s has a history of its own, and the cluster has begun without it: start this member on an empty folder, and import what is wanted", n.Dir)}
	case n.monitor.Blank() && founder != "":
		return errTrimmed
	}
	_, err = n.monitor.Replay([]monitor.Entry{{Place: monitor.Place{Cluster: id}}})
	return err
}

// checkPlace notices a log that has lost records which the store holds, as servers
// that do not sync can when all lose power at once.
func (n *Node) checkPlace(ctx context.Context, log *sharedLog, place monitor.Place, state jetstream.StreamState) error {
	if place.Position == 0 || place.Position < state.FirstSeq {
		return nil
	}
	m, err := log.stream.GetMsg(ctx, place.Position)
	if (err == nil && crc32.ChecksumIEEE(m.Data) != place.Checksum) || place.Position > state.LastSeq {
		return fatal{error: fmt.Errorf("%s holds changes that the cluster's log has lost: back it up, then start this member on an empty folder or found a new cluster from the backup", n.Dir)}
	}
	return err
}

// Inheritance returns the cluster's id and its founder's [Options.Bequest]. It is for use on duty.
func (n *Node) Inheritance() (id string, bequest map[string]string) {
	metadata := n.log.Load().stream.CachedInfo().Config.Metadata
	bequest = map[string]string{}
	for key, value := range metadata {
		if name, is := strings.CutPrefix(key, bequestKey); is {
			bequest[name] = value
		}
	}
	return metadata[idKey], bequest
}
