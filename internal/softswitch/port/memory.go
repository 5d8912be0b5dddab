package port

import (
	"bytes"
	"context"
	"fmt"
	"sync"
)

// MemoryQueue is the number of frames that wait for the far end of a Memory.
const MemoryQueue = 4096

// Memory is a port whose far end is Inject, Output and Drain.
type Memory struct {
	input  chan arrival
	output chan []byte
	closed chan struct{}
	once   sync.Once
}

type arrival struct {
	frame   []byte
	handled chan struct{}
}

// NewMemory returns a port with nothing queued.
func NewMemory() *Memory {
	return &Memory{input: make(chan arrival), output: make(chan []byte, MemoryQueue), closed: make(chan struct{})}
}

// Inject sends a frame from the far end, and returns once it is handled. A switch
// has then processed it completely: all that it causes is queued on the other
// ports, so an empty Drain proves that nothing came out.
func (m *Memory) Inject(ctx context.Context, frame []byte) error {
	a := arrival{frame: bytes.Clone(frame), handled: make(chan struct{})}
	select {
	case m.input <- a:
		<-a.handled
		return nil
	case <-m.closed:
		return ErrClosed
	case <-ctx.Done():
		return fmt.Errorf("no switch took the frame: %w", context.Cause(ctx))
	}
}

// Output yields the frames that the switch sends.
func (m *Memory) Output() <-chan []byte { return m.output }

// Drain takes all the frames that wait in Output.
func (m *Memory) Drain() [][]byte {
	var frames [][]byte
	for {
		select {
		case frame := <-m.output:
			frames = append(frames, frame)
		default:
			return frames
		}
	}
}

// Serve implements Port.
func (m *Memory) Serve(ctx context.Context, handle func(frame []byte)) error {
	for {
		select {
		case a := <-m.input:
			handle(a.frame)
			close(a.handled)
		case <-m.closed:
			return ErrClosed
		case <-ctx.Done():
			return nil
		}
	}
}

// Send implements Port.
func (m *Memory) Send(frame []byte) error {
	if !m.Status().Up {
		return ErrClosed
	}
	select {
	case m.output <- bytes.Clone(frame):
		return nil
	default:
		return ErrFull
	}
}

// Queued returns the number of frames that the far end has not taken.
func (m *Memory) Queued() int { return len(m.output) }

// Status implements Port. The link is up until the port is closed.
func (m *Memory) Status() Status {
	select {
	case <-m.closed:
		return Status{}
	default:
		return Status{Up: true}
	}
}

// Close implements Port.
func (m *Memory) Close() error {
	m.once.Do(func() { close(m.closed) })
	return nil
}
