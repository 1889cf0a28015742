package poll

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

const loggerFile = "time,value\n2024-03-01T00:00:00Z,1\n"

type watchedFolder struct {
	*rig
	settings Settings
	running  *poll
}

func watch(t *testing.T, pattern string) *watchedFolder {
	w := &watchedFolder{rig: newRig(t), settings: Settings{Uploads: Uploads{Folder: t.TempDir(), Files: pattern}}}
	w.restart()
	return w
}

func (w *watchedFolder) restart() { w.running = w.poll(w.settings) }

func (w *watchedFolder) upload(name, text string) {
	path := filepath.Join(w.settings.Folder, name)
	w.check(os.MkdirAll(filepath.Dir(path), 0o700))
	w.check(os.WriteFile(path, []byte(text), 0o600))
	w.check(os.Chtimes(path, w.now, w.now))
}

// after runs the rounds of some time, and returns what they stored.
func (w *watchedFolder) after(d time.Duration) string {
	w.readings = nil
	for end := w.now.Add(d); w.now.Before(end); {
		w.step(w.running)
	}
	return w.stored()
}

func TestAFileIsTakenOnceAndOnlyWhenItIsStill(t *testing.T) {
	w := watch(t, "{sensor}_*")
	w.upload("a_1.csv", loggerFile)
	w.upload("b_1.csv.part", loggerFile)
	w.upload("notes.txt", "hello\n")
	w.expect(w.after(10*time.Second), "")
	w.upload("a_1.csv", loggerFile+"2024-03-01T01:00:00Z,2") // the upload stalls within 25
	w.expect(w.after(2*time.Minute), "")
	w.upload("a_1.csv", loggerFile+"2024-03-01T01:00:00Z,25\n")
	w.expect(w.after(time.Minute), "a=1 a=25")
	w.restart()
	w.upload("day/c_1.csv", "time,value\n2024-03-01T01:00:00Z,3")
	w.expect(w.after(10*time.Minute), "c=3")
	w.check(os.Remove(filepath.Join(w.settings.Folder, "a_1.csv")))
	w.expect([]any{w.after(time.Minute), len(w.files), w.problems}, "[ 1 []]")
}

func TestABadFileIsReportedOnceAndTakenWhenMended(t *testing.T) {
	w := watch(t, "{sensor}/*.csv")
	w.upload("a/1.csv", loggerFile+"2024-03-01T01:00:00Z,1x2y\n")
	w.upload("b/1.CSV", loggerFile)
	w.expect([]any{w.after(time.Minute), len(w.problems), w.running.status.Failure}, "[b=1 1 ]")
	w.expectIn(w.running.status.Warning, "a/1.csv:3")
	w.upload("a/1.csv", loggerFile)
	w.expect([]any{w.after(time.Minute), w.running.status.Warning}, "[a=1 ]")
}

func TestAFullDiskOrALostFolderLosesAndRepeatsNothing(t *testing.T) {
	w := watch(t, "{sensor}.csv")
	w.after(time.Second)
	w.upload("a.csv", loggerFile)
	w.full = errors.New("the disk is full")
	w.after(time.Minute)
	w.expectIn(w.running.status.Failure, "the disk is full")
	w.full = nil
	w.expect(w.after(time.Minute), "a=1")
	away := filepath.Join(t.TempDir(), "away")
	w.check(os.Rename(w.settings.Folder, away))
	w.after(time.Minute)
	w.expectIn(w.running.status.Failure, "the folder cannot be read")
	w.check(os.Rename(away, w.settings.Folder))
	w.expect(w.after(time.Minute)+w.running.status.Failure, "")
}

func TestEveryFilesWarningsAreShown(t *testing.T) {
	w := watch(t, "{sensor}.csv")
	w.after(time.Second)
	w.upload("a.csv", "time,level\n2024-03-01T00:00:00Z,-9999\n")
	w.upload("b.csv", loggerFile)
	w.after(time.Minute)
	w.after(time.Minute)
	w.expectIn(w.running.status.Warning, "a.csv:2: -9999 is kept")
}
