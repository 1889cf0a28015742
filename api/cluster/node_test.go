package cluster

import (
	"strings"
	"testing"
)

func TestIncompleteOptionsAreRefused(t *testing.T) {
	members := []string{"a", "b", "c"}
	for reason, options := range map[string]Options{
		"the cluster's name":    {},
		"not among the members": {Name: "river", Dir: "data", Members: members},
		"a Duty function":       {Name: "river", Dir: "data", Members: members, Node: "a"},
	} {
		if _, err := New(nil, nil, options); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("New gave %v, want %q", err, reason)
		}
	}
}
