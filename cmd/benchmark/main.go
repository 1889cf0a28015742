// Command benchmark measures sntgraph beside its peers: the same simulated work,
// in the same run, on loopback, with the answers compared. Run it from the
// repository; docs/performance.md says what it needs and what it found.
package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/alecthomas/kong"
)

var flags struct {
	Parts    []string `arg:"" optional:"" enum:"lines,overtaking,copies,mosquitto,embedded,latency,disk,paths,maxima,promql,people,year,growth,width,storm,waits,forecasts,cluster" help:"Which to run (default: all): ${enum}."`
	Rounds   int      `default:"5" help:"How often each comparison is repeated."`
	Readings []string `type:"existingfile" help:"Files of real readings, for the disk part."`
	Copies   string   `type:"existingdir" help:"A folder with a real network's sntgraph.yaml and readings.csv.gz, for the copies part."`
}

// bench is what the parts share.
type bench struct {
	ctx     context.Context
	dir     string
	binary  string
	yearDir string
}

func main() {
	if len(os.Args) == 4 && os.Args[1] == idleCommand {
		runIdle(os.Args[2], os.Args[3])
		return
	}
	kong.Parse(&flags, kong.Description("Measures sntgraph beside VictoriaMetrics, InfluxDB, Mosquitto and DuckDB."))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, time.Hour)
	defer cancel()
	b := &bench{ctx: ctx, dir: must(os.MkdirTemp("", "sntgraph-benchmark-"))}
	defer func() { ok(os.RemoveAll(b.dir)) }()
	b.binary = filepath.Join(b.dir, "sntgraph")
	b.command("go", "build", "-o", b.binary, "github.com/sn-tgraph/sntgraph/cmd/sntgraph")

	fmt.Printf("%s/%s, %d cores, %s. Each figure is the median of %d rounds (least to most).\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), flags.Rounds)
	for _, part := range []struct {
		name string
		run  func()
	}{
		{"lines", b.lines}, {"overtaking", b.overtaking}, {"copies", b.copies}, {"mosquitto", b.mosquitto}, {"embedded", b.embedded}, {"latency", b.latency}, {"disk", b.disk},
		{"paths", b.paths}, {"maxima", b.maxima}, {"promql", b.promql}, {"people", b.people}, {"year", b.year}, {"growth", b.growth}, {"width", b.width}, {"storm", b.storm}, {"waits", b.waits}, {"forecasts", b.forecasts}, {"cluster", b.cluster},
	} {
		if len(flags.Parts) == 0 || slices.Contains(flags.Parts, part.name) {
			fmt.Printf("\n%s\n", part.name)
			part.run()
		}
	}
}

// Any fault ends the run, and the deferred calls then stop what it started.

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	ok(err)
	return value
}

func agree[T comparable](what string, ours, theirs T) {
	if ours != theirs {
		panic(fmt.Sprintf("%s: the answers differ: %v and %v", what, ours, theirs))
	}
}

func (b *bench) command(name string, args ...string) {
	if out, err := exec.CommandContext(b.ctx, name, args...).CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%s: %v\n%s", name, err, out))
	}
}

func (b *bench) folder() string { return must(os.MkdirTemp(b.dir, "")) }

// samples are the results of the rounds.
type samples []float64

func (s samples) median() float64 { return slices.Sorted(slices.Values(s))[len(s)/2] }

func (s samples) format(verb string) string {
	return fmt.Sprintf(verb+" ("+verb+" to "+verb+")", s.median(), slices.Min(s), slices.Max(s))
}

// alternate runs each measurement once in every round, so that a drift in the machine's speed hits them alike.
func alternate(measurements ...func() float64) []samples {
	results := make([]samples, len(measurements))
	for range flags.Rounds {
		for i, measure := range measurements {
			runtime.GC()
			results[i] = append(results[i], measure())
		}
	}
	return results
}

// compare prints the ratio of two measurements, round by round.
func compare(what string, ours, theirs samples, verb, unit string) {
	ratios := make(samples, len(ours))
	for i := range ours {
		ratios[i] = ours[i] / theirs[i]
	}
	fmt.Printf("  %-58s %s x   "+verb+" and "+verb+" %s\n", what, ratios.format("%.2f"), ours.median(), theirs.median(), unit)
}

func seconds(work func()) float64 {
	start := time.Now()
	work()
	return time.Since(start).Seconds()
}
