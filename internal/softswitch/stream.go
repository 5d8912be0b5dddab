package softswitch

import (
	"context"
	"slices"
	"strconv"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// role is the arbitration of one role.
type role struct {
	name        string
	election    p4rt.Election
	controllers map[string]*controller
}

// controller is one stream.
type controller struct {
	ctx    context.Context
	end    context.CancelCauseFunc
	outbox *p4rt.Outbox

	// These are set at the first bid, under the switch's control.
	name  string
	role  *role
	first *p4v1.MasterArbitrationUpdate
}

// StreamChannel implements P4Runtime.
func (s *Switch) StreamChannel(stream p4v1.P4Runtime_StreamChannelServer) error {
	c := &controller{outbox: p4rt.NewOutbox()}
	c.ctx, c.end = context.WithCancelCause(stream.Context())
	defer context.AfterFunc(s.life, func() { c.end(errStopped) })()
	// The bid ends with the stream, also while a Send is stuck.
	context.AfterFunc(c.ctx, func() { s.withdraw(c) })
	defer s.withdraw(c)
	defer c.end(nil)
	go func() { c.end(s.listen(c, stream)) }()
	return c.outbox.Serve(c.ctx, stream.Send)
}

// listen handles a stream's messages in order, each to its end.
func (s *Switch) listen(c *controller, stream p4v1.P4Runtime_StreamChannelServer) error {
	for {
		request, err := stream.Recv()
		if err != nil {
			return err
		}
		if bid := request.GetArbitration(); bid != nil {
			if err := s.bid(c, bid); err != nil {
				return err
			}
		} else if err := s.handle(c, request); err != nil {
			s.counts.drop(dropRefusedMessage)
			s.offer(c, p4rt.StreamError(request, err))
		}
	}
}

func (s *Switch) handle(c *controller, request *p4v1.StreamMessageRequest) error {
	if err := p4rt.CheckStreamMessage(request); err != nil {
		return err
	}
	switch {
	case !slices.Contains(*s.primaries.Load(), c):
		return p4rt.ErrNotPrimary
	case request.GetPacket() != nil:
		return s.packetOut(request.GetPacket())
	default:
		return s.acknowledge(request.GetDigestAck())
	}
}

// bid holds control, so a new primary hears of it only after the old one's last write.
func (s *Switch) bid(c *controller, bid *p4v1.MasterArbitrationUpdate) error {
	s.control.Lock()
	defer s.control.Unlock()
	if err := context.Cause(c.ctx); err != nil {
		return err
	}
	if c.first == nil && bid.GetDeviceId() != s.config.DeviceID {
		return p4rt.UnknownDevice(bid.GetDeviceId())
	}
	if err := p4rt.CheckBid(c.first, bid); err != nil {
		return err
	}
	if c.first == nil {
		if err := s.join(c, bid); err != nil {
			return err
		}
	}
	election, err := c.role.election.Place(c.name, bid.GetElectionId())
	if err != nil {
		return err
	}
	s.announce(c.role, election)
	return nil
}

func (s *Switch) join(c *controller, first *p4v1.MasterArbitrationUpdate) error {
	name := first.GetRole().GetName()
	if s.roles[name] == nil {
		if err := p4rt.CheckNewRole(name, len(s.roles)); err != nil {
			return err
		}
		s.roles[name] = &role{name: name, controllers: map[string]*controller{}}
	}
	s.streams++
	c.name, c.role, c.first = strconv.FormatUint(s.streams, 10), s.roles[name], first
	c.role.controllers[c.name] = c
	return nil
}

// withdraw may be called more than once.
func (s *Switch) withdraw(c *controller) {
	s.control.Lock()
	defer s.control.Unlock()
	if c.role != nil {
		delete(c.role.controllers, c.name)
		s.announce(c.role, c.role.election.Withdraw(c.name))
	}
}

// announce makes an election the role's, and tells those whom it concerns.
func (s *Switch) announce(r *role, election p4rt.Election) {
	audience := p4rt.Audience(r.election, election)
	r.election = election
	var primaries []*controller
	for _, other := range s.roles {
		if name, ok := other.election.Primary(); ok {
			primaries = append(primaries, other.controllers[name])
		}
	}
	s.primaries.Store(&primaries)
	for _, name := range audience {
		c := r.controllers[name]
		if err := c.outbox.Notify(election.Notice(s.config.DeviceID, r.name, name)); err != nil {
			c.end(err)
		}
	}
}

// notify offers a message to each role's primary, and reports whether any took it.
func (s *Switch) notify(message *p4v1.StreamMessageResponse) (taken bool) {
	primaries := *s.primaries.Load()
	if len(primaries) == 0 {
		s.counts.drop(dropNoPrimary)
	}
	for _, c := range primaries {
		taken = s.offer(c, message) || taken
	}
	return taken
}

// offer queues a message that may be lost, and never waits.
func (s *Switch) offer(c *controller, message *p4v1.StreamMessageResponse) bool {
	taken := c.outbox.Offer(message)
	if !taken {
		s.counts.drop(dropSlowController)
	}
	return taken
}

// authorize makes the first checks of a Write or a push. The caller holds control.
func (s *Switch) authorize(request interface {
	GetDeviceId() uint64
	GetRole() string
	GetElectionId() *p4v1.Uint128
}) error {
	if request.GetDeviceId() != s.config.DeviceID {
		return p4rt.UnknownDevice(request.GetDeviceId())
	}
	var election p4rt.Election
	if r := s.roles[request.GetRole()]; r != nil {
		election = r.election
	}
	return election.Authorize(request.GetRole(), request.GetElectionId())
}
