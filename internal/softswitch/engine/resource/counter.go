// Package resource holds the state that packets change and that outlives them:
// counters, meters and registers.
package resource

import (
	"errors"
	"sync/atomic"
)

// The kinds of error that control methods wrap.
var (
	ErrExists   = errors.New("already exists")
	ErrNotFound = errors.New("not found")
	ErrInUse    = errors.New("still in use")
	ErrRange    = errors.New("out of range")
	ErrInvalid  = errors.New("invalid")
)

// Array is a fixed number of counters or meters.
type Array[T any] struct{ cells []T }

// NewArray returns an array of zero values.
func NewArray[T any](size int) *Array[T] { return &Array[T]{cells: make([]T, size)} }

// Size returns the number of elements.
func (a *Array[T]) Size() int { return len(a.cells) }

// At returns an element, or nil if the index is out of range.
func (a *Array[T]) At(index int) *T {
	if index < 0 || index >= len(a.cells) {
		return nil
	}
	return &a.cells[index]
}

// Count is the value of a counter.
type Count struct{ Packets, Bytes uint64 }

// Counter counts packets and their bytes.
type Counter struct{ packets, bytes atomic.Uint64 }

// Add counts a packet of that length.
func (c *Counter) Add(length int) {
	c.packets.Add(1)
	c.bytes.Add(uint64(length))
}

// Read returns the count.
func (c *Counter) Read() Count { return Count{Packets: c.packets.Load(), Bytes: c.bytes.Load()} }

// Write sets the count.
func (c *Counter) Write(count Count) {
	c.packets.Store(count.Packets)
	c.bytes.Store(count.Bytes)
}

// Inherit takes over old's count.
func (c *Counter) Inherit(old *Counter) {
	// Writing zeros would make the system back pages that were never used.
	if count := old.Read(); count != c.Read() {
		c.Write(count)
	}
}
