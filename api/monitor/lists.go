package monitor

import "slices"

// kept returns a copy with only some items.
func kept[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

func all[T any](items []T, holds func(T) bool) bool {
	for _, item := range items {
		if !holds(item) {
			return false
		}
	}
	return true
}

func overlap(a, b []string) bool {
	members := make(map[string]bool, len(a))
	for _, item := range a {
		members[item] = true
	}
	return slices.ContainsFunc(b, func(item string) bool { return members[item] })
}
