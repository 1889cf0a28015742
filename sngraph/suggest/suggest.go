// Package suggest finds the known name that a misspelt one was meant to be.
package suggest

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// longest bounds the names that are compared, since that costs the product of their lengths.
const longest = 256

// Nearest returns the known name with the fewest edits from name, ignoring
// case, or "" if none resembles it. Names of over 256 bytes resemble nothing.
func Nearest(name string, known []string) string {
	if len(name) > longest {
		return ""
	}
	name = strings.ToLower(name)
	length := utf8.RuneCountInString(name)
	nearest, fewest := "", len(name)/2+2
	for _, candidate := range known {
		if len(candidate) > longest {
			continue
		}
		lower := strings.ToLower(candidate)
		gap := utf8.RuneCountInString(lower) - length
		edits := max(gap, -gap) // at least
		if edits < fewest {
			edits = levenshtein.ComputeDistance(name, lower)
		}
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
