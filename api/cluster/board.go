package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// board is a replicated stream that keeps the latest JSON value of each key. It is
// not a key-value bucket, since any replica may answer for one, even one that hangs.
type board struct {
	js     jetstream.JetStream
	stream jetstream.Stream
	prefix string
}

func (n *Node) openBoard(ctx context.Context) (_ board, err error) {
	b, name := board{js: n.js, prefix: n.prefix + "board."}, n.Name+"-board"
	if b.stream, err = n.js.Stream(ctx, name); err == nil {
		return b, nil
	} else if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return b, unreachable(err)
	}
	b.stream, err = n.js.CreateStream(ctx, jetstream.StreamConfig{
		Name: name, Subjects: []string{b.prefix + ">"}, Replicas: len(n.Members), MaxMsgsPerSubject: 1,
		RePublish: &jetstream.RePublish{Source: b.prefix + leaseKey, Destination: n.prefix + "renewals"},
	})
	if err != nil {
		return b, fmt.Errorf("the cluster is new, and its first start needs %d NATS servers (%w)", len(n.Members), err)
	}
	return b, nil
}

// post returns the revision of the value, once most servers have it.
func (b board) post(ctx context.Context, key string, value any, conditions ...jetstream.PublishOpt) (revision uint64, _ error) {
	text, _ := json.Marshal(value) // which always encodes
	ack, err := b.js.Publish(ctx, b.prefix+key, text, conditions...)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// replace is post on condition that a key is still at a revision.
func (b board) replace(ctx context.Context, key string, value any, revision uint64) (uint64, error) {
	return b.post(ctx, key, value, jetstream.WithExpectLastSequencePerSubject(revision))
}

// read gives a zero record, and leaves value alone, if the key was never posted.
func (b board) read(ctx context.Context, key string, value any) (*jetstream.RawStreamMsg, error) {
	record, err := b.stream.GetLastMsgForSubject(ctx, b.prefix+key)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return new(jetstream.RawStreamMsg), nil
	} else if err != nil {
		return nil, err
	}
	return record, json.Unmarshal(record.Data, value)
}

// Accumulate adds to a set that the members share, and returns it whole. It is for use on duty.
func (n *Node) Accumulate(ctx context.Context, name string, items []string) (all []string, _ error) {
	record, err := n.board.read(ctx, "set."+name, &all)
	if err != nil {
		return nil, err
	}
	before := len(all)
	all = slices.Compact(slices.Sorted(slices.Values(append(all, items...))))
	if len(all) > before {
		_, err = n.board.replace(ctx, "set."+name, all, record.Sequence)
	}
	return all, err
}
