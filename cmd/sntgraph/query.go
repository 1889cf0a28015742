package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/cmd/internal/prompt"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/tgql"
)

type queryCommand struct {
	Text     string            `arg:"" optional:"" name:"query" help:"T-GQL. With none, queries come from a prompt or from standard input, each ending with a semicolon."`
	Format   string            `default:"table" enum:"table,json,csv" help:"table, json or csv."`
	Param    map[string]string `short:"p" mapsep:"none" placeholder:"NAME=VALUE" help:"The value of $NAME: JSON, or else plain text."`
	Timeout  allen.Duration    `placeholder:"DURATION" help:"The deadline (default: 30s). A server's own is the most."`
	MemoryMB int               `name:"memory-mb" placeholder:"N" help:"The memory budget (default: 256), unless a server answers."`
}

func (*queryCommand) Help() string {
	return `For example:

  sntgraph query "SELECT s.id, s.level MATCH (s:Sensor) SNAPSHOT 'Now'"
  sntgraph query "MATCH ({id: 'mill'})-[e:flowsTo]->() DELETE e"`
}

func (q *queryCommand) Run(a *app) error {
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	c.Limits.QueryTimeout, c.Limits.QueryMemoryMB = cmp.Or(q.Timeout, c.Limits.QueryTimeout), cmp.Or(q.MemoryMB, c.Limits.QueryMemoryMB)
	statements, err := q.statements(a)
	if err != nil {
		return err
	}
	// Without a folder, reading uses a store in memory, where a change would be lost.
	_, err = os.Stat(a.Data)
	mode, noFolder := reading, a.Server == "" && errors.Is(err, fs.ErrNotExist)
	if noFolder && slices.ContainsFunc(statements, tgql.Writes) {
		mode, noFolder = writing, false
	}
	return a.connected(c, mode, func(client *remote.Client) error {
		ask := func(ctx context.Context, text string) error {
			if noFolder && tgql.Writes(text) {
				return fmt.Errorf("there is no data folder %s to change: give this statement as the command's argument, which makes one", a.Data)
			}
			return q.ask(ctx, a, client, text)
		}
		if len(statements) == 0 && isTerminal(a.in) {
			return prompt.Run(client, ask, a.errOut)
		}
		for _, text := range statements {
			if err := ask(a.ctx, text); err != nil {
				return err
			}
		}
		return nil
	})
}

// statements returns the argument or the script, and none for a prompt.
func (q *queryCommand) statements(a *app) ([]string, error) {
	if strings.TrimSpace(q.Text) != "" {
		return []string{q.Text}, checkUTF8(q.Text)
	} else if isTerminal(a.in) {
		return nil, nil
	}
	script, err := io.ReadAll(transform.NewReader(a.in, unicode.BOMOverride(transform.Nop)))
	statements, rest := prompt.Split(string(script))
	return slices.DeleteFunc(append(statements, rest), func(text string) bool { return text == "" }), cmp.Or(err, checkUTF8(string(script)))
}

// checkUTF8 refuses the bytes that JSON would silently replace on their way to the monitor.
func checkUTF8(text string) error {
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return fmt.Errorf("line %d is not UTF-8: save the queries in that encoding", i+1)
		}
	}
	return nil
}

func (q *queryCommand) ask(ctx context.Context, a *app, client *remote.Client, text string) error {
	request := api.QueryRequest{Query: text, Params: map[string]any{}, Timeout: q.Timeout}
	for name, written := range q.Param {
		var value any
		if json.Unmarshal([]byte(written), &value) != nil {
			value = written
		}
		request.Params[name] = value
	}
	response, err := client.Do(ctx, http.MethodPost, "/query", url.Values{"format": {q.Format}}, request)
	if err != nil {
		return err
	}
	for _, escaped := range response.Header.Values(api.WarningHeader) {
		warning, _ := url.PathUnescape(escaped)
		a.warn(warning)
	}
	return remote.Copy(a.out, response)
}
