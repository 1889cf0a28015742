package config

import (
	"slices"

	"go.yaml.in/yaml/v4"
)

// resolveAliases replaces each alias with what it names, and each << with the settings
// that it brings in, so that no later reader meets either. The YAML library does this
// only on the way to Go values, which have neither lines nor the text as written.
func (d *decoder) resolveAliases(document *yaml.Node) error {
	const spare, growth = 100_000, 32
	r := resolver{decoder: d, sizes: map[*yaml.Node]int{}, limit: spare + growth*writtenSize(document)}
	return r.resolve(document)
}

// resolver measures a document as if its aliases were written out, without doing so.
type resolver struct {
	*decoder
	sizes map[*yaml.Node]int // of the anchors that are complete
	size  int                // so far
	limit int
}

func ownSize(node *yaml.Node) int { return 1 + len(node.Value)/64 }

func writtenSize(node *yaml.Node) int {
	size := ownSize(node)
	for _, child := range node.Content {
		size += writtenSize(child)
	}
	return size
}

func (r *resolver) resolve(node *yaml.Node) (err error) {
	before := r.size
	r.size += ownSize(node)
	for i, child := range node.Content {
		if child.Kind == yaml.AliasNode {
			node.Content[i], err = child.Alias, r.follow(child)
		} else {
			err = r.resolve(child)
		}
		if err != nil {
			return err
		}
	}
	if node.Anchor != "" {
		r.sizes[node] = r.size - before
	}
	if node.Kind == yaml.MappingNode {
		return r.merge(node)
	}
	return nil
}

func (r *resolver) follow(alias *yaml.Node) error {
	size, complete := r.sizes[alias.Alias]
	if !complete {
		return r.errorAt(alias.Line, "the anchor &%s contains itself", alias.Value)
	}
	r.size += size
	if r.size > r.limit {
		return r.errorAt(alias.Line, "with *%s, the aliases repeat far more than the file holds", alias.Value)
	}
	return nil
}

// merge lets a mapping's own keys win, then those of a later <<, then the earlier of a list.
func (r *resolver) merge(mapping *yaml.Node) error {
	var own, sources []*yaml.Node
	for pair := range slices.Chunk(mapping.Content, 2) {
		switch key, value := pair[0], pair[1]; {
		case key.Tag != "!!merge":
			own = append(own, key, value)
		case value.Kind == yaml.SequenceNode:
			for _, source := range slices.Backward(value.Content) {
				sources = append(sources, source)
			}
		default:
			sources = append(sources, value)
		}
	}
	if len(own) == len(mapping.Content) {
		return nil
	}
	taken := map[string]*yaml.Node{} // the mapping that each key comes from
	for pair := range slices.Chunk(own, 2) {
		taken[pair[0].Value] = mapping
	}
	var merged []*yaml.Node
	done := map[*yaml.Node]bool{}
	for _, source := range slices.Backward(sources) {
		if source.Tag == "!!null" || done[source] {
			continue
		}
		if source.Kind != yaml.MappingNode {
			return r.errorAt(source.Line, "<< takes settings of the form key: value, or a list of such")
		}
		done[source] = true
		for pair := range slices.Chunk(source.Content, 2) {
			// A key that one source has twice is kept twice, to be reported.
			if from := taken[pair[0].Value]; from == nil || from == source {
				taken[pair[0].Value] = source
				merged = append(merged, pair...)
			}
		}
	}
	mapping.Content = append(merged, own...)
	return nil
}
