package config

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// decoder fills structs from YAML by their json tags, so that the file, the API
// and the store name each setting alike. Unlike the YAML library's own, it
// keeps an id such as 007 as written, and knows where each setting stands.
type decoder struct {
	file    string
	lines   map[string]int    // by path, such as rules.0.name
	written map[string]string // each value before its variables are expanded
	// An unset variable in a secret matters only to a command that uses it.
	unset    []unsetVariable
	document *yaml.Node // with its aliases resolved
}

func newDecoder(file string) *decoder {
	return &decoder{file: file, lines: map[string]int{}, written: map[string]string{}}
}

type unsetVariable struct {
	path string
	err  error
}

// unsetIn reports the unset variables in some settings or, if none is given, in all.
func (d *decoder) unsetIn(paths ...string) (err error) {
	for _, unset := range d.unset {
		within := func(path string) bool { return strings.HasPrefix(unset.path+".", path+".") }
		if len(paths) == 0 || slices.ContainsFunc(paths, within) {
			err = errors.Join(err, unset.err)
		}
	}
	return err
}

func (d *decoder) errorAt(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", d.file, line, fmt.Errorf(format, args...))
}

// within places an error at a setting, or at the nearest one that holds it.
func (d *decoder) within(path string, err error) error {
	if err == nil {
		return nil
	}
	known := path
	for d.lines[known] == 0 && known != "" {
		known = known[:max(strings.LastIndexByte(known, '.'), 0)]
	}
	return d.errorAt(max(d.lines[known], 1), "%s: %w", path, err)
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

func (d *decoder) decode(node *yaml.Node, path string, into reflect.Value) error {
	if d.lines[path] == 0 {
		d.lines[path] = node.Line
	}
	if raw, deferred := into.Addr().Interface().(**yaml.Node); deferred {
		*raw = node
		return nil
	}
	_, fromText := into.Addr().Interface().(encoding.TextUnmarshaler)
	switch kind := into.Kind(); {
	case node.Tag == "!!null":
		return nil
	case kind == reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return d.decode(node, path, into.Elem())
	case kind == reflect.Slice && !fromText:
		return d.sequence(node, path, into)
	case (kind == reflect.Struct || kind == reflect.Map) && !fromText:
		return d.mapping(node, path, into)
	case node.Kind != yaml.ScalarNode:
		return d.errorAt(node.Line, "%s takes one value, not a list or a block of settings", path)
	}
	text, err := d.expand(node, path)
	if err != nil {
		return err
	}
	if err := setScalar(into, text, node.Style == 0); err != nil {
		return d.errorAt(node.Line, "%s: %w", path, err)
	}
	return nil
}

// sequence takes a single value as a list of one.
func (d *decoder) sequence(node *yaml.Node, path string, into reflect.Value) error {
	items := node.Content
	if node.Kind != yaml.SequenceNode {
		items = []*yaml.Node{node}
	}
	into.Set(reflect.MakeSlice(into.Type(), len(items), len(items)))
	for i, item := range items {
		if err := d.decode(item, join(path, strconv.Itoa(i)), into.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) mapping(node *yaml.Node, path string, into reflect.Value) error {
	if node.Kind != yaml.MappingNode {
		return d.errorAt(node.Line, "%s takes settings of the form key: value", orTop(path))
	}
	if into.Kind() == reflect.Map && into.IsNil() {
		into.Set(reflect.MakeMap(into.Type()))
	}
	seen := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := pair[0], pair[1]
		if seen[key.Value] > 0 {
			return d.errorAt(key.Line, "%s is already set on line %d", join(path, key.Value), seen[key.Value])
		}
		seen[key.Value], d.lines[join(path, key.Value)] = key.Line, key.Line
		if err := d.entry(key, value, path, into); err != nil {
			return err
		}
	}
	return nil
}

func orTop(path string) string {
	if path == "" {
		return "the configuration"
	}
	return path
}

func (d *decoder) entry(key, value *yaml.Node, path string, into reflect.Value) error {
	if into.Kind() == reflect.Map {
		item := reflect.New(into.Type().Elem()).Elem()
		err := d.decode(value, join(path, key.Value), item)
		into.SetMapIndex(reflect.ValueOf(key.Value), item)
		return err
	}
	var known []string
	for _, field := range reflect.VisibleFields(into.Type()) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "" || name == "-" {
			continue
		}
		known = append(known, name)
		if name == key.Value {
			target := into.FieldByIndex(field.Index)
			target.SetZero() // of what was inherited
			return d.decode(value, join(path, name), target)
		}
	}
	hint := suggest.Hint(key.Value, known)
	if hint == "" {
		hint = "; its keys are " + strings.Join(known, ", ")
	}
	return d.errorAt(key.Line, "unknown key %q in %s%s", key.Value, orTop(path), hint)
}

// ErrUnset reports a ${NAME} that is not in the environment.
var ErrUnset = errors.New("is not set")

var reference = regexp.MustCompile(`\$?\$\{(\w+)\}`)

// expand replaces ${NAME} inside one value, so that no variable's text can
// change the file's structure. $${NAME} stands for itself.
func (d *decoder) expand(node *yaml.Node, path string) (text string, err error) {
	d.written[path] = node.Value
	text = reference.ReplaceAllStringFunc(node.Value, func(match string) string {
		if strings.HasPrefix(match, "$$") {
			return match[1:]
		}
		value, set := os.LookupEnv(match[2 : len(match)-1])
		if !set {
			err = d.errorAt(node.Line, "%s: the environment variable %s %w", path, match, ErrUnset)
		}
		return value
	})
	if section, _, _ := strings.Cut(path, "."); err != nil && slices.Contains(servingOnly, section) {
		d.unset, err = append(d.unset, unsetVariable{path: path, err: err}), nil
	}
	return text, err
}

func setScalar(into reflect.Value, text string, unquoted bool) error {
	if target, fromText := into.Addr().Interface().(encoding.TextUnmarshaler); fromText {
		return target.UnmarshalText([]byte(text))
	}
	number, err := strconv.ParseFloat(text, 64)
	isNumber := err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
	switch into.Kind() {
	case reflect.String:
		into.SetString(text)
	case reflect.Interface:
		into.Set(reflect.ValueOf(text))
		if isNumber && unquoted {
			into.Set(reflect.ValueOf(number))
		}
	case reflect.Float64:
		if !isNumber {
			return fmt.Errorf("%q is not a number", text)
		}
		into.SetFloat(number)
	case reflect.Bool:
		truth, known := map[string]bool{"true": true, "yes": true, "false": false, "no": false}[strings.ToLower(text)]
		if !known {
			return fmt.Errorf("%q is not true or false", text)
		}
		into.SetBool(truth)
	default:
		if !isNumber || number != math.Trunc(number) || math.Abs(number) > 1<<53 {
			return fmt.Errorf("%q is not a whole number", text)
		}
		into.SetInt(int64(number))
	}
	return nil
}
