package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

func build(t *testing.T) (binary string) {
	if runtime.GOOS == "windows" {
		t.Skip("these tests send signals")
	}
	binary = filepath.Join(t.TempDir(), "sntgraph")
	if out, err := exec.Command("go", "build", "-o", binary, filepath.Join(root, "cmd/sntgraph")).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return binary
}

// process is a program that can be killed and started again.
type process struct {
	t       *testing.T
	command []string
	running *exec.Cmd
	log     *output
}

func (p *process) launch() {
	p.running, p.log = exec.CommandContext(p.t.Context(), p.command[0], p.command[1:]...), new(output)
	p.running.Stdout, p.running.Stderr = p.log, p.log
	ok(p.running.Start())
	started, log := p.running, p.log
	p.t.Cleanup(func() {
		_ = started.Wait() // the test's context has killed it
		// Under GOFLAGS=-race, a program that is killed tells of a race only here.
		if strings.Contains(log.String(), "WARNING: DATA RACE") {
			p.t.Errorf("%s", log)
		}
	})
}

func (p *process) end(signal os.Signal) {
	ok(p.running.Process.Signal(signal))
	_ = p.running.Wait() // which reports the signal
}

var portsTried atomic.Int32

// spareAddress avoids the ports of outgoing connections, which could take one while its server is down.
func spareAddress() string {
	for {
		address := fmt.Sprint("127.0.0.1:", 20000+(200*os.Getpid()+int(portsTried.Add(1)))%10000)
		if listener, err := net.Listen("tcp", address); err == nil {
			ok(listener.Close())
			return address
		}
	}
}

// mosquittoProcess starts a broker that saves its sessions when it is stopped.
func mosquittoProcess(t *testing.T) (_ *process, address string) {
	program, err := exec.LookPath("mosquitto")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/mosquitto")
	}
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
	dir, address := t.TempDir(), spareAddress()
	_, port, _ := net.SplitHostPort(address)
	ok(os.WriteFile(filepath.Join(dir, "conf"), fmt.Appendf(nil,
		"user %s\nlistener %s 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\nset_tcp_nodelay true\npersistence true\npersistence_location %s/\n",
		must(user.Current()).Username, port, dir), 0o600))
	p := &process{t: t, command: []string{program, "-c", filepath.Join(dir, "conf")}}
	p.launch()
	return p, address
}

// served is sntgraph serve on the river a → b → c.
type served struct {
	process
	data, url string
}

const riverSettings = `network: {links: links.csv}
variables: {level: {categories: [Normal, High], bounds: [100], hold: 6h}}
rules: [{name: wave, path: flow, variable: level, category: High, max_delay: 1h}]
`

func serveProcess(t *testing.T, binary, data, settings string) *served {
	dir := t.TempDir()
	ok(os.WriteFile(filepath.Join(dir, "links.csv"), []byte("from,to\na,b\nb,c\n"), 0o600))
	ok(os.WriteFile(filepath.Join(dir, "c.yaml"), []byte(riverSettings+settings), 0o600))
	s := &served{data: data, process: process{t: t, command: []string{binary, "serve", "--data", data, "--config", filepath.Join(dir, "c.yaml"), "--http", "127.0.0.1:0"}}}
	s.start()
	return s
}

func (s *served) start() {
	s.launch()
	s.url = s.log.await(s.t, `msg=serving url=(\S+) `)[0]
}

func (s *served) crash() {
	s.end(syscall.SIGKILL)
	s.start()
}

