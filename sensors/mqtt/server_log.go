package mqtt

import (
	"context"
	"fmt"
	"log/slog"
	"regexp"
	"sync"
	"sync/atomic"
	"time"
)

// serverLog passes the server's log to slog and keeps a fatal error, which is
// how the server reports a failure to start.
type serverLog struct {
	log   *slog.Logger
	fatal atomic.Pointer[string]

	peers  bool // it complains each second of one that is away
	mu     sync.Mutex
	recent map[string]time.Time // when each kind of complaint was last passed on
}

// repeats reports whether a complaint of this kind was passed on in the last minute.
func (l *serverLog) repeats(kind string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.recent[kind]) < time.Minute {
		return true
	} else if l.recent == nil || len(l.recent) > 1000 {
		l.recent = map[string]time.Time{}
	}
	l.recent[kind] = time.Now()
	return false
}

// A kind of complaint is its words, without the numbers and names of connections.
var particulars = regexp.MustCompile(`\d+|"[^"]*"`)

func (l *serverLog) print(level slog.Level, format string, args []any) {
	if l.peers && level > slog.LevelDebug && l.repeats(particulars.ReplaceAllString(fmt.Sprintf(format, args...), "")) {
		level = slog.LevelDebug
	}
	if ctx := context.Background(); l.log.Enabled(ctx, level) {
		l.log.Log(ctx, level, "embedded broker", "says", fmt.Sprintf(format, args...))
	}
}

func (l *serverLog) Tracef(string, ...any)              {}
func (l *serverLog) Debugf(string, ...any)              {}
func (l *serverLog) Noticef(format string, args ...any) { l.print(slog.LevelDebug, format, args) }
func (l *serverLog) Warnf(format string, args ...any)   { l.print(slog.LevelWarn, format, args) }
func (l *serverLog) Errorf(format string, args ...any)  { l.print(slog.LevelError, format, args) }

func (l *serverLog) Fatalf(format string, args ...any) {
	l.fatal.CompareAndSwap(nil, new(fmt.Sprintf(format, args...)))
	l.print(slog.LevelError, format, args)
}
