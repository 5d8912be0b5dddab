package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/translate"
	"github.com/sublet-p4/sublet/internal/translate/sharer"
)

var errTooLarge = status.Errorf(codes.ResourceExhausted, "an entity has at most %d bytes", store.MaxEntity)

// Write does a switch's updates. Those that it acknowledges are on the device and
// in the switch's state, and are journaled just behind.
func (o *Owner) Write(ctx context.Context, uid string, request *p4v1.WriteRequest) error {
	_, involved, err := o.lookUp(uid)
	if err != nil {
		return err
	}
	for _, t := range involved {
		if err := t.journal.awaitRoom(ctx); err != nil {
			return err
		}
	}
	return o.withTurn(uid, func(t *tenantSwitch, g *generation) error {
		if err := p4rt.CheckWrite(request); err != nil {
			return err
		}
		b := &batch{generation: g, writer: t, outcomes: make([]error, len(request.GetUpdates()))}
		for i, update := range request.GetUpdates() {
			if err := b.add(ctx, i, update); err != nil {
				return err
			}
		}
		if b.denied != nil {
			o.Platform.Deny(pki.Identity{Role: pki.Controller, Tenant: t.tenant}, "Write",
				fmt.Sprintf("switch %s may only read share %q", t.name, b.denied.Name))
		}
		return cmp.Or(b.settle(ctx), p4rt.BatchError(b.outcomes))
	})
}

// batch is one write request on its way to the device. An error of its methods
// means that the connection has ended; an update's own is in outcomes.
type batch struct {
	*generation
	writer   *tenantSwitch
	outcomes []error
	// steps are in their holders' states, and not yet on the device.
	steps []step
	// denied is a share that the writer may only read, and has tried to write.
	denied *sharer.View
}

type step struct {
	index int
	// holder is the writer, or the owner of a share. The update is in its terms.
	holder     *tenantSwitch
	share      *sharer.View
	update     *p4v1.Update
	own        *p4rt.Change
	translated *translate.Change
}

func (b *batch) add(ctx context.Context, index int, update *p4v1.Update) error {
	err := b.stage(index, update)
	if errors.Is(err, translate.ErrUnsettled) {
		if err := b.settle(ctx); err != nil {
			return err
		}
		err = b.stage(index, update)
	}
	b.outcomes[index] = err
	return nil
}

func (b *batch) stage(index int, update *p4v1.Update) error {
	s, err := b.route(index, update)
	if err != nil {
		return err
	}
	if s.own, err = s.holder.state.Apply(s.update); err != nil {
		return s.share.Reword(err)
	}
	if max(proto.Size(s.own.Stored), proto.Size(s.own.Update)) > store.MaxEntity {
		err = errTooLarge
	} else {
		s.translated, err = b.translator.Switch(s.holder.name).Update(s.own.Update)
	}
	if err != nil {
		s.holder.state.Undo(s.own)
		return s.share.Reword(err)
	}
	b.steps = append(b.steps, s)
	return nil
}

// route begins the step of an update with the switch that holds its entity.
func (b *batch) route(index int, update *p4v1.Update) (step, error) {
	share := b.joined[b.writer].Of(update.GetEntity())
	if share == nil {
		return step{index: index, holder: b.writer, update: update}, nil
	}
	holder := b.byName[share.Owner]
	if share.ReadOnly {
		b.denied = share
	} else if !b.serves(holder) {
		return step{}, errHolderFailed
	}
	conveyed, err := share.Convey(b.writer.state, update)
	return step{index: index, holder: holder, share: share, update: conveyed}, err
}

// settle sends the steps to the device, and leaves the state with those that it took.
func (b *batch) settle(ctx context.Context) error {
	steps := b.steps
	b.steps = nil
	changes := make([]*translate.Change, len(steps))
	for i, s := range steps {
		changes[i] = s.translated
	}
	refusals, err := b.device.apply(ctx, changes)
	if err == nil && cmp.Or(refusals...) == nil {
		for _, s := range steps {
			s.holder.journal.record(s.own)
		}
		return nil
	}

	// Steps may build on one another, so all are taken back and the good ones done again.
	for _, s := range slices.Backward(steps) {
		s.holder.state.Undo(s.own)
	}
	if err != nil {
		return err
	}
	for i, s := range steps {
		if refusals[i] != nil {
			b.outcomes[s.index] = concealed(refusals[i])
		} else if own, err := s.holder.state.Apply(s.update); err == nil {
			s.holder.journal.record(own)
		} else {
			b.outcomes[s.index] = s.share.Reword(err)
			b.device.abort(fmt.Errorf("the device took an update that rests on one that it refused: %w", err))
		}
	}
	return nil
}

// apply writes changes, settles them in their translator, and returns the device's
// refusal of each, or nil. A change that the device takes in part is taken back.
func (c *connection) apply(ctx context.Context, changes []*translate.Change) ([]error, error) {
	var updates []*p4v1.Update
	for _, change := range changes {
		updates = append(updates, change.Updates...)
	}
	outcomes, err := c.write(ctx, updates)
	if err != nil {
		return nil, err
	}
	refusals := make([]error, len(changes))
	for i, change := range changes {
		own := outcomes[:len(change.Updates)]
		outcomes = outcomes[len(own):]
		if refusals[i] = cmp.Or(own...); refusals[i] == nil {
			change.Commit()
		} else {
			c.takeBack(ctx, change, own)
		}
	}
	return refusals, nil
}

func (c *connection) takeBack(ctx context.Context, change *translate.Change, outcomes []error) {
	applied := make([]bool, len(outcomes))
	for i, outcome := range outcomes {
		applied[i] = outcome == nil
	}
	undo := change.Undo(applied)
	if undo == nil {
		return
	}
	outcomes, err := c.write(ctx, undo.Updates)
	if err = cmp.Or(err, cmp.Or(outcomes...)); err != nil {
		c.abort(fmt.Errorf("taking back half a change: %w", err))
		return
	}
	undo.Commit()
}

// replay writes the switch's whole state to a generation that was just pushed. The
// caller holds the gate alone, so no request changes the state meanwhile.
func (t *tenantSwitch) replay(ctx context.Context, g *generation) error {
	if t.state == nil {
		return nil
	}
	translator := g.translator.Switch(t.name)
	if translator == nil {
		return errors.New("the mapping lacks the switch")
	}
	for updates := range slices.Chunk(t.state.Updates(), batchUpdates) {
		changes := make([]*translate.Change, len(updates))
		for i, update := range updates {
			var err error
			if changes[i], err = translator.Update(update); err != nil {
				return err
			}
		}
		refusals, err := g.device.apply(ctx, changes)
		if err = cmp.Or(err, cmp.Or(refusals...)); err != nil {
			return err
		}
	}
	return nil
}
