package topic

import "testing"

func joined(levels []string, depth int) (all []string) {
	all = levels
	if depth > 1 {
		all = append([]string{}, levels...)
		for _, rest := range joined(levels, depth-1) {
			for _, level := range levels {
				all = append(all, level+"/"+rest)
			}
		}
	}
	return all
}

func TestCoveringAgainstEveryTopic(t *testing.T) {
	topics := joined([]string{"a", "ab", "b", "$s", ""}, 3)
	var patterns []Pattern
	for _, text := range joined([]string{"a", "ab", "$s", "+", "#", "a{sensor}", "{variable}b"}, 2) {
		if p, err := Parse(text); err == nil {
			patterns = append(patterns, p)
		}
	}
	for _, p := range patterns {
		if !p.Filter().Covers(p) {
			t.Errorf("%s does not cover %s", p.Filter(), p)
		}
		for _, q := range patterns {
			for _, topic := range topics {
				_, _, inP := p.Match(topic)
				if _, _, inQ := q.Match(topic); p.Covers(q) && inQ && !inP {
					t.Errorf("%s covers %s, but not %s", p, q, topic)
				}
			}
		}
	}
}
