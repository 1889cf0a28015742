package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"
)

// sharedLog is the replicated stream.
//
// It is read with no consumer, since one may live on the very server that dies.
// The leader republishes each record as it commits it, and any that does not
// arrive that way is asked for by its position.
type sharedLog struct {
	js     jetstream.JetStream
	stream jetstream.Stream
	prefix string
	grown  chan struct{}

	mu     sync.Mutex
	last   uint64 // the highest position known to exist
	leader string
	news   map[uint64][]byte
	bytes  int // of the news
}

const (
	newsBytes   = 64 << 20
	fetchAtOnce = 32
)

var errTrimmed = errors.New("the log no longer reaches back to this member")

// positionOf returns where a republished message is in its stream.
func positionOf(m *nats.Msg) uint64 {
	position, _ := strconv.ParseUint(m.Header.Get(jetstream.SequenceHeader), 10, 64)
	return position
}

func (l *sharedLog) hear(m *nats.Msg) {
	position := positionOf(m)
	l.mu.Lock()
	if l.news[position] == nil && l.bytes < newsBytes {
		l.news[position], l.bytes = m.Data, l.bytes+len(m.Data)
	}
	l.mu.Unlock()
	l.reaches(position)
}

func (l *sharedLog) reaches(position uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.last = max(l.last, position)
	select {
	case l.grown <- struct{}{}:
	default:
	}
}

func (l *sharedLog) known() (last uint64, leader string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.last, l.leader
}

// state asks the leader where the log begins and ends.
func (l *sharedLog) state(ctx context.Context) (jetstream.StreamState, error) {
	handle, err := l.js.Stream(ctx, l.stream.CachedInfo().Config.Name)
	if err != nil {
		return jetstream.StreamState{}, err
	}
	info := handle.CachedInfo()
	if info.Config.Metadata[idKey] != l.stream.CachedInfo().Config.Metadata[idKey] {
		return info.State, fatal{error: errors.New("the cluster's log was replaced by another's")}
	}
	if info.Cluster == nil || info.Cluster.Leader == "" {
		return info.State, errNoLeader
	}
	l.mu.Lock()
	l.leader = info.Cluster.Leader
	l.mu.Unlock()
	l.reaches(info.State.LastSeq)
	return info.State, nil
}

// read returns the record at a position with any at hand that follow it. If there
// is none yet it waits for any word of the log, and returns nothing.
func (l *sharedLog) read(ctx context.Context, from uint64) ([][]byte, error) {
	if records, last := l.takeNews(from); len(records) > 0 {
		return records, nil
	} else if last >= from {
		return l.fetch(ctx, from, min(last-from+1, fetchAtOnce))
	}
	select {
	case <-l.grown:
	case <-ctx.Done():
	}
	return nil, ctx.Err()
}

func (l *sharedLog) takeNews(from uint64) (records [][]byte, last uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	next := from
	for ; l.news[next] != nil && len(records) < fetchAtOnce; next++ {
		records = append(records, l.news[next])
	}
	for position, record := range l.news {
		// Far ahead of a member that is catching up, news would only take room.
		if position < next || position > next+4096 {
			delete(l.news, position)
			l.bytes -= len(record)
		}
	}
	return records, l.last
}

func (l *sharedLog) fetch(ctx context.Context, from, count uint64) ([][]byte, error) {
	records, failures := make([][]byte, count), make([]error, count)
	var fetching sync.WaitGroup
	for i := range count {
		fetching.Go(func() {
			var m *jetstream.RawStreamMsg
			m, failures[i] = l.stream.GetMsg(ctx, from+i)
			if m != nil {
				records[i] = m.Data
			}
		})
	}
	fetching.Wait()
	for i, err := range failures {
		if err != nil && i > 0 {
			return records[:i], nil
		} else if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil, cmp.Or(l.holds(ctx, from), err)
		} else if err != nil {
			return nil, err
		}
	}
	return records, nil
}

// holds returns errTrimmed if the log begins after a position.
func (l *sharedLog) holds(ctx context.Context, position uint64) error {
	state, err := l.state(ctx)
	if err == nil && state.FirstSeq > position {
		return errTrimmed
	}
	return err
}

// messages turns an entry into what append publishes.
func (l *sharedLog) messages(e entry) (messages []*nats.Msg, _ error) {
	const headers = 1 << 10
	records, err := e.records(int(min(l.js.Conn().MaxPayload(), 1<<20)) - headers)
	for i, record := range records {
		messages = append(messages, &nats.Msg{Subject: l.prefix + "log.entry", Data: record, Header: nats.Header{jetstream.MsgIDHeader: {fmt.Sprint(e.ID, ".", i)}}})
	}
	return messages, err
}

// What JetStream answers to a batch that it already holds.
const duplicateBatch jetstream.ErrorCode = 10201

// append returns nil once most servers hold an entry. Repeating it does no harm.
func (l *sharedLog) append(ctx context.Context, messages []*nats.Msg) error {
	if len(messages) == 1 {
		_, err := l.js.PublishMsg(ctx, messages[0])
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout+time.Duration(len(messages))*100*time.Millisecond)
	defer cancel()
	_, err := jetstreamext.PublishMsgBatch(ctx, l.js, messages, jetstreamext.BatchFlowControl{AckFirst: true, AckEvery: 8, AckTimeout: requestTimeout})
	if refusal, is := errors.AsType[*jetstream.APIError](err); is && refusal.ErrorCode == duplicateBatch {
		return nil
	}
	return err
}

// settle returns whether the statement at a position succeeded. The first member to say decides.
func (l *sharedLog) settle(ctx context.Context, position uint64, succeeded bool) (bool, error) {
	records, _ := entry{Verdict: succeeded}.records(1 << 10) // which always encodes
	// This is refused if another member was first. The answer to the next request tells.
	_, _ = l.js.Publish(ctx, l.verdictSubject(position), records[0], jetstream.WithExpectLastSequencePerSubject(0))
	return l.verdict(ctx, position)
}

func (l *sharedLog) verdictSubject(position uint64) string {
	return fmt.Sprint(l.prefix, "log.verdict.", position)
}

func (l *sharedLog) verdict(ctx context.Context, position uint64) (succeeded bool, _ error) {
	m, err := l.stream.GetLastMsgForSubject(ctx, l.verdictSubject(position))
	// Had the statement been trimmed, the true verdict might have gone with it.
	if err := cmp.Or(l.holds(ctx, position), err); err != nil {
		return false, err
	}
	verdict, err := parseEntry([][]byte{m.Data})
	return verdict.Verdict, err
}

// A member that is further behind than this is quicker with a snapshot.
const mostRecords = 200_000

// trim keeps the log within its size. It never removes the record at needed or any
// later, and spares those from wanted on until the log is several times too large.
func (l *sharedLog) trim(ctx context.Context, bytes, wanted, needed uint64) error {
	state, err := l.state(ctx)
	excess := max(float64(state.Bytes)/float64(bytes), float64(state.Msgs)/mostRecords)
	if err != nil || excess <= 1 {
		return err
	} else if excess < 4 {
		needed = wanted
	}
	if first := min(state.LastSeq-uint64(0.9*float64(state.Msgs)/excess), needed); first > state.FirstSeq {
		return l.stream.Purge(ctx, jetstream.WithPurgeSequence(first))
	}
	return nil
}
