// Package cow provides a copy-on-write array, so that a snapshot costs nothing
// and a change costs one chunk.
package cow

import (
	"iter"
	"slices"
)

// ChunkSize is the number of items that are copied together.
const ChunkSize = 64

// Owner marks the chunks that one writer may still change in place. A writer
// freezes its work by taking a new Owner.
type Owner struct{ _ byte } // not empty, so that each has its own address

type chunk[T any] struct {
	owner *Owner
	items [ChunkSize]T
}

// Array is a sparse array whose copies are independent snapshots.
type Array[T any] struct {
	owner  *Owner // of the chunks slice
	chunks []*chunk[T]
	length int
}

// Len returns one more than the highest index written.
func (a *Array[T]) Len() int { return a.length }

// Get returns item i, which is zero if it was never written.
func (a *Array[T]) Get(i int) (item T) {
	if c := a.chunk(i / ChunkSize); c != nil {
		return c.items[i%ChunkSize]
	}
	return item
}

// Peek returns item i without copying it, for reading only, or nil.
func (a *Array[T]) Peek(i int) *T {
	if c := a.chunk(i / ChunkSize); c != nil {
		return &c.items[i%ChunkSize]
	}
	return nil
}

func (a *Array[T]) chunk(index int) *chunk[T] {
	if index < len(a.chunks) {
		return a.chunks[index]
	}
	return nil
}

// Mutable returns item i for changing, growing the array to hold it.
func (a *Array[T]) Mutable(owner *Owner, i int) *T {
	if c := a.chunk(i / ChunkSize); c != nil && c.owner == owner && i < a.length {
		return &c.items[i%ChunkSize]
	}
	return a.acquire(owner, i)
}

func (a *Array[T]) acquire(owner *Owner, i int) *T {
	if a.owner != owner {
		a.owner, a.chunks = owner, slices.Clone(a.chunks)
	}
	for len(a.chunks) <= i/ChunkSize {
		a.chunks = append(a.chunks, nil)
	}
	a.length = max(a.length, i+1)
	slot := &a.chunks[i/ChunkSize]
	switch {
	case *slot == nil:
		*slot = &chunk[T]{owner: owner}
	case (*slot).owner != owner:
		*slot = &chunk[T]{owner: owner, items: (*slot).items}
	}
	return &(*slot).items[i%ChunkSize]
}

// Chunk returns, for reading only, the items that are copied together with item i, or nil.
// Snapshots that share them return the same.
func (a *Array[T]) Chunk(i int) *[ChunkSize]T {
	if c := a.chunk(i / ChunkSize); c != nil {
		return &c.items
	}
	return nil
}

// Changed yields the ranges of indexes, one chunk each, in which a may differ
// from an earlier snapshot.
func (a *Array[T]) Changed(earlier *Array[T]) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		length := max(a.length, earlier.length)
		for from := 0; from < length; from += ChunkSize {
			if a.Chunk(from) != earlier.Chunk(from) && !yield(from, min(from+ChunkSize, length)) {
				return
			}
		}
	}
}
