// Package port connects a software switch to the world: to a Linux interface, or
// to code in the same process.
package port

import (
	"context"
	"errors"
)

// Port is one end of a link that carries whole frames. Its methods may be called
// at the same time, but for one Serve at once.
type Port interface {
	// Serve calls handle for each frame that arrives, one at a time, and returns
	// nil once ctx ends. The frame is valid only during the call. A port never
	// receives what it sent.
	Serve(ctx context.Context, handle func(frame []byte)) error
	// Send sends a frame without waiting, and does not keep it. An error means
	// that this frame is lost; the port goes on working.
	Send(frame []byte) error
	// Queued returns the number of sent frames that are known to be waiting.
	Queued() int
	// Status returns the state of the link.
	Status() Status
	// Close frees the port, and makes Serve return ErrClosed.
	Close() error
}

// Status is the state of a link.
type Status struct {
	Up bool
	// Missed counts the frames that arrived and could not be handed to Serve.
	Missed uint64
}

var (
	// ErrFull is the error of a Send that would have had to wait.
	ErrFull = errors.New("the port's queue is full")
	// ErrClosed is the error of a port that is closed.
	ErrClosed = errors.New("the port is closed")
)
