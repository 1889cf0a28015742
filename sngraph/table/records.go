package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A record is the part of a document that makes one row: an item of a list that has a time and a number.

// ErrNoReadings reports a well-formed document in which no list has times and numbers,
// as an agency gives for a period in which it has none.
var ErrNoReadings = errors.New("no list in it has times and numbers")

// fields returns the nodes with values of which a record has at most one.
func fields(record *node) (found []*node) {
	record.each(func(n *node) bool {
		if n != record && n.repeats {
			return false
		}
		onlyNulls := n.name == item && len(n.children) > 0 && n.values == n.blanks
		if n.values > 0 && !onlyNulls {
			found = append(found, n)
		}
		return true
	})
	return found
}

// heading names a field by its path in a record. The record's own text takes the nearest name above it.
func heading(field, record *node) string {
	if path := field.path(record); path != "" {
		return path
	}
	for n := field; n != nil; n = n.parent {
		if name := strings.TrimSuffix(n.name, item); name != "" {
			return name
		}
	}
	return "value"
}

// holdsTimes reports whether a field has dates, or Unix times in a place where a time is expected.
func (t *Table) holdsTimes(n *node) bool {
	if n.dates > 0 {
		return true
	}
	name := n.name
	if name == item {
		name = n.parent.name
	}
	return n.unixTimes > 0 && n.unixTimes == n.numbers && (name == "1" || t.recognise([]string{name}) > 0)
}

func (t *Table) holdsNumbers(n *node) bool { return n.numbers+n.blanks > 0 && !t.holdsTimes(n) }

// alternates reports whether a list has a time, its value, the next time and so on.
func alternates(n *node) bool { return n.name == item && n.dates > 0 && n.numbers+n.blanks > 0 }

// listsBeside returns the lists that give the values for a list of times, as columns do.
func (t *Table) listsBeside(n *node) (lists []*node) {
	if n.name != item || n.parent.parent == nil || !t.holdsTimes(n) || alternates(n) {
		return nil
	}
	for _, sibling := range n.parent.parent.children {
		if list := sibling.byName[item]; list != nil && list != n && list.count == n.count && t.holdsNumbers(list) {
			lists = append(lists, list)
		}
	}
	return lists
}

// ownFields leaves out what belongs to a list inside the record, even if that never has a second item.
func ownFields(record *node) []*node {
	return slices.DeleteFunc(fields(record), func(n *node) bool {
		for ; n != record; n = n.parent {
			if n.name == item {
				return true
			}
		}
		return false
	})
}

var listNames = strings.Fields("data values value features items events readings observations measurements results rows records series timeseries datastream")

// lacksRows reports whether a node has an empty list where rows would be. Its own date and count are then no reading.
func (n *node) lacksRows() bool {
	return slices.ContainsFunc(n.children, func(list *node) bool {
		isEmpty := list.values == 0 && len(list.children) == 0
		return (isEmpty && slices.Contains(listNames, Key(list.name))) || (!list.isItem() && list.lacksRows())
	})
}

// rate returns 0 for a node that is no record, 2 for one that plainly has a value, and else 1.
func (t *Table) rate(n *node) int {
	if alternates(n) || len(t.listsBeside(n)) > 0 {
		return 2
	}
	own := ownFields(n)
	timesANumber := func(time *node) bool {
		return t.holdsTimes(time) && slices.ContainsFunc(own, func(field *node) bool { return t.holdsNumbers(field) && field.under(time.parent) })
	}
	if !slices.ContainsFunc(own, timesANumber) || n.lacksRows() {
		return 0
	}
	if n.byName["1"] != nil {
		return 2
	}
	// The recogniser counts one more role if a name is that of a value.
	others := []string{"time", "sensor", "variable"}
	isValue := func(field *node) bool {
		return t.holdsNumbers(field) && t.recognise(append(others, heading(field, field.parent))) > t.recognise(others)
	}
	if slices.ContainsFunc(own, isValue) {
		return 2
	}
	return 1
}

