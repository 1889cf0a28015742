package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/readiness"
)

const (
	reportInterval = 500 * time.Millisecond // between a member's reports
	requestTimeout = 2 * time.Second        // a server that has died never answers
	// JetStream takes 4 to 9 s to replace a leader. An answer is marked stale
	// before there can be a new one, and a write waits until there must be.
	staleAfter   = 3 * time.Second
	writeTimeout = 15 * time.Second

	// DefaultLogBytes is Options.LogBytes unless it is set.
	DefaultLogBytes = 1 << 30
)

// Options describe a member and its cluster. LogBytes, Logger, Sources and Bequest may be left out.
type Options struct {
	// Name tells this cluster from others on the same NATS. Members lists Node too.
	Name, Node string
	Members    []string
	Dir        string // the monitor's folder
	LogBytes   uint64 // how much of the log is kept for members that are away
	Logger     *slog.Logger

	// Configuration returns this member's. A new one must be returned before it is applied.
	Configuration func() Configuration
	// Duty does what only one member may do, until its context ends. Commands that
	// are applied under that context are void once another member has taken over.
	Duty func(context.Context) error
	// Sources returns the state of the brokers, while on duty.
	Sources func() []readiness.Source
	// Bequest is kept by the cluster if this member's store is the one that founds it.
	Bequest map[string]string
}

func (o *Options) validate() error {
	switch {
	case o.Name == "" || o.Dir == "":
		return errors.New("a cluster's member needs the cluster's name and the monitor's folder")
	case !slices.Contains(o.Members, o.Node):
		return fmt.Errorf("the node %q is not among the members %q", o.Node, o.Members)
	case o.Configuration == nil || o.Duty == nil:
		return errors.New("a cluster's member needs a Configuration and a Duty function")
	}
	return nil
}

// Configuration is what the members should agree on.
type Configuration struct {
	Model  *monitor.Model
	Digest string // of the model
	// Settings is a digest of the rest that matters on duty, such as where alerts go.
	Settings string
}

// Node is a monitor's membership of a cluster.
type Node struct {
	Options
	monitor     *monitor.Monitor
	js          jetstream.JetStream
	prefix      string // of subjects
	incarnation string // tells this process from an earlier one of the same name

	board   board // set before log
	log     atomic.Pointer[sharedLog]
	renewed atomic.Pointer[time.Time] // when it last asked for the lease and got it

	mu         sync.Mutex
	obstacle   error         // what keeps it from following the log
	touched    time.Time     // when it last began a write that most servers took
	current    time.Time     // it has all that was acknowledged before this
	unanswered error         // if the log did not say where it ends
	moved      chan struct{} // closed and replaced when the store's place changes
	waiting    map[string]chan applied
	reports    map[string]report // the latest of each member
	deliverer  string
	vacated    time.Time // when it last knew of one
	sources    []readiness.Source
}

// New makes a monitor a member. It takes no changes until [Node.Run] has joined the cluster.
func New(conn *nats.Conn, m *monitor.Monitor, o Options) (*Node, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	if o.Sources == nil {
		o.Sources = func() []readiness.Source { return nil }
	}
	o.Logger, o.LogBytes = cmp.Or(o.Logger, slog.Default()), cmp.Or(o.LogBytes, DefaultLogBytes)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return nil, err
	}
	n := &Node{
		Options: o, monitor: m, js: js, prefix: "$SNTGRAPH." + o.Name + ".", incarnation: rand.Text(),
		moved: make(chan struct{}), waiting: map[string]chan applied{},
		reports: map[string]report{}, obstacle: errCutOff,
	}
	m.Follow(n)
	return n, nil
}

// Run takes part in the cluster until ctx ends. It returns [ErrSnapshot] when the
// store must be replaced, and any other error when this member cannot go on.
func (n *Node) Run(ctx context.Context) error {
	defer n.setObstacle(errStopping)
	err := n.join(ctx)
	if err == nil {
		err = n.takePart(ctx)
	}
	if errors.Is(err, errTrimmed) || errors.Is(err, errSuperseded) {
		err = n.fetchSnapshot(ctx, err)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func (n *Node) takePart(ctx context.Context) error {
	// The log is followed until the duty has ended, so that its last deliveries are recorded.
	following, stop := context.WithCancel(context.WithoutCancel(ctx))
	contending, resign := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer resign()
	workers.Go(func() { n.contend(contending); stop() })
	workers.Go(func() { n.keepReporting(following) })
	workers.Go(func() { n.keepCurrent(following) })
	workers.Go(func() { n.offerSnapshots(following) })
	superseded := make(chan error, 1)
	workers.Go(func() {
		if err := n.watchUpgrade(contending); err != nil {
			superseded <- err
			resign()
		}
	})
	err := n.follow(following)
	if len(superseded) > 0 {
		err = cmp.Or(err, <-superseded)
	}
	n.setObstacle(cmp.Or(err, errStopping))
	return err
}

var (
	errCutOff   = errors.New("this member cannot reach a majority of its cluster")
	errNoLeader = errors.New("the cluster's log has no leader")
	errBehind   = errors.New("this member is behind its cluster, and is catching up")
	errNoDuty   = errors.New("no member has taken up duty yet")
	errStopping = errors.New("this member is stopping")
)

func (n *Node) setObstacle(err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.obstacle = err
}
