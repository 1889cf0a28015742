package geo

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// stated reports whether [Write] wrote the file, so that nothing is to be inferred.
func (d document) stated() bool {
	return (len(d.features) == 0 && d.variables != nil) ||
		slices.ContainsFunc(d.features, func(f *feature) bool { return f.properties[kindProperty] != nil })
}

func (r *reader) readStated(d document) (n Network, err error) {
	numbers := map[string]int{}
	var links []*feature
	for _, f := range d.features {
		kind := f.take(kindProperty)
		switch {
		case kind == "":
			return Network{}, fmt.Errorf("%v needs the property %s, Segment or flowsTo, as the rest of this exported network has", f, kindProperty)
		case kind == sngraph.FlowsTo:
			links = append(links, f)
			continue
		case f.id == "":
			return Network{}, fmt.Errorf("%v has no id", f)
		case numbers[f.id] > 0:
			return Network{}, fmt.Errorf("%v has the same id as feature %d", f, numbers[f.id])
		}
		numbers[f.id] = f.number
		for _, name := range d.variables {
			delete(f.properties, escape(name, kindProperty))
		}
		values := r.statedValues(f)
		if f.isLine() {
			values[GeometryAttribute] = encodeLine(f.parts)
		} else if f.isPoint() {
			values["lon"], values["lat"] = f.parts[0][0].Lon(), f.parts[0][0].Lat()
		}
		n.Segments = append(n.Segments, sngraph.ObjectRow{ID: f.id, Label: kind, During: allen.Always(), Attributes: sorted(values)})
	}
	stated := map[[3]string]int{}
	for _, f := range links {
		key := [3]string{f.take("from"), f.take("to"), f.take("link_id")}
		for _, id := range key[:2] {
			if numbers[id] == 0 {
				return Network{}, fmt.Errorf("%v links %q to %q, but there is no segment %q", f, key[0], key[1], id)
			}
		}
		if stated[key] > 0 {
			return Network{}, fmt.Errorf("%v is the same link as feature %d", f, stated[key])
		}
		stated[key] = f.number
		n.Links = append(n.Links, sngraph.EdgeRow{
			From: key[0], To: key[1], ID: key[2], Type: sngraph.FlowsTo, During: allen.Always(), FitStart: true, FitEnd: true,
			Properties: sorted(r.statedValues(f)),
		})
	}
	return n, nil
}

// take removes one of the format's own properties and returns it.
func (f *feature) take(name string) string {
	defer delete(f.properties, name)
	return text(f.properties[name])
}

// statedValues differs from values in that empty text is a Value like any other.
func (r *reader) statedValues(f *feature) map[string]sngraph.Value {
	values := map[string]sngraph.Value{}
	for name, property := range f.properties {
		if value := scalar(property); value != nil && name != "" {
			values[cmp.Or(strings.TrimSuffix(name, escapeSuffix), name)] = value
		} else if property != nil {
			r.warnf("%v has a property that is left out, as it is a list, an object or nameless: %q", f, name)
		}
	}
	return values
}
