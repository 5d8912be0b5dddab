package translate

import (
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// ErrUnsettled tells the caller to write and settle the changes that it holds,
// and to try again.
var ErrUnsettled = status.Error(codes.Aborted, "an earlier update of the same group or session is still under way")

// Change is the device's side of one update. Only the first Commit or Undo counts.
type Change struct {
	// Updates has at least one element. It has several only for a multicast group
	// or a clone session.
	Updates []*p4v1.Update

	// inverses has what takes back each of Updates.
	inverses []*p4v1.Update
	// commit and undo settle the translator's state. The function that undo returns
	// frees what the change had reserved, once the device is rid of it.
	commit func()
	undo   func() (release func())
}

// Commit says that the device took all of the updates.
func (c *Change) Commit() {
	if c.commit != nil {
		c.commit()
	}
	c.commit, c.undo = nil, nil
}

// Undo says that the device took only the updates for which applied is true; a
// nil applied stands for none. It returns nil if that leaves the device as it was.
// Otherwise the caller writes the returned change, and commits it if the device
// takes it. Until then, no other switch gets an ID that the device may still hold.
func (c *Change) Undo(applied []bool) *Change {
	undo := c.undo
	c.commit, c.undo = nil, nil
	if undo == nil {
		return nil
	}
	repair := &Change{commit: undo()}
	for i, inverse := range slices.Backward(c.inverses) {
		if i < len(applied) && applied[i] {
			repair.Updates = append(repair.Updates, inverse)
		}
	}
	if len(repair.Updates) == 0 {
		repair.Commit()
		return nil
	}
	return repair
}

// replace adds the step from one state of a device entity to another, where nil
// stands for its absence.
func (c *Change) replace(before, after *p4v1.Entity) {
	c.Updates, c.inverses = append(c.Updates, step(before, after)), append(c.inverses, step(after, before))
}

// replaceIfChanged is replace, unless the two states are equal.
func (c *Change) replaceIfChanged(before, after *p4v1.Entity) {
	if !proto.Equal(before, after) {
		c.replace(before, after)
	}
}

func step(before, after *p4v1.Entity) *p4v1.Update {
	switch {
	case before == nil:
		return &p4v1.Update{Type: p4v1.Update_INSERT, Entity: after}
	case after == nil:
		return &p4v1.Update{Type: p4v1.Update_DELETE, Entity: before}
	default:
		return &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: after}
	}
}
