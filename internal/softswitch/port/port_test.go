package port_test

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/sublet-p4/sublet/internal/softswitch/port"
)

const patience = 20 * time.Second

// link is a port with a way to send to it and to see what it sends.
type link struct {
	port   port.Port
	inject func(frame []byte)
	output <-chan []byte
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// frame returns a frame for an address that no interface has.
func frame(afterAddresses ...byte) []byte {
	return append([]byte{2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2}, afterAddresses...)
}

func numbered(n byte) []byte { return frame(0x88, 0xb5, n) }

// serve serves a port until the test ends or stop is called, which returns Serve's error.
func serve(t *testing.T, p port.Port, handle func([]byte)) (stop func() error) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- p.Serve(ctx, handle) }()
	stop = sync.OnceValue(func() error {
		cancel()
		return <-done
	})
	t.Cleanup(func() { _ = stop() })
	return stop
}

func collect(t *testing.T, p port.Port) (frames <-chan []byte, stop func() error) {
	received := make(chan []byte, 1024)
	return received, serve(t, p, func(frame []byte) { received <- bytes.Clone(frame) })
}

func next(t *testing.T, frames <-chan []byte) []byte {
	t.Helper()
	select {
	case got := <-frames:
		return got
	case <-time.After(patience):
		t.Fatal("no frame came")
		return nil
	}
}

func expect(t *testing.T, frames <-chan []byte, want []byte) {
	t.Helper()
	if got := next(t, frames); !bytes.Equal(got, want) {
		t.Fatalf("got %x, want %x", got, want)
	}
}

// testContract checks what the switch relies on in every kind of port.
func testContract(t *testing.T, open func(*testing.T) link) {
	t.Run("frames pass whole and in order", func(t *testing.T) {
		l := open(t)
		received, _ := collect(t, l.port)
		frames := [][]byte{
			numbered(1),
			append(numbered(2), make([]byte, 1499)...),
			frame(0x81, 0x00, 0xa0, 0x07, 0x88, 0xb5, 3, 0, 0, 0),
			frame(0x81, 0x00, 0x00, 0x00, 0x88, 0xb5, 4, 0, 0, 0),
			frame(0x88, 0xa8, 0x00, 0x09, 0x81, 0x00, 0x00, 0x07, 0x88, 0xb5, 5, 0, 0, 0),
		}
		for _, f := range frames {
			l.inject(f)
			expect(t, received, f)
		}
		for _, f := range frames {
			must(t, l.port.Send(f))
			expect(t, l.output, f)
		}
	})
	t.Run("a port does not receive what it sends", func(t *testing.T) {
		l := open(t)
		received, _ := collect(t, l.port)
		must(t, l.port.Send(numbered(1)))
		expect(t, l.output, numbered(1))
		l.inject(numbered(2))
		expect(t, received, numbered(2))
	})
	t.Run("a port can be served again", func(t *testing.T) {
		l := open(t)
		for n := range byte(2) {
			received, stop := collect(t, l.port)
			l.inject(numbered(n))
			expect(t, received, numbered(n))
			must(t, stop())
		}
	})
	t.Run("a closed port is down", func(t *testing.T) {
		p := open(t).port
		if !p.Status().Up {
			t.Error("the open port is down")
		}
		served := make(chan error)
		go func() { served <- p.Serve(t.Context(), func([]byte) {}) }()
		must(t, p.Close())
		if serveErr, sendErr := <-served, p.Send(numbered(1)); !errors.Is(serveErr, port.ErrClosed) || !errors.Is(sendErr, port.ErrClosed) || p.Status().Up {
			t.Errorf("Serve gives %v, Send %v, and Status %+v", serveErr, sendErr, p.Status())
		}
	})
}

func TestMemoryKeepsTheContract(t *testing.T) {
	testContract(t, func(t *testing.T) link {
		m := port.NewMemory()
		return link{port: m, output: m.Output(), inject: func(frame []byte) { must(t, m.Inject(t.Context(), frame)) }}
	})
}

func TestAFullMemoryRefusesWithoutWaiting(t *testing.T) {
	m := port.NewMemory()
	for range port.MemoryQueue {
		must(t, m.Send(numbered(1)))
	}
	if err := m.Send(numbered(2)); !errors.Is(err, port.ErrFull) || m.Queued() != port.MemoryQueue {
		t.Errorf("got %v with %d queued", err, m.Queued())
	}
	if taken := len(m.Drain()); taken != port.MemoryQueue || m.Queued() != 0 {
		t.Errorf("drained %d and left %d", taken, m.Queued())
	}
}
