// Package config reads the configuration file. Every error names the file, the
// line and the cause.
package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strconv"

	"go.yaml.in/yaml/v4"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// Config is a configuration that has been read and checked.
type Config struct {
	// Model is nil where there is no file, so that the stored one stands.
	Model *monitor.Model
	Serving
	Warnings []string
	Snaps    Snaps
	// Force lets it remove most of the stored network.
	Force bool

	decoder *decoder
	flags   func(*Config)
}

// file is the shape of the configuration.
type file struct {
	Timezone     string              `json:"timezone"`
	Network      NetworkFiles        `json:"network"`
	Variables    map[string]variable `json:"variables"`
	Rules        []rule              `json:"rules"`
	NotifyWithin allen.Duration      `json:"notify_within"`
	MaxClockSkew allen.Duration      `json:"max_clock_skew"`
	Retention    allen.Duration      `json:"retention"`
	PublicURL    string              `json:"public_url"`
	Devices      []device            `json:"devices"`
	Serving
}

type rule struct {
	flowpaths.Rule
	Severity *yaml.Node `json:"severity"` // one, or one from each category on
}

// Load reads a file. An empty path gives the defaults.
func Load(path string) (*Config, error) {
	if path == "" {
		return &Config{decoder: newDecoder(path)}, nil
	}
	source, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration: %w", err)
	}
	return parse(path, source)
}

// parse reads the text of a file, and the files that it names.
func parse(path string, source []byte) (*Config, error) {
	d := newDecoder(path)
	c := &Config{decoder: d}
	var f file
	if err := d.read(source, &f); err != nil {
		return nil, err
	}
	c.Serving = f.Serving
	c.Model = &monitor.Model{Timezone: f.Timezone, MaxClockSkew: f.MaxClockSkew, PublicURL: f.PublicURL, Retention: f.Retention}
	c.Model.MaxSeries, c.Model.MaxOutbox, c.Model.Gateways = f.Limits.MaxSeries, f.Limits.MaxOutbox, len(f.Sources)+len(f.Polls) > 0
	if err := f.Limits.validate(); err != nil {
		return nil, d.within("limits", err)
	}
	if err := c.readMap(); err != nil {
		return nil, err
	}
	zone, err := c.Model.Zone()
	if err != nil {
		return nil, d.within("timezone", err)
	}
	segments, err := c.readNetwork(f.Network, f.Devices, zone)
	if err != nil {
		return nil, err
	}
	if err := c.readVariables(f.Variables, segments, zone); err != nil {
		return nil, err
	}
	if err := c.checkSensors(segments); err != nil {
		return nil, err
	}
	if err := c.readRules(f.Rules, f.NotifyWithin); err != nil {
		return nil, err
	}
	if err := c.checkSources(); err != nil {
		return nil, err
	}
	if err := c.readPolls(segments); err != nil {
		return nil, err
	}
	if err := c.Model.CheckRetention(f.Retention); err != nil {
		return nil, d.within("retention", err)
	}
	if err := c.Model.Validate(); err != nil { // all else has been checked at its own line
		return nil, d.within("retention", err)
	}
	return c, c.readRoutes()
}

func (d *decoder) read(source []byte, into *file) error {
	var document, second yaml.Node
	documents := yaml.NewDecoder(bytes.NewReader(source))
	if err := documents.Decode(&document); errors.Is(err, io.EOF) {
		return d.errorAt(1, "the file is empty")
	} else if err != nil {
		return d.explain(source, err)
	}
	if err := documents.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || second.Content[0].Tag != "!!null") {
		return d.errorAt(max(second.Line, 1), "there is more after ---, which would be ignored")
	}
	if err := d.resolveAliases(&document); err != nil {
		return err
	}
	d.document = &document
	return d.decode(document.Content[0], "", reflect.ValueOf(into).Elem())
}

// Override applies the flags, now and whenever the file is read again.
func (c *Config) Override(flags func(*Config)) {
	c.flags = flags
	flags(c)
}

// Reread loads the file as it is now.
func (c *Config) Reread() (*Config, error) {
	next, err := Load(c.File())
	if err == nil && c.flags != nil {
		next.Override(c.flags)
	}
	return next, err
}

// File returns the path that the configuration was read from, if any.
func (c *Config) File() string { return c.decoder.file }

// path resolves a path that is relative to the configuration.
func (c *Config) path(name string) string { return resolve(filepath.Dir(c.File()), name) }

func resolve(dir, name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(dir, name)
}

func (c *Config) readRules(rules []rule, notifyWithin allen.Duration) error {
	lines := map[string]int{}
	for i, written := range rules {
		c.Model.Rules = append(c.Model.Rules, written.Rule)
		rule, path := &c.Model.Rules[i], join("rules", strconv.Itoa(i))
		if written.Severity != nil {
			var into any = &rule.Severity
			if written.Severity.Kind == yaml.MappingNode {
				into = &rule.SeverityFrom
			}
			if err := c.decoder.decode(written.Severity, join(path, "severity"), reflect.ValueOf(into).Elem()); err != nil {
				return err
			}
		}
		if rule.NotifyWithin == 0 {
			rule.NotifyWithin = notifyWithin
		}
		if line := lines[rule.Name]; line > 0 {
			return c.decoder.within(path, fmt.Errorf("the name %q is already used on line %d", rule.Name, line))
		}
		if c.decoder.lines[join(path, "min_hops")] == 0 {
			rule.MinHops = 1
		}
		if err := c.Model.CheckRule(*rule); err != nil {
			return c.decoder.within(path, err)
		}
		lines[rule.Name] = c.decoder.lines[path]
	}
	return nil
}
