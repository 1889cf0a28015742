// Package remote lets a command reach a monitor in the same way whether it
// opened the data folder itself or a server holds it.
package remote

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Client is a connection to a monitor.
type Client struct {
	Address
	http *http.Client
	// Local is the monitor, if this process holds the folder. Bulk writes go
	// straight to it.
	Local *monitor.Monitor
	// Warn, if set, is told of each answer that may be stale.
	Warn func(string)
}

// Dial returns a client of a server.
func Dial(address Address) *Client {
	if !strings.Contains(address.URL, "://") {
		address.URL = "http://" + address.URL
	}
	address.URL = strings.TrimSuffix(address.URL, "/")
	client := &Client{Address: address, http: new(http.Client)}
	if address.Certificate != nil {
		// It is dialled by its number, which its certificate is unlikely to name.
		client.http.Transport = &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
			if !bytes.Equal(state.PeerCertificates[0].Raw, address.Certificate) {
				return errors.New("its certificate is not that of the data folder's server")
			}
			return nil
		}}}
	}
	return client
}

// Close releases the data folder, if the client holds it.
func (c *Client) Close() error {
	if c.Local == nil {
		return nil
	}
	return c.Local.Close()
}

// Do makes a request, with a JSON body unless that is nil. An answer that is not
// a success is an [*api.Problem].
func (c *Client) Do(ctx context.Context, method, path string, query url.Values, body any) (*http.Response, error) {
	var encoded bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&encoded).Encode(body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, c.URL+"/api/v1"+path+"?"+query.Encode(), &encoded)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := c.http.Do(request)
	if failure, is := errors.AsType[*url.Error](err); is && ctx.Err() == nil {
		return nil, fmt.Errorf("cannot reach the server at %s: %w", c.URL, failure.Err)
	} else if err != nil {
		return nil, context.Cause(ctx)
	}
	if response.StatusCode/100 == 2 {
		if reason := api.StaleReason(response.Header); reason != "" && c.Warn != nil {
			c.Warn(reason)
		}
		return response, nil
	}
	problem := new(api.Problem)
	if err := decode(response, problem); err != nil || problem.Detail == "" {
		return nil, fmt.Errorf("%s answered %s; is it an sntgraph server?", c.URL, response.Status)
	}
	return nil, problem
}

func decode(response *http.Response, into any) error {
	return errors.Join(json.NewDecoder(response.Body).Decode(into), response.Body.Close())
}

// Call is Do for a JSON answer.
func Call[Answer any](ctx context.Context, c *Client, method, path string, query url.Values, body any) (answer Answer, err error) {
	response, err := c.Do(ctx, method, path, query, body)
	if err != nil {
		return answer, err
	}
	err = decode(response, &answer)
	return answer, err
}

// Copy writes out the body of an answer, and closes it.
func Copy(w io.Writer, response *http.Response) error {
	_, err := io.Copy(w, response.Body)
	return errors.Join(err, response.Body.Close())
}

// Ingest stores readings, and says how many were set aside and why the first was.
func (c *Client) Ingest(ctx context.Context, source string, readings []sngraph.Reading) (setAside int, reason string, err error) {
	if c.Local != nil {
		outcome, err := c.Local.Apply(ctx, monitor.Command{Ingest: &monitor.Ingest{Source: source, Readings: readings}})
		if len(outcome.SetAside) > 0 {
			reason = outcome.SetAside[0].Payload + ": " + outcome.SetAside[0].Reason
		}
		return len(outcome.SetAside), reason, err
	}
	_, err = Call[api.Receipt](ctx, c, http.MethodPost, "/readings", nil, readings)
	if partial, is := errors.AsType[*api.Problem](err); is && partial.Receipt != nil {
		return partial.Rejected, partial.Errors[0], nil
	}
	return 0, "", err
}

// Edit changes the graph. A broken constraint is an [*sngraph.Violation].
func (c *Client) Edit(ctx context.Context, edit *monitor.Edit) error {
	if c.Local != nil {
		_, err := c.Local.Apply(ctx, monitor.Command{Edit: edit})
		return err
	}
	_, err := Call[struct{}](ctx, c, http.MethodPost, "/graph", nil, edit)
	refusal, is := errors.AsType[*api.Problem](err)
	switch {
	case is && refusal.Constraint != "":
		detail, _, _ := strings.Cut(refusal.Detail, ": this breaks")
		return &sngraph.Violation{Constraint: refusal.Constraint, Detail: detail, Line: refusal.Line}
	case is && refusal.Status == http.StatusRequestEntityTooLarge:
		return errors.New("the file is too large to send to a running server in one piece: split it, or stop the server and import it directly")
	}
	return err
}