// ask returns the status and the body of an answer.
func (s *served) ask(method, path, body string) string {
	request := must(http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	return fmt.Sprintf("%d %s", response.StatusCode, must(io.ReadAll(response.Body)))
}

func (s *served) awaitAnswer(path string, words ...string) {
	s.t.Helper()
	var answer string
	eventually(s.t, func() bool {
		answer = s.ask(http.MethodGet, path, "")
		for _, word := range words {
			if !strings.Contains(answer, word) {
				return false
			}
		}
		return true
	}, func() string { return fmt.Sprintf("%q in %.600s\n%s", words, answer, s.log) })
}

func (s *served) awaitReady() {
	s.t.Helper()
	s.awaitAnswer("/readyz", "200 ready")
	s.awaitAnswer("/metrics", "sntgraph_ready 1\n")
}

func (s *served) awaitUnready(reason string) {
	s.t.Helper()
	s.awaitAnswer("/readyz", "503 ", reason)
	s.awaitAnswer("/metrics", "sntgraph_ready 0\n")
	s.awaitAnswer("/healthz", "200 ok")
}

// traffic is a gateway that publishes numbered readings and never sends one twice,
// so that nothing hides a loss.
type traffic struct {
	t     *testing.T
	stop  func()
	topic func(number int) string

	mu           sync.Mutex
	acknowledged []int
	refusals     int
}

func startTraffic(t *testing.T, broker mqtt.ClientOptions) *traffic {
	return startTrafficFrom(t, broker, 0, func(number int) string { return fmt.Sprintf("sensors/%c/level", 'a'+number%3) })
}

func startTrafficFrom(t *testing.T, broker mqtt.ClientOptions, first int, topic func(number int) string) *traffic {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	g := &traffic{t: t, topic: topic, stop: func() { cancel(); running.Wait() }}
	t.Cleanup(g.stop)
	running.Go(func() {
		for next := first; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) { // between attempts to connect
			gateway, err := mqtt.Dial(ctx, broker)
			if err == nil {
				for g.publish(ctx, gateway, &next) == nil {
					time.Sleep(time.Millisecond) // which bounds the load
				}
				_ = gateway.Close()
			}
			g.mu.Lock()
			g.refusals++
			g.mu.Unlock()
		}
	})
	return g
}

func (g *traffic) publish(ctx context.Context, gateway *mqtt.Publisher, next *int) error {
	var messages []mqtt.Message
	var numbers []int
	for ; len(numbers) < 10; *next++ {
		numbers = append(numbers, *next)
		messages = append(messages, mqtt.Message{
			Topic: g.topic(*next), Payload: fmt.Appendf(nil, `{"time": %d, "value": %d}`, 1_700_000_000+*next, *next),
		})
	}
	err := gateway.Publish(ctx, messages...)
	if err == nil {
		g.acknowledge(numbers...)
	}
	return err
}

func (g *traffic) acknowledge(numbers ...int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.acknowledged = append(g.acknowledged, numbers...)
}

func (g *traffic) soFar() []int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.acknowledged)
}

func (g *traffic) counts() (acknowledged, refusals int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.acknowledged), g.refusals
}

func (g *traffic) awaitMore(count int) {
	g.t.Helper()
	before, _ := g.counts()
	eventually(g.t, func() bool { now, _ := g.counts(); return now >= before+count }, func() string { return "acknowledgements" })
}

// awaitRefusal waits for five failed attempts in a row.
func (g *traffic) awaitRefusal() {
	g.t.Helper()
	acknowledged, refusals := g.counts()
	eventually(g.t, func() bool {
		a, r := g.counts()
		if a != acknowledged {
			acknowledged, refusals = a, r
		}
		return r >= refusals+5
	}, func() string { return "the broker to stop acknowledging" })
}

// expectIn stops the traffic and waits until all that was acknowledged is stored.
func (g *traffic) expectIn(s *served) {
	g.t.Helper()
	g.stop()
	var missing []int
	eventually(g.t, func() bool {
		missing = absentFrom(succeed(g.t, "export", "readings", "--data", s.data), g.acknowledged)
		return missing == nil
	}, func() string {
		return fmt.Sprintf("%d readings are lost, from %d on\n%s", len(missing), missing[0], s.log)
	})
	g.t.Logf("all %d acknowledged readings are stored", len(g.acknowledged))
}

// valuesIn returns the last column of an export of readings.
func valuesIn(export string) (values []string) {
	_, rows, _ := strings.Cut(export, "\n")
	for row := range strings.Lines(rows) {
		values = append(values, strings.TrimSpace(row[strings.LastIndex(row, ",")+1:]))
	}
	return values
}

// absentFrom returns the numbers that are the value of no reading in an export.
func absentFrom(export string, numbers []int) (missing []int) {
	stored := map[string]bool{}
	for _, value := range valuesIn(export) {
		stored[value] = true
	}
	for _, n := range numbers {
		if !stored[strconv.Itoa(n)] {
			missing = append(missing, n)
		}
	}
	return missing
}

// runWithBinary builds sntgraph once, and runs the tests side by side.
func runWithBinary(t *testing.T, tests map[string]func(*testing.T, string)) {
	binary := build(t)
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, binary)
		})
	}
}
