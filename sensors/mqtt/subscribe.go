package mqtt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// SetFilters implements [Source]. Valid filters are adopted even if it fails or
// the broker is away: the client keeps trying, and Ready says how that goes.
func (c *Client) SetFilters(ctx context.Context, filters []string) error {
	set, err := newFilterSet(filters)
	if err != nil {
		return err
	}
	if c.life.Err() != nil {
		return errClosed
	}
	c.mu.Lock()
	c.filters = set
	c.mu.Unlock()
	return c.subscribe(ctx)
}

// subscribe brings the broker's session into line with the filters, if connected.
func (c *Client) subscribe(ctx context.Context) error {
	c.subscribing.Lock()
	defer c.subscribing.Unlock()
	c.mu.Lock()
	l, filters := c.link, c.filters
	c.mu.Unlock()
	if l == nil {
		return nil
	}
	err := c.reconcile(ctx, l, filters)
	c.reportOn(l, err)
	return err
}

// reconcile adds before it removes, so that a topic which moves from one filter
// to another is never without one. A filter is on disk for as long as the broker
// may hold it.
func (c *Client) reconcile(ctx context.Context, l *link, filters filterSet) error {
	if err := c.session.remember(union(c.session.Filters, filters)); err != nil {
		return err
	}
	var refusal error
	var warnings []string
	for _, filter := range filters {
		optional := slices.Contains(c.optional, filter) && len(filters) > 1
		qos, err := byte(refused), error(nil)
		if !optional || !c.fatal[filter] {
			qos, err = l.subscribe(ctx, filter)
		}
		denial := fmt.Errorf("the MQTT broker at %s refused the subscription to %q", c.endpoint, filter)
		switch {
		case err != nil:
			// Some brokers refuse by hanging up. Twice running, that is no chance.
			c.fatal[filter] = optional && l.alive.Err() != nil && c.hungUpAt == filter
			c.hungUpAt = filter
			return fmt.Errorf("subscribing to %q at %s: %w", filter, c.endpoint, err)
		case qos == 0:
			warnings = append(warnings, fmt.Sprintf("the MQTT broker at %s allows only QoS 0 for %q, so messages can be lost", c.endpoint, filter))
		case qos > 2 && optional:
			warnings = append(warnings, denial.Error())
		case qos > 2:
			refusal = cmp.Or(refusal, denial)
		}
	}
	c.resuming, c.hungUpAt = true, ""
	c.warn(warnings)
	if refusal != nil {
		return refusal
	}
	for _, filter := range c.session.Filters {
		if !slices.Contains(filters, filter) {
			delete(l.granted, filter)
			if err := l.request(ctx, l.Unsubscribe(filter)); err != nil {
				return fmt.Errorf("unsubscribing from %q at %s: %w", filter, c.endpoint, err)
			}
		}
	}
	return c.session.remember(filters)
}

func (c *Client) warn(warnings []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, warning := range warnings {
		if !slices.Contains(c.warnings, warning) {
			c.log.Warn(warning)
		}
	}
	c.warnings = warnings
}

const refused = 0x80

// subscribe returns the QoS granted, or 0x80 for a refusal, which paho does not
// count as an error.
func (l *link) subscribe(ctx context.Context, filter string) (byte, error) {
	if qos, ok := l.granted[filter]; ok {
		return qos, nil // asking again would bring the retained messages again
	}
	token := l.Subscribe(filter, 1, nil)
	if err := l.request(ctx, token); err != nil {
		return 0, err
	}
	// The key is not always the filter: paho strips "$share/group/".
	for _, qos := range token.(*paho.SubscribeToken).Result() {
		if qos <= 2 {
			l.granted[filter] = qos
		}
		return qos, nil
	}
	return 0, errNoAnswer
}

var errNoAnswer = errors.New("the broker did not answer")

func (l *link) request(ctx context.Context, token paho.Token) error {
	ctx, cancel := context.WithTimeoutCause(ctx, connectTimeout, errNoAnswer)
	defer cancel()
	return l.wait(ctx, token)
}