// hasOwnNumbers reports whether a record has a number at its top, besides an id.
func (t *Table) hasOwnNumbers(record *node) bool {
	return slices.ContainsFunc(record.children, func(n *node) bool {
		return n.numbers > 0 && t.holdsNumbers(n) && !slices.Contains([]string{"id", "fid", "no"}, Key(n.name))
	})
}

// findRecords returns the nodes whose instances are the rows: one, unless the path has a *.
func (t *Table) findRecords(root *node) ([]*node, error) {
	var items []*node
	rates := map[*node]int{}
	root.each(func(n *node) bool {
		if n != root && (n.isItem() || len(n.children) > 0) {
			items, rates[n] = append(items, n), t.rate(n)
		}
		return true
	})
	if wanted := t.options.Path; wanted != "" {
		return recordsAt(wanted, items, rates)
	}
	found := slices.DeleteFunc(slices.Clone(items), func(n *node) bool { return rates[n] == 0 || !n.isItem() })
	listed := len(found) > 0
	if !listed { // XML with one reading has no list to show
		found = slices.DeleteFunc(items, func(n *node) bool { return rates[n] == 0 })
	}
	// A series' own header often has a date and a number too, and a reading may have a list of revisions or of gateways.
	innerWins := func(inner, outer *node) bool {
		looksLikeRows := rates[inner] == 2 || slices.Contains(listNames, Key(heading(inner, inner)))
		return !listed || (rates[outer] < 2 && looksLikeRows)
	}
	outdone := func(n *node) bool {
		return slices.ContainsFunc(found, func(other *node) bool {
			switch {
			case other == n:
				return false
			case other.under(n):
				return innerWins(other, n)
			case n.under(other):
				return !innerWins(n, other)
			}
			return rates[other] > rates[n]
		})
	}
	best := slices.DeleteFunc(slices.Clone(found), outdone)
	if len(best) > 1 {
		return nil, fmt.Errorf("the readings may be in any of the lists %.80q (choose one with --path, in which * stands for any name)", pathsOf(best))
	}
	for _, other := range found {
		// What stands once around the rows is their header.
		if len(best) == 1 && other != best[0] && listed && (other.count > 1 || !best[0].under(other)) {
			t.Warnf(0, "the readings are taken from %s, and not from %s (choose with --path)", describeList(best[0]), describeList(other))
		}
	}
	return best, nil
}

func describeList(n *node) string {
	if n.path(nil) == "" {
		return `the top of the file, "."`
	}
	return fmt.Sprintf("the list %q", n.path(nil))
}

func pathsOf(nodes []*node) (paths []string) {
	for _, n := range nodes[:min(len(nodes), 12)] {
		paths = append(paths, n.path(nil))
	}
	return slices.Compact(paths)
}

// recordsAt takes the end of a path, or all of it.
func recordsAt(wanted string, items []*node, rates map[*node]int) (found []*node, _ error) {
	if wanted == "." {
		top := slices.DeleteFunc(slices.Clone(items), func(n *node) bool { return n.path(nil) != "" || rates[n] == 0 })
		if len(top) > 0 {
			return top[:1], nil
		}
	}
	pattern := strings.Split(strings.ReplaceAll(wanted, item, ""), ".")
	for _, n := range items {
		names := strings.Split(n.path(nil), ".")
		names = names[max(len(names)-len(pattern), 0):]
		if !slices.EqualFunc(names, pattern, func(name, want string) bool { return name == want || (want == "*" && name != "") }) {
			continue
		}
		if slices.Contains(pattern, "*") && rates[n] == 0 {
			continue
		}
		if last := len(found) - 1; last >= 0 && n.under(found[last]) {
			found = found[:last] // which is the list that holds these
		}
		found = append(found, n)
	}
	if len(found) == 0 {
		lists := slices.DeleteFunc(items, func(n *node) bool { return !n.isItem() || n.path(nil) == "" })
		return nil, fmt.Errorf("there is no list at %q (give --path one of %.80q)", wanted, pathsOf(lists))
	}
	return found, nil
}
