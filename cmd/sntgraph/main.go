// Command sntgraph monitors a network of sensors for floods, plumes and queues
// that travel, and answers T-GQL queries on temporal graphs.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // so that time zones work on a machine that has none

	"github.com/alecthomas/kong"
)

type commandLine struct {
	globals

	Demo      demoCommand      `cmd:"" group:"Run" help:"Run the whole monitor on a simulated river, with nothing to set up."`
	Serve     serveCommand     `cmd:"" group:"Run" help:"Run the monitor: MQTT in, incidents and alerts out."`
	Drill     drillCommand     `cmd:"" group:"Run" help:"Rehearse a stored event, with every message marked as an exercise."`
	Init      initCommand      `cmd:"" group:"Set up" help:"Write a configuration from a network and some readings."`
	Check     checkCommand     `cmd:"" group:"Set up" help:"Check a configuration, and name what can never work."`
	TestAlert testAlertCommand `cmd:"" group:"Set up" help:"Send a test alert to the receivers."`
	Replay    replayCommand    `cmd:"" group:"Set up" help:"Publish recorded readings to a broker, as real ones. To rehearse, use drill."`
	Decode    decodeCommand    `cmd:"" group:"Set up" help:"Show what an MQTT message would become, and why not."`
	Poll      pollCommand      `cmd:"" group:"Set up" help:"Try the configuration's polls once, and store nothing."`
	Import    importCommand    `cmd:"" group:"Data" help:"Load a file."`
	Export    exportCommand    `cmd:"" group:"Data" help:"Write stored data to standard output."`
	Generate  generateCommand  `cmd:"" group:"Data" help:"Write a synthetic graph or a simulated river, as files that import reads."`
	Remove    removeCommand    `cmd:"" group:"Data" help:"Remove a period's readings of one sensor, and what followed from them."`
	Note      noteCommand      `cmd:"" group:"Data" help:"Add a note to an incident, for its report; with no text, list its notes."`
	Query     queryCommand     `cmd:"" group:"Ask" help:"Answer a T-GQL query; with none given, open a prompt."`
	Backtest  backtestCommand  `cmd:"" group:"Ask" help:"Run a rule over the stored history."`
	Forecast  forecastCommand  `cmd:"" group:"Ask" help:"Forecast the sensors' readings, from now or from times in the past."`
	Report    reportCommand    `cmd:"" group:"Ask" help:"Write an incident's report: one page to print, or its table as CSV."`
	Health    healthCommand    `cmd:"" group:"Ask" help:"List the sensors that are faulty: overdue, offline, stuck, out of range or with a wrong clock."`
	Backup    backupCommand    `cmd:"" group:"Maintain" help:"Write a backup of the store, also while it is being served."`
	Restore   restoreCommand   `cmd:"" group:"Maintain" help:"Bring a backup back into a new data folder."`
	Verify    verifyCommand    `cmd:"" group:"Maintain" help:"Read the whole store and check what is derived."`
	Compact   compactCommand   `cmd:"" group:"Maintain" help:"Free the disk of what was replaced or has expired."`

	Version    versionCommand    `cmd:"" group:"Maintain" help:"Show the version, and that of the store format."`
	Completion completionCommand `cmd:"" group:"Maintain" help:"Write a completion script for a shell."`
	Candidates candidatesCommand `cmd:"" hidden:""`
}

// globals are the flags of every command.
type globals struct {
	Data    string `default:"sntgraph-data" placeholder:"DIR" help:"The data folder (default: ${default})."`
	Config  string `placeholder:"FILE" help:"The configuration. Without it, the one last used on the data folder stands."`
	Server  string `placeholder:"URL" help:"Go through a running server. One that holds the data folder is found by itself."`
	Token   string `placeholder:"TOKEN" help:"For --server. SNTGRAPH_TOKEN keeps it out of the list of processes."`
	Verbose bool   `short:"v" help:"Log more."`
}

// app is what every command is given.
type app struct {
	globals
	ctx         context.Context
	in          io.Reader
	out, errOut io.Writer
	logger      *slog.Logger
}

// note writes a line of progress or a warning.
func (a *app) note(format string, args ...any) { _, _ = fmt.Fprintf(a.errOut, format+"\n", args...) }

func (a *app) warn(message string) { a.note("warning: %s", message) }

var errInterrupted = errors.New("interrupted")

func main() {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		signal.Stop(signals) // a second one kills
		cancel(errInterrupted)
	}()
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, in io.Reader, out, errOut io.Writer) (status int) {
	var line commandLine
	helped := false
	parser := kong.Must(&line,
		kong.Name("sntgraph"), kong.Writers(out, errOut), kong.DefaultEnvars("SNTGRAPH"), kong.Exit(func(int) { helped = true }),
		kong.Description("A monitor for sensor networks that sees one flood, plume or queue travel, and raises one alert for it.\n\nStart with: sntgraph demo"),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
	)
	if len(args) == 0 {
		args = []string{"--help"}
	}
	parsed, err := parser.Parse(args)
	a := &app{globals: line.globals, ctx: ctx, in: in, out: out, errOut: errOut}
	if helped {
		return 0
	} else if err != nil {
		a.note("sntgraph: %v\nSee sntgraph --help.", err)
		return 2
	}
	level := slog.LevelInfo
	if a.Verbose {
		level = slog.LevelDebug
	}
	a.logger = slog.New(slog.NewTextHandler(errOut, &slog.HandlerOptions{Level: level}))
	if err := parsed.Run(a); err != nil {
		a.note("sntgraph: %v", err)
		return 1
	}
	return 0
}
