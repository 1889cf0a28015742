package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
)

// Draft returns the file as it is now on disk, with a proposal written into it. It works on
// the text, so each ${NAME} stays as it was written, and it withholds the secrets that were written out.
// The result is loaded before it is returned, to make sure that it says what was proposed.
func (c *Config) Draft(p api.Proposal) ([]byte, error) {
	if c.File() == "" {
		return nil, errors.New("the monitor has no configuration file")
	}
	present, err := Load(c.File())
	if err != nil {
		return nil, err
	}
	d := draft{file: c.File(), document: unshared(present.decoder.document)}
	if err := d.setRule(present.Model.Rules, p.Rule); err != nil {
		return nil, err
	}
	if p.Variable != nil {
		if err := d.setBounds(p.Rule.Variable, *p.Variable); err != nil {
			return nil, err
		}
	}
	if err := d.checkRule(p.Rule); err != nil {
		return nil, err
	}
	notice := withholdSecrets(d.document)
	text, err := d.text()
	return append([]byte(notice), text...), err
}

// draft is a configuration that is being edited.
type draft struct {
	file     string
	document *yaml.Node
}

// unshared copies a document whose aliases are resolved, so that a change in one place shows in no other.
func unshared(node *yaml.Node) *yaml.Node {
	copied := *node
	copied.Anchor, copied.Content = "", nil
	for _, child := range node.Content {
		copied.Content = append(copied.Content, unshared(child))
	}
	return &copied
}

func (d draft) text() ([]byte, error) {
	return yaml.Dump(d.document, yaml.WithV3Defaults(), yaml.WithIndent(2), yaml.WithLineWidth(-1))
}

func (d draft) load() (*Config, error) {
	text, err := d.text()
	if err != nil {
		return nil, err
	}
	loaded, err := parse(d.file, text)
	if err != nil {
		return nil, fmt.Errorf("with the change, the configuration would be refused: %w", err)
	}
	return loaded, nil
}

// entry returns the value of a key, which it adds if need be, as a node of some kind.
func entry(mapping *yaml.Node, key string, kind yaml.Kind) *yaml.Node {
	value := lookUp(mapping, key)
	if value == nil {
		value = &yaml.Node{Kind: kind}
		mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: key}, value)
	}
	switch {
	case value.Tag == "!!null":
		*value = yaml.Node{Kind: kind}
	case kind == yaml.SequenceNode && value.Kind != kind: // a single value stands for a list of one
		*value = yaml.Node{Kind: kind, Content: []*yaml.Node{new(*value)}}
	}
	return value
}

func lookUp(mapping *yaml.Node, key string) *yaml.Node {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if pair[0].Value == key {
			return pair[1]
		}
	}
	return nil
}

// set gives a key a value, on one line, and keeps the comment beside it.
func set(mapping *yaml.Node, key string, value any) error {
	var node yaml.Node
	if err := node.Encode(value); err != nil {
		return err
	}
	escapeReferences(&node)
	if node.Kind != yaml.ScalarNode {
		node.Style = yaml.FlowStyle
	}
	place := entry(mapping, key, yaml.ScalarNode)
	node.LineComment = place.LineComment
	*place = node
	return nil
}

func remove(mapping *yaml.Node, key string) {
	if i := slices.Index(mapping.Content, lookUp(mapping, key)); i > 0 {
		mapping.Content = slices.Delete(mapping.Content, i-1, i+1)
	}
}

// escapeReferences keeps text that came in a request from naming a variable of the environment.
func escapeReferences(node *yaml.Node) {
	node.Value = reference.ReplaceAllStringFunc(node.Value, func(match string) string { return "$" + match })
	for _, child := range node.Content {
		escapeReferences(child)
	}
}

// settingsOf returns a rule by the keys of the file.
func settingsOf(rule flowpaths.Rule) (settings map[string]any, _ error) {
	encoded, err := json.Marshal(rule)
	if err := errors.Join(err, json.Unmarshal(encoded, &settings)); err != nil {
		return nil, err
	}
	if rule.SeverityFrom != nil {
		settings["severity"] = settings["severity_from"]
		delete(settings, "severity_from")
	}
	return settings, nil
}

func named(rules []flowpaths.Rule, name string) int {
	return slices.IndexFunc(rules, func(r flowpaths.Rule) bool { return r.Name == name })
}

