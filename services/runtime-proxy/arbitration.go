package runtimeproxy

import (
	"context"
	"errors"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/bus"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/services/runtime-proxy/internal/owner"
)

// Bids live in etcd, so that controllers on different replicas see one election.

// bid places a controller's first or later bid, and answers it.
func (c *controller) bid(bid *p4v1.MasterArbitrationUpdate) error {
	if c.first == nil {
		if err := c.join(bid); err != nil {
			return err
		}
	} else if err := p4rt.CheckBid(c.first, bid); err != nil {
		return err
	}
	c.turn.Lock()
	defer c.turn.Unlock()
	for c.ctx.Err() == nil {
		seen, outdated := c.front.arbitration.Next()
		err := c.place(seen, bid)
		if !errors.Is(err, store.ErrConflict) {
			return err
		}
		select {
		case <-outdated:
		case <-c.ctx.Done():
		}
	}
	return context.Cause(c.ctx)
}

func (c *controller) place(seen *store.Arbitration, bid *p4v1.MasterArbitrationUpdate) error {
	election, known := seen.Election(c.seat)
	if !known {
		if err := p4rt.CheckNewRole(bid.GetRole().GetName(), seen.Roles(c.uid)); err != nil {
			return err
		}
	}
	next, err := election.Place(c.name, bid.GetElectionId())
	if err != nil {
		return err
	}
	// The commit outlasts the stream, so that the withdrawal comes after it.
	revision, err := c.replica.session.PlaceBid(c.replica.ctx, seen, c.seat, next, c.name)
	if errors.Is(err, store.ErrConflict) {
		return err
	}
	if err == nil {
		_, err = c.front.arbitration.Await(c.ctx, revision)
	}
	if err != nil {
		return owner.ErrAway
	}
	c.catchUp()
	return nil
}

// join binds the stream to its switch and role.
func (c *controller) join(first *p4v1.MasterArbitrationUpdate) error {
	s, err := c.front.resolve(c.ctx, "StreamChannel", first.GetDeviceId())
	if err != nil {
		return err
	}
	if err := p4rt.CheckBid(nil, first); err != nil {
		return err
	}
	c.first, c.uid, c.seat = first, s.GetUid(), store.SeatOf(s.GetUid(), first.GetRole().GetName())
	c.awaitLeavers()
	unsubscribe, err := bus.ToController(c.name).Subscribe(c.replica.Bus, func(_ string, message *p4v1.StreamMessageResponse) { c.offer(message) })
	if err != nil {
		return owner.ErrAway
	}
	unregister := register(c.replica, c.replica.controllers, c.name, c)
	go func() {
		c.watch()
		unsubscribe()
		c.withdraw()
		unregister()
		close(c.gone)
	}()
	return nil
}

// awaitLeavers waits for the bids of streams that have ended to go: a controller
// that reconnects at once must find its election ID free.
func (c *controller) awaitLeavers() {
	election, _ := c.front.arbitration.Now().Election(c.seat)
	for _, bid := range election.Bids {
		if other := registered(c.replica, c.replica.controllers, bid.Controller); other != nil && other.ctx.Err() != nil {
			select {
			case <-other.gone:
			case <-c.ctx.Done():
			}
		}
	}
}

// watch tells the controller of others' bids, and ends its stream if its switch
// goes. It returns when the stream has ended.
func (c *controller) watch() {
	for {
		fleet, fleetOutdated := c.front.Fleet.Next()
		if s := fleet.SwitchByUID(c.uid); s == nil || s.GetSpec().GetDeviceId() != c.first.GetDeviceId() {
			c.end(p4rt.UnknownDevice(c.first.GetDeviceId()))
		}
		_, electionOutdated := c.front.arbitration.Next()
		c.turn.Lock()
		c.catchUp()
		c.turn.Unlock()
		select {
		case <-fleetOutdated:
		case <-electionOutdated:
		case <-c.ctx.Done():
			return
		}
	}
}

// catchUp sends a notice if the election has changed in a way that concerns the
// controller. The caller holds turn.
func (c *controller) catchUp() {
	now, _ := c.front.arbitration.Now().Election(c.seat)
	if slices.Contains(p4rt.Audience(c.seen, now), c.name) {
		if err := c.outbox.Notify(now.Notice(c.first.GetDeviceId(), c.first.GetRole().GetName(), c.name)); err != nil {
			c.end(err)
		}
	}
	c.seen = now
}

// withdraw returns once this replica's mirror shows the bid gone.
func (c *controller) withdraw() {
	c.turn.Lock()
	defer c.turn.Unlock()
	c.replica.tidy(func(ctx context.Context) error {
		revision, err := c.replica.session.WithdrawBid(ctx, c.seat, c.name)
		if err == nil {
			_, err = c.front.arbitration.Await(ctx, revision)
		}
		return err
	})
}
