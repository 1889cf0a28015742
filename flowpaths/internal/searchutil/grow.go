package searchutil

// Grow makes room for more items. It grows a slice straight to an expected size,
// or else doubles it, instead of by many copies.
func Grow[S ~[]T, T any](items S, more, expected int) S {
	if len(items)+more <= cap(items) {
		return items
	} else if len(items)+more > expected {
		expected = 2*len(items) + more
	}
	return append(make(S, 0, expected), items...)
}