// setRule writes the settings that differ from those of the rule of that name, or else adds the rule.
func (d draft) setRule(present []flowpaths.Rule, rule flowpaths.Rule) error {
	list := entry(d.document.Content[0], "rules", yaml.SequenceNode)
	wanted, err := settingsOf(rule)
	if err != nil {
		return err
	}
	var was map[string]any
	i := named(present, rule.Name)
	if i < 0 {
		i = len(list.Content)
		list.Content = append(list.Content, &yaml.Node{Kind: yaml.MappingNode})
	} else if was, err = settingsOf(present[i]); err != nil {
		return err
	}
	for key := range was {
		if wanted[key] == nil {
			remove(list.Content[i], key)
		}
	}
	for _, key := range append([]string{"name"}, slices.Sorted(maps.Keys(wanted))...) {
		if reflect.DeepEqual(was[key], wanted[key]) {
			continue
		}
		if err := set(list.Content[i], key, wanted[key]); err != nil {
			return err
		}
	}
	return nil
}

func (d draft) checkRule(rule flowpaths.Rule) error {
	loaded, err := d.load()
	if err != nil {
		return err
	}
	i := named(loaded.Model.Rules, rule.Name)
	if i < 0 {
		return fmt.Errorf("the name %q cannot be written into the file", rule.Name)
	}
	written := loaded.Model.Rules[i]
	if rule.NotifyWithin == 0 {
		written.NotifyWithin = 0 // which the top level gave it
	}
	if !sameJSON(written, rule) {
		return fmt.Errorf("the rule %s cannot be written into the file as it was tried: change it by hand", rule.Name)
	}
	return nil
}

func sameJSON(a, b any) bool {
	first, firstErr := json.Marshal(a)
	second, secondErr := json.Marshal(b)
	return firstErr == nil && secondErr == nil && bytes.Equal(first, second)
}

// setBounds writes the variable's own, and then those of each sensor that does not yet have what it should.
func (d draft) setBounds(name string, wanted sensors.Variable) error {
	variable := entry(entry(d.document.Content[0], "variables", yaml.MappingNode), name, yaml.MappingNode)
	loaded, err := d.load()
	if err != nil {
		return err
	}
	if present := loaded.Model.Variables[name].Bounds; !slices.Equal(present, wanted.Bounds) {
		setUsualBounds(entry(variable, "bounds", yaml.SequenceNode), present, wanted.Bounds)
	}
	if loaded, err = d.load(); err != nil {
		return err
	}
	for _, id := range differing(loaded.Model.Variables[name], wanted) {
		scale := wanted.ScaleOf(id, id)
		sensor := entry(entry(variable, "sensors", yaml.MappingNode), id, yaml.MappingNode)
		if err := set(sensor, "bounds", scale.Bounds); err != nil {
			return err
		}
		// One whose columns lack a bound has fewer categories than the variable lists.
		lacksSome := len(scale.Categories) != len(entry(variable, "categories", yaml.SequenceNode).Content)
		if lacksSome && lookUp(sensor, "categories") == nil {
			if err := set(sensor, "categories", scale.Categories); err != nil {
				return err
			}
		}
	}
	if loaded, err = d.load(); err != nil {
		return err
	}
	written := loaded.Model.Variables[name]
	if len(differing(written, wanted)) > 0 || !sameJSON(written.Scale, wanted.Scale) {
		return fmt.Errorf("the file would not give %s the settings that were tried: reload it if it has been edited, or else change the bounds by hand", name)
	}
	return nil
}

// setUsualBounds changes the numbers and the defaults of columns. A bare column has no part in the usual bounds.
func setUsualBounds(list *yaml.Node, present, wanted []float64) {
	var numbers []*yaml.Node
	for _, bound := range list.Content {
		if bound.Kind == yaml.MappingNode {
			bound = lookUp(bound, "default")
		}
		if bound == nil {
			continue
		}
		if _, err := strconv.ParseFloat(bound.Value, 64); err == nil || strings.Contains(bound.Value, "${") {
			numbers = append(numbers, bound)
		}
	}
	for i := range min(len(numbers), len(present), len(wanted)) {
		if present[i] != wanted[i] {
			numbers[i].Tag, numbers[i].Style = "", 0
			numbers[i].Value = strconv.FormatFloat(wanted[i], 'f', -1, 64)
		}
	}
}

// differing returns the sensors that two variables give different scales.
func differing(a, b sensors.Variable) []string {
	ids := slices.AppendSeq(slices.Collect(maps.Keys(a.Sensors)), maps.Keys(b.Sensors))
	slices.Sort(ids)
	return slices.DeleteFunc(slices.Compact(ids), func(id string) bool { return sameJSON(a.ScaleOf(id, id), b.ScaleOf(id, id)) })
}
