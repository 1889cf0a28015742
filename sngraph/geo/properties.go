package geo

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// The usual names of properties, as table.Key gives them, the likeliest first.
const (
	usualLineIDs     = "id segmentid reachid hyrivid comid linkno hydroid nhdplusid permanentidentifier identifier osmid nhdpluscomid"
	usualSensorIDs   = "sensor sensorid deviceid device id stationid stationno stationcode codestation gaugeid siteid siteno identifier code station site"
	usualRowNumbers  = "objectid fid ogcfid gid"
	usualDownstreams = "nextdown nextdownid downstream downstreamid dslinkno tocomid toid downid dsid flowsto"
	usualNames       = "name segmentname stationname sitename rivername streamname gnisname nom nombre naam"
	usualDevices     = "sensor sensorid deviceid device"
)

// text returns a text or a number as an id, with 7.0 as 7, and anything else as "".
func text(value any) string {
	switch v := value.(type) {
	case string:
		return v
	case json.Number:
		if whole, fraction, _ := strings.Cut(string(v), "."); strings.Trim(fraction, "0") == "" && !strings.ContainsAny(whole, "eE") {
			return whole
		} else if n, err := v.Float64(); err == nil {
			return decimal(n)
		}
		return string(v)
	}
	return ""
}

func decimal(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }

// layer is features of one kind from one file.
type layer struct {
	features []*feature
	names    []string // of their properties, sorted
}

func newLayer(features []*feature) layer {
	names := map[string]bool{}
	for _, f := range features {
		for name := range f.properties {
			names[name] = true
		}
	}
	return layer{features: features, names: slices.Sorted(maps.Keys(names))}
}

// usual returns the properties that have one of some usual names, the likeliest first.
func (l layer) usual(keys string) (names []string) {
	byKey := map[string][]string{}
	for _, name := range slices.Backward(l.names) { // lower case first
		byKey[table.Key(name)] = append(byKey[table.Key(name)], name)
	}
	for key := range strings.FieldsSeq(keys) {
		names = append(names, byKey[key]...)
	}
	return names
}

// named returns the property that a setting names, in any letter case.
func (l layer) named(setting, name string) (string, error) {
	if slices.Contains(l.names, name) {
		return name, nil
	}
	if i := slices.IndexFunc(l.names, func(known string) bool { return strings.EqualFold(known, name) }); i >= 0 {
		return l.names[i], nil
	}
	hint := cmp.Or(suggest.Hint(name, l.names), fmt.Sprintf(" (there are %q)", l.names))
	return "", fmt.Errorf("%s: there is no property %q, which %s names%s", l.features[0].file, name, setting, hint)
}

// ownID stands for a feature's own id among the names of properties.
const ownID = ""

func (f *feature) idFrom(property string) string {
	if property == ownID {
		return f.id
	}
	return strings.TrimSpace(text(f.properties[property])) // shapefiles pad their text
}

// guessID finds something to call a feature by before the ids are settled.
func (f *feature) guessID() {
	for _, name := range newLayer([]*feature{f}).usual(usualLineIDs + " " + usualSensorIDs + " " + usualNames) {
		f.id = cmp.Or(f.id, f.idFrom(name))
	}
}

// idProperty chooses where the ids come from: the source that most of the
// references point to, and then the one that most features have. Among equals a
// feature's own id comes late, since most programs put the row number there.
func (l layer) idProperty(usual, references string) (best string, found bool) {
	referred := map[string]bool{}
	zeroIsAnID := l.outletsAreNegative(references)
	for _, f := range l.features {
		if id := f.idFrom(references); references != "" && (!meansNone(id) || (id == "0" && zeroIsAnID)) {
			referred[id] = true
		}
	}
	var most [2]int
	for _, source := range slices.Concat(l.usual(usual), []string{ownID}, l.usual(usualRowNumbers)) {
		var score [2]int
		for _, f := range l.features {
			if id := f.idFrom(source); referred[id] {
				score[0], score[1] = score[0]+1, score[1]+1
			} else if id != "" {
				score[1]++
			}
		}
		if slices.Compare(score[:], most[:]) > 0 {
			best, most = source, score
		}
	}
	return best, most[1] > 0
}

// identify moves each feature's id out of a property, and checks them all.
func (l layer) identify(property, setting string) error {
	seen := make(map[string]int, len(l.features))
	hint := fmt.Sprintf("(if another property holds the ids, name it with %s)", setting)
	if property != ownID {
		hint = fmt.Sprintf("in %q %s", property, hint)
	}
	for _, f := range l.features {
		f.id = f.idFrom(property)
		if f.id == "" {
			return fmt.Errorf("%v has no id %s", f, hint)
		} else if earlier := seen[f.id]; earlier > 0 {
			unit := map[bool]string{true: "line", false: "feature"}[f.isRow]
			return fmt.Errorf("%v has the same id as %s %d %s", f, unit, earlier, hint)
		}
		seen[f.id] = f.number
		delete(f.properties, property)
	}
	return nil
}

// rename gives the first filled one of some usual properties a fixed name, and makes it text.
func (l layer) rename(usual, fixed string) {
	names := l.usual(usual)
	for _, f := range l.features {
		for _, name := range names {
			if value := text(f.properties[name]); value != "" {
				delete(f.properties, name)
				f.properties[fixed] = value
				break
			}
		}
	}
}

// values returns the properties that can be Values. An empty one states nothing.
func (r *reader) values(f *feature) map[string]sngraph.Value {
	values := make(map[string]sngraph.Value, len(f.properties))
	var leftOut []string
	for name, property := range f.properties {
		if property == nil || property == "" {
			continue
		}
		if value := scalar(property); value != nil && name != "" {
			values[name] = value
		} else {
			leftOut = append(leftOut, name)
		}
	}
	slices.Sort(leftOut)
	if len(leftOut) > 0 {
		r.warnf("%v has properties that are left out, as they are lists, objects or nameless: %q", f, leftOut)
	}
	return values
}

// scalar keeps as text a number that would lose digits, and returns nil for a list or an object.
func scalar(property any) sngraph.Value {
	switch v := property.(type) {
	case string, bool:
		return v
	case json.Number:
		if n, err := v.Float64(); err == nil && (len(v) < 16 || strings.ContainsAny(string(v), ".eE") || decimal(n) == string(v)) {
			return n
		}
		return string(v)
	}
	return nil
}

func sorted(values map[string]sngraph.Value) []sngraph.Property {
	list := make([]sngraph.Property, 0, len(values))
	for name, value := range values {
		list = append(list, sngraph.Property{Name: name, Value: value})
	}
	slices.SortFunc(list, func(a, b sngraph.Property) int { return cmp.Compare(a.Name, b.Name) })
	return list
}
