// Package suggest finds the known name that a misspelt one was meant to be.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known name with the fewest edits from name, ignoring
// case, or "" if none resembles it.
func Nearest(name string, known []string) string {
	name = strings.ToLower(name)
	nearest, fewest := "", len(name)/2+2
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		edits := levenshtein.ComputeDistance(name, lower)
		if len(name) > 2 && strings.HasPrefix(lower, name) {
			edits = min(edits, 2) // "level" for "level_max_cm"
		}
		if edits < fewest && edits < max(len(name), len(lower)) {
			nearest, fewest = candidate, edits
		}
	}
	return nearest
}

// Hint returns ` (did you mean "x"?)` to end a message with, or "".
func Hint(name string, known []string) string {
	if nearest := Nearest(name, known); nearest != "" {
		return fmt.Sprintf(" (did you mean %q?)", nearest)
	}
	return ""
}
