//go:build unix

package main

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// TestMain lets a link named sntgraph run the test binary as the command, which saves building it.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "sntgraph" {
		main()
	}
	m.Run()
}

// shell runs the commands of a page in an empty folder, with free ports in place of the page's.
type shell struct {
	t       *testing.T
	dir     string
	env     []string
	ports   *strings.Replacer
	printed *output // by all its commands
}

func newShell(t *testing.T) *shell {
	bin := t.TempDir()
	ok(os.Symlink(must(os.Executable()), filepath.Join(bin, "sntgraph")))
	web, broker := spareAddress(), spareAddress()
	port := func(address string) string {
		_, port, _ := net.SplitHostPort(address)
		return port
	}
	return &shell{
		t: t, dir: t.TempDir(), printed: new(output),
		env:   append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"), "SNTGRAPH_HTTP="+web, "SNTGRAPH_MQTT="+broker),
		ports: strings.NewReplacer("7480", port(web), "1883", port(broker), "9000", port(spareAddress())),
	}
}

// run waits for a script, unless its comment says that it keeps running: that one lasts as long as the test.
func (s *shell) run(script string) {
	command := exec.CommandContext(s.t.Context(), "bash", "-e", "-c", s.ports.Replace(script))
	command.Dir, command.Env = s.dir, s.env
	command.Stdout, command.Stderr = s.printed, s.printed
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	ok(command.Start())
	if strings.Contains(script, "keeps running") {
		s.t.Cleanup(func() { _ = command.Wait() }) // the test's context has killed it
		return
	}
	if err := command.Wait(); err != nil {
		s.t.Fatalf("%s%v\n%s", script, err, s.printed)
	}
}

// varying matches what differs from run to run: a time of day, which midnight can give a date, and "…".
var varying = regexp.MustCompile(`\d\d:\d\d|…`)

// expect waits until each line has been printed.
func (s *shell) expect(text string) {
	for line := range strings.Lines(s.ports.Replace(text)) {
		pattern := varying.ReplaceAllString(regexp.QuoteMeta(strings.TrimSpace(line)), ".*")
		s.printed.await(s.t, pattern)
	}
}

func TestTheTutorialInTheDocs(t *testing.T) {
	needPrograms(t, "bash", "curl", "mosquitto_pub", "python3")
	s, page := newShell(t), readPage("docs/tutorial.md")
	for _, block := range fenced.FindAllStringSubmatch(page, -1) {
		switch language, body := block[1], block[2]; language {
		case "sh":
			s.run(body)
		case "text":
			s.expect(body)
		default:
			t.Errorf("nothing checks this block:\n%s", block[0])
		}
	}
	for _, link := range regexp.MustCompile(`<(http://127\.0\.0\.1:.*?)>`).FindAllStringSubmatch(page, -1) {
		response := must(http.Get(s.ports.Replace(link[1])))
		ok(response.Body.Close())
		if response.StatusCode != http.StatusOK {
			t.Errorf("%s answers %s", link[1], response.Status)
		}
	}
}
