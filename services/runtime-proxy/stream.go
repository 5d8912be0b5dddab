package runtimeproxy

import (
	"context"
	"fmt"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/bus"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/store"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/services/runtime-proxy/internal/owner"
)

// controller is one stream of a tenant's controller.
type controller struct {
	// name is unique in the fleet.
	name    string
	front   *front
	replica *replica
	ctx     context.Context
	end     context.CancelCauseFunc
	outbox  *p4rt.Outbox

	// These are set at the first bid, before others can find the controller.
	first *p4v1.MasterArbitrationUpdate
	uid   string
	seat  store.Seat
	// gone is closed once the controller's bid is withdrawn.
	gone chan struct{}

	// turn covers seen, and keeps a bid and its withdrawal apart.
	turn sync.Mutex
	// seen is the election that the controller was last told of.
	seen p4rt.Election
}

func (f *front) StreamChannel(stream p4v1.P4Runtime_StreamChannelServer) error {
	r, err := f.replica()
	if err != nil {
		return err
	}
	c := &controller{
		name:  fmt.Sprintf("%s-%d", r.session.Replica, r.streams.Add(1)),
		front: f, replica: r, outbox: p4rt.NewOutbox(), gone: make(chan struct{}),
	}
	c.ctx, c.end = context.WithCancelCause(stream.Context())
	defer c.end(nil)
	defer context.AfterFunc(r.ctx, func() { c.end(owner.ErrAway) })()
	// Recv ends when this handler returns, and with it the goroutine.
	go func() { c.end(c.listen(stream)) }()
	return c.outbox.Serve(c.ctx, stream.Send)
}

// listen handles a stream's messages in order.
func (c *controller) listen(stream p4v1.P4Runtime_StreamChannelServer) error {
	for {
		request, err := stream.Recv()
		if err != nil {
			return err
		}
		if bid := request.GetArbitration(); bid != nil {
			if err := c.bid(bid); err != nil {
				return err
			}
		} else if err := c.pass(request); err != nil {
			c.outbox.Offer(p4rt.StreamError(request, err))
		}
	}
}

// pass hands a packet-out or a digest ack to the owner.
func (c *controller) pass(request *p4v1.StreamMessageRequest) error {
	if err := p4rt.CheckStreamMessage(request); err != nil {
		return err
	}
	election, _ := c.front.arbitration.Now().Election(c.seat)
	if primary, _ := election.Primary(); primary != c.name {
		return p4rt.ErrNotPrimary
	}
	s := c.front.Fleet.Now().SwitchByUID(c.uid)
	if request.GetPacket() != nil {
		if err := c.front.permit(c.ctx, "PacketOut", subletv1.Verb_VERB_PACKET_OUT, s); err != nil {
			return err
		}
	}
	b, err := c.front.route(s)
	if err != nil {
		return err
	}
	b.FromController(c.uid, c.name, request)
	return nil
}

// ToPrimaries implements owner.Controllers.
func (r *replica) ToPrimaries(uid string, message *p4v1.StreamMessageResponse) {
	for primary := range r.arbitration.Now().Primaries(uid) {
		r.ToController(primary, message)
	}
}

// ToController implements owner.Controllers. It skips NATS for a stream of this replica.
func (r *replica) ToController(name string, message *p4v1.StreamMessageResponse) {
	if c := registered(r, r.controllers, name); c != nil {
		c.offer(message)
	} else if err := bus.ToController(name).Publish(r.Bus, "", message); err != nil {
		r.Log.Debug("dropped a stream message", "controller", name, "error", err)
	}
}

func (c *controller) offer(message *p4v1.StreamMessageResponse) {
	if !c.outbox.Offer(message) {
		c.replica.Log.Debug("dropped a message for a controller that does not read", "controller", c.name)
	}
}
