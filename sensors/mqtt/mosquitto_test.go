package mqtt

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
)

// program finds one of Mosquitto's programs, or skips the test outside CI.
func program(t testing.TB, name string) string {
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed", name)
	}
	t.Skipf("%s is not installed", name)
	return ""
}

type mosquitto struct {
	addr, url, config string
	process           *exec.Cmd
}

// newMosquitto configures a broker without starting it.
func newMosquitto(t testing.TB, settings ...string) *mosquitto {
	m := &mosquitto{addr: freeAddr(t), config: filepath.Join(t.TempDir(), "mosquitto.conf")}
	m.url = "tcp://" + m.addr
	me, err := user.Current() // as root it would otherwise lose access to the test's files
	check(t, err)
	config := fmt.Sprintf("user %s\nmax_queued_messages 0\nset_tcp_nodelay true\nallow_anonymous true\n%s\n%s\n",
		me.Username, listener(m.addr), strings.Join(settings, "\n"))
	check(t, os.WriteFile(m.config, []byte(config), 0o600))
	return m
}

func listener(addr string) string {
	host, port, _ := net.SplitHostPort(addr)
	return "listener " + port + " " + host
}

func startMosquitto(t testing.TB, settings ...string) *mosquitto {
	m := newMosquitto(t, settings...)
	m.start(t)
	return m
}

func (m *mosquitto) start(t testing.TB) {
	m.process = exec.Command(program(t, "mosquitto"), "-c", m.config)
	check(t, m.process.Start())
	t.Cleanup(m.kill)
	eventually(t, func() error {
		conn, err := net.Dial("tcp", m.addr)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

func (m *mosquitto) kill() { _, _ = m.process.Process.Kill(), m.process.Wait() }
