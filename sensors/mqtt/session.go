package mqtt

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// session is what must be remembered about a persistent session, since MQTT has
// no way to ask the broker.
type session struct {
	ClientID string   `json:"client_id"` // generated; the options may override it
	Filters  []string `json:"filters"`   // all that the broker may hold

	path string // empty if nothing is remembered
}

// newClientID fits the 23 letters and digits that every broker must accept.
func newClientID() string { return "sntgraph" + rand.Text()[:15] }

// SessionID returns the client id that [Connect] generated in a folder, or "" if there is none.
func SessionID(dir string) (string, error) {
	if _, err := os.Stat(filepath.Join(dir, sessionFile)); errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	s, err := loadSession(dir)
	if err != nil {
		return "", err
	}
	return s.ClientID, nil
}

const sessionFile = "session.json"

func loadSession(dir string) (*session, error) {
	if dir == "" {
		return &session{}, nil
	}
	s := &session{path: filepath.Join(dir, sessionFile)}
	text, err := os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		s.ClientID = newClientID()
		return s, s.save()
	}
	if err != nil {
		return nil, err
	}
	if err = json.Unmarshal(text, s); err == nil && s.ClientID == "" {
		err = errors.New("it has no client_id")
	}
	if err == nil {
		_, err = newFilterSet(s.Filters)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is damaged (%w); restore it, or delete it to start a new MQTT session without the messages queued for the old one", s.path, err)
	}
	return s, nil
}

func (s *session) remember(filters []string) error {
	if slices.Equal(filters, s.Filters) {
		return nil
	}
	next := session{ClientID: s.ClientID, Filters: filters, path: s.path}
	if err := next.save(); err != nil {
		return err
	}
	s.Filters = filters
	return nil
}

func (s *session) save() error {
	if s.path == "" {
		return nil
	}
	text, err := json.Marshal(s)
	if err == nil {
		err = replaceFile(s.path, append(text, '\n'))
	}
	if err != nil {
		return fmt.Errorf("saving the MQTT session: %w", err)
	}
	return nil
}

// replaceFile leaves the old content or the new, whenever it is interrupted.
func replaceFile(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	_ = dir.Sync() // Windows cannot sync a folder
	return dir.Close()
}
