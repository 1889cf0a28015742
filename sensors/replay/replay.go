// Package replay publishes recorded readings at a chosen pace, as gateways would have.
package replay

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Tape is readings ready to be played.
type Tape struct {
	readings  []sngraph.Reading
	speed     float64
	toPresent bool
}

// New sorts the readings. A speed of 0 is no waiting at all. Moved to the
// present, they keep their spacing, and none is ahead of the clock when it is sent.
func New(readings []sngraph.Reading, speed float64, toPresent bool) (*Tape, error) {
	if len(readings) == 0 || speed < 0 {
		return nil, errors.New("a replay needs some readings, and a speed that is not negative")
	}
	for _, r := range readings {
		if strings.ContainsAny(r.Sensor+r.Variable, "/+# \t") {
			return nil, fmt.Errorf("%q or %q cannot be part of a topic, having one of / + # or a space: import the file instead", r.Sensor, r.Variable)
		}
	}
	slices.SortStableFunc(readings, func(a, b sngraph.Reading) int { return cmp.Compare(a.Time, b.Time) })
	return &Tape{readings: readings, speed: speed, toPresent: toPresent}, nil
}

// due returns how long after the start a reading is sent.
func (t *Tape) due(r sngraph.Reading) time.Duration {
	if t.speed == 0 {
		return 0
	}
	return allen.Duration(float64(r.Time.Sub(t.readings[0].Time)) / t.speed).Std()
}

// Length returns how long playing takes.
func (t *Tape) Length() time.Duration { return t.due(t.readings[len(t.readings)-1]) }

// Play publishes each reading when it is due.
func (t *Tape) Play(ctx context.Context, publish func(context.Context, ...mqtt.Message) error) error {
	const most = 1000 // messages at once
	start, offset := time.Now(), allen.Duration(0)
	if t.toPresent {
		offset = min(allen.At(start.Add(t.Length())).Sub(t.readings[len(t.readings)-1].Time), allen.At(start).Sub(t.readings[0].Time))
	}
	for rest := t.readings; len(rest) > 0; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(t.due(rest[0]) - time.Since(start)):
		}
		var messages []mqtt.Message
		for ; len(rest) > 0 && len(messages) < most && t.due(rest[0]) <= time.Since(start); rest = rest[1:] {
			r := rest[0]
			body, err := json.Marshal(sngraph.Point{Time: r.Time.Add(offset), Value: r.Value})
			if err != nil {
				return err
			}
			messages = append(messages, mqtt.Message{Topic: "sensors/" + r.Sensor + "/" + r.Variable, Payload: body})
		}
		if err := publish(ctx, messages...); err != nil {
			return err
		}
	}
	return nil
}
