// Package client is a P4Runtime client for one role of one device.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

const defaultQueue = 4096

// ErrClosed is the cause of a stream that Close or the server ended in good order.
var ErrClosed = errors.New("the P4Runtime stream is closed")

// Config says whom a client speaks for.
type Config struct {
	DeviceID uint64
	// Role is empty for the default role.
	Role       string
	ElectionID p4rt.ElectionID
	// Queue is how many stream messages may wait for Messages; later ones are
	// dropped and counted. The default is 4096.
	Queue int
}

// Client is a controller's session with a device. Its methods may be called at
// the same time. It does not reconnect: once Lost, make another.
type Client struct {
	config  Config
	service p4v1.P4RuntimeClient
	stream  p4v1.P4Runtime_StreamChannelClient
	cancel  context.CancelCauseFunc

	// sending covers stream.Send.
	sending  sync.Mutex
	messages chan *p4v1.StreamMessageResponse
	dropped  atomic.Uint64
	primary  atomic.Bool

	// notices holds a token once the server has said where the client stands.
	notices chan struct{}
	// syncing lets one Sync run at a time.
	syncing sync.Mutex

	// Each of these is closed once, by receive.
	won, lost, ended chan struct{}
	// err is set before ended is closed.
	err error
}

// Connect opens a stream, bids, and returns at the server's answer, as primary
// or not. The context covers only this call; the stream lasts until Close.
func Connect(ctx context.Context, conn grpc.ClientConnInterface, config Config) (*Client, error) {
	streamCtx, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
	defer stop()
	c := &Client{
		config: config, service: p4v1.NewP4RuntimeClient(conn), cancel: cancel,
		messages: make(chan *p4v1.StreamMessageResponse, cmp.Or(config.Queue, defaultQueue)),
		notices:  make(chan struct{}, 1),
		won:      make(chan struct{}), lost: make(chan struct{}), ended: make(chan struct{}),
	}
	var err error
	if c.stream, err = c.service.StreamChannel(streamCtx, largeMessages); err != nil {
		cancel(err)
		return nil, err
	}
	go c.receive(streamCtx)
	if err := c.Sync(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Sync bids again and waits for the answer. A server that handles a stream in
// order, as the software switch does, has by then processed every packet-out
// sent before, and all that it had queued for this client is in Messages.
func (c *Client) Sync(ctx context.Context) error {
	c.syncing.Lock()
	defer c.syncing.Unlock()
	select {
	case <-c.notices:
	default:
	}
	bid := &p4v1.MasterArbitrationUpdate{DeviceId: c.config.DeviceID, ElectionId: c.config.ElectionID.Proto()}
	if c.config.Role != "" {
		bid.Role = &p4v1.Role{Name: c.config.Role}
	}
	if err := c.send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: bid}}); err != nil {
		return err
	}
	return c.await(ctx, c.notices, "the answer to a bid")
}

func (c *Client) await(ctx context.Context, event <-chan struct{}, what string) error {
	select {
	case <-event:
		return nil
	case <-c.ended:
		return c.err
	case <-ctx.Done():
		return fmt.Errorf("waiting for %s: %w", what, context.Cause(ctx))
	}
}

var largeMessages = grpc.MaxCallRecvMsgSize(p4rt.MaxMessageSize)

// receive never waits for the caller, so that a lost election is seen at once.
func (c *Client) receive(ctx context.Context) {
	win := sync.OnceFunc(func() { close(c.won) })
	lose := sync.OnceFunc(func() { close(c.lost) })
	for {
		message, err := c.stream.Recv()
		if err != nil {
			if errors.Is(err, io.EOF) {
				err = ErrClosed
			}
			c.cancel(err)
			c.err = context.Cause(ctx)
			c.primary.Store(false)
			close(c.ended)
			close(c.messages)
			lose()
			return
		}
		if notice := message.GetArbitration(); notice != nil {
			primary := codes.Code(notice.GetStatus().GetCode()) == codes.OK
			if was := c.primary.Swap(primary); primary {
				win()
			} else if was {
				lose()
			}
			select {
			case c.notices <- struct{}{}:
			default:
			}
			continue
		}
		select {
		case c.messages <- message:
		default:
			c.dropped.Add(1)
		}
	}
}

func (c *Client) send(request *p4v1.StreamMessageRequest) error {
	c.sending.Lock()
	err := c.stream.Send(request)
	c.sending.Unlock()
	if errors.Is(err, io.EOF) {
		// gRPC gives the cause to the receiver alone.
		<-c.ended
		return c.err
	}
	return err
}

// Close ends the stream, and with it the bid.
func (c *Client) Close() {
	c.cancel(ErrClosed)
	<-c.ended
}

// Primary reports whether the server last said that this client is primary.
func (c *Client) Primary() bool { return c.primary.Load() }

// AwaitPrimary waits until the client has become primary.
func (c *Client) AwaitPrimary(ctx context.Context) error {
	return c.await(ctx, c.won, "the election")
}

// Lost is closed once the client has been primary and is no longer, or its
// stream has ended.
func (c *Client) Lost() <-chan struct{} { return c.lost }

// Err returns why the stream ended, or nil while it lasts.
func (c *Client) Err() error {
	select {
	case <-c.ended:
		return c.err
	default:
		return nil
	}
}

// Messages yields the stream's messages other than arbitration. It is closed
// when the stream ends.
func (c *Client) Messages() <-chan *p4v1.StreamMessageResponse { return c.messages }

// Receive returns the next of Messages.
func (c *Client) Receive(ctx context.Context) (*p4v1.StreamMessageResponse, error) {
	select {
	case message, ok := <-c.messages:
		if !ok {
			return nil, c.err
		}
		return message, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for a stream message: %w", context.Cause(ctx))
	}
}

// Dropped returns the number of messages that found the queue full.
func (c *Client) Dropped() uint64 { return c.dropped.Load() }

// PacketOut sends a packet. A refusal comes later, as a stream error.
func (c *Client) PacketOut(packet *p4v1.PacketOut) error {
	return c.send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Packet{Packet: packet}})
}

// AckDigest acknowledges a list of digests.
func (c *Client) AckDigest(list *p4v1.DigestList) error {
	ack := &p4v1.DigestListAck{DigestId: list.GetDigestId(), ListId: list.GetListId()}
	return c.send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_DigestAck{DigestAck: ack}})
}
