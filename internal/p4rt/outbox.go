package p4rt

import (
	"context"
	"errors"
	"io"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

const (
	// An Outbox takes messages that may be lost up to these bounds.
	outboxMessages = 4096
	outboxBytes    = 16 << 20
	// outboxReserve is further room for messages that may not be lost.
	outboxReserve = 256
)

// ErrStreamStuck ends a stream whose Outbox cannot even take a notice.
var ErrStreamStuck = status.Error(codes.ResourceExhausted, "the controller does not read its stream")

// Outbox is the bounded queue of what a server sends on one stream. Adding to it
// never waits, so that may be done under a lock. Messages keep their order.
type Outbox struct {
	queue chan queued
	// mu covers bytes, and makes a look at the queue's length and an addition one step.
	mu    sync.Mutex
	bytes int
}

type queued struct {
	message *p4v1.StreamMessageResponse
	size    int
}

// NewOutbox returns an empty Outbox.
func NewOutbox() *Outbox { return &Outbox{queue: make(chan queued, outboxMessages+outboxReserve)} }

// Offer queues a message that may be lost, and reports whether there was room.
func (o *Outbox) Offer(message *p4v1.StreamMessageResponse) bool {
	size := proto.Size(message)
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.queue) >= outboxMessages || o.bytes+size > outboxBytes {
		return false
	}
	o.bytes += size
	o.queue <- queued{message, size}
	return true
}

// Notify queues an arbitration notice, which may not be lost. After
// ErrStreamStuck, the caller must end the stream.
func (o *Outbox) Notify(notice *p4v1.StreamMessageResponse) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.queue) == cap(o.queue) {
		return ErrStreamStuck
	}
	o.queue <- queued{message: notice}
	return nil
}

// Serve sends messages until ctx ends, and then those that are still queued. It
// returns the stream's status: an error of send, or the cause of ctx's end, where
// io.EOF, a client's orderly close, counts as nil.
func (o *Outbox) Serve(ctx context.Context, send func(*p4v1.StreamMessageResponse) error) error {
	for ctx.Err() == nil {
		select {
		case q := <-o.queue:
			o.mu.Lock()
			o.bytes -= q.size
			o.mu.Unlock()
			if err := send(q.message); err != nil {
				return err
			}
		case <-ctx.Done():
		}
	}
	for range len(o.queue) {
		if err := send((<-o.queue).message); err != nil {
			return err
		}
	}
	if err := context.Cause(ctx); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}
