package main

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// server is a process that listens on loopback.
type server struct {
	process  *exec.Cmd
	url, dir string
	mqtt     string
}

var given = map[string]bool{}

// freeAddress never gives one twice, as the system may while the first is not yet in use.
func freeAddress() string {
	for {
		listener := must(net.Listen("tcp", "127.0.0.1:0"))
		address := listener.Addr().String()
		ok(listener.Close())
		if !given[address] {
			given[address] = true
			return address
		}
	}
}

func (b *bench) await(what string, holds func() bool) {
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) || b.ctx.Err() != nil {
			panic("gave up waiting for " + what)
		}
	}
}

func (b *bench) start(s *server, readyPath, name string, args ...string) *server {
	b.launch(s, name, args...)
	return b.awaitStart(s, readyPath, name)
}

func (b *bench) launch(s *server, name string, args ...string) {
	s.process = exec.CommandContext(b.ctx, name, args...)
	log := must(os.Create(filepath.Join(b.folder(), "log")))
	defer func() { ok(log.Close()) }()
	s.process.Stdout, s.process.Stderr = log, log
	ok(s.process.Start())
}

func (b *bench) awaitStart(s *server, readyPath, name string) *server {
	b.await(name+" to start", func() bool {
		if readyPath == "" {
			connection, err := net.Dial("tcp", s.mqtt)
			return err == nil && connection.Close() == nil
		}
		_, err := request(http.MethodGet, s.url+readyPath, nil)
		return err == nil
	})
	return s
}

// stop ends the server cleanly.
func (s *server) stop() {
	if s.process.ProcessState == nil {
		ok(s.process.Process.Signal(syscall.SIGTERM))
		_ = s.process.Wait() // some exit with the signal
	}
}

// discard ends the server and frees its disk.
func (s *server) discard() {
	if s.process.ProcessState == nil {
		_, _ = s.process.Process.Kill(), s.process.Wait()
	}
	ok(os.RemoveAll(s.dir))
}

func request(method, url string, body []byte) ([]byte, error) {
	response, err := http.DefaultClient.Do(must(http.NewRequest(method, url, bytes.NewReader(body))))
	if err != nil {
		return nil, err
	}
	answer, err := io.ReadAll(response.Body)
	ok(response.Body.Close())
	if err == nil && response.StatusCode/100 != 2 {
		err = fmt.Errorf("%s: %s: %.300s", url, response.Status, answer)
	}
	return answer, err
}

func (s *server) get(path string) []byte { return must(request(http.MethodGet, s.url+path, nil)) }

func (s *server) post(path string, body []byte) []byte {
	return must(request(http.MethodPost, s.url+path, body))
}

func (s *server) metric(name string) float64 {
	return must(strconv.ParseFloat(string(regexp.MustCompile(`(?m)^` + name + ` (\S+)`).FindSubmatch(s.get("/metrics"))[1]), 64))
}

// sntgraph serves a folder that holds a configuration, with the embedded broker unless another is given.
func (b *bench) sntgraph(dir string, broker ...string) *server {
	s, args := serving(dir, broker)
	return b.start(s, "/readyz", b.binary, args...)
}

func serving(dir string, broker []string) (_ *server, args []string) {
	address := freeAddress()
	s := &server{url: "http://" + address, dir: dir, mqtt: freeAddress()}
	source := []string{"--mqtt", s.mqtt}
	if broker != nil {
		s.mqtt, source = broker[0], []string{"--broker", "tcp://" + broker[0]}
	}
	return s, append([]string{"serve", "--config", filepath.Join(dir, "sntgraph.yaml"), "--data", filepath.Join(dir, "data"), "--http", address}, source...)
}

func (b *bench) victoriaMetrics() *server {
	address := freeAddress()
	s := &server{url: "http://" + address, dir: b.folder()}
	return b.start(s, "/health", "victoria-metrics", "-httpListenAddr="+address, "-storageDataPath="+s.dir, "-retentionPeriod=100y")
}

func (b *bench) influxDB() *server {
	address := freeAddress()
	s := &server{url: "http://" + address, dir: b.folder()}
	settings := fmt.Sprintf(`reporting-enabled = false
reporting-disabled = true
bind-address = %q
[meta]
dir = "%[2]s/meta"
[data]
dir = "%[2]s/data"
wal-dir = "%[2]s/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = %q
log-enabled = false
`, freeAddress(), s.dir, address)
	ok(os.WriteFile(s.dir+"/influxdb.conf", []byte(settings), 0o600))
	b.start(s, "/ping", "influxd", "-config", s.dir+"/influxdb.conf").post("/query?q=CREATE+DATABASE+river", nil)
	return s
}

func (b *bench) mosquittoBroker() *server {
	s := &server{dir: b.folder(), mqtt: freeAddress()}
	_, port, _ := strings.Cut(s.mqtt, ":")
	ok(os.WriteFile(s.dir+"/conf", []byte("listener "+port+" 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\nset_tcp_nodelay true\n"), 0o600))
	program, err := exec.LookPath("mosquitto")
	if err != nil {
		program = "/usr/sbin/mosquitto"
	}
	return b.start(s, "", program, "-c", s.dir+"/conf")
}
