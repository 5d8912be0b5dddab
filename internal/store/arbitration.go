package store

import (
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/store/record"
)

const arbitrationPrefix = root + "arbitration/"

// A mastership is named UID/ROLE, and a bid UID/ROLE/CONTROLLER, where ROLE is a
// digest of the role's name.
var (
	masterships = Kind[*record.Mastership]{arbitrationPrefix + "masterships/"}
	bids        = Kind[*record.Bid]{arbitrationPrefix + "bids/"}
)

// Seat is one role of one switch: what controllers bid for.
type Seat struct{ uid, role string }

// SeatOf returns the seat of a role of the switch with that uid.
func SeatOf(uid, role string) Seat {
	if role == "" {
		return Seat{uid, "default"}
	}
	return Seat{uid, Digest([]byte(role))[:32]}
}

func (s Seat) name() string { return s.uid + "/" + s.role }

// Arbitration is the elections of all switches at one revision.
type Arbitration struct {
	// switches holds the elections by uid and role.
	switches map[string]map[string]election
}

type election struct {
	p4rt.Election
	// revision is that of the mastership.
	revision int64
}

// MirrorArbitration reads the elections. The caller runs the mirror.
func (s *Store) MirrorArbitration(ctx context.Context) (*Mirror[Arbitration], error) {
	return newMirror(ctx, s, arbitrationPrefix, advanceArbitration)
}

// Election returns the election for a seat, and whether anyone has ever bid for it.
func (a *Arbitration) Election(seat Seat) (p4rt.Election, bool) {
	e, ok := a.switches[seat.uid][seat.role]
	return e.Election, ok
}

// Roles returns how many roles of a switch have been bid for.
func (a *Arbitration) Roles(uid string) int { return len(a.switches[uid]) }

// Primaries yields the primary controller of each role of a switch.
func (a *Arbitration) Primaries(uid string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, e := range a.switches[uid] {
			if primary, ok := e.Primary(); ok && !yield(primary) {
				return
			}
		}
	}
}

// PlaceBid commits a controller's bid in the election that follows from the one
// in seen, and returns the revision. It returns ErrConflict if another bid came between.
func (s *Session) PlaceBid(ctx context.Context, seen *Arbitration, seat Seat, next p4rt.Election, controller string) (int64, error) {
	bid := next.Bids[slices.IndexFunc(next.Bids, func(b p4rt.Bid) bool { return b.Controller == controller })]
	return s.store.Commit(ctx,
		[]Guard{unchanged(masterships.prefix+seat.name(), seen.switches[seat.uid][seat.role].revision)},
		masterships.Put(seat.name(), &record.Mastership{Highest: recordOf(next.Highest)}),
		bids.PutLeased(s, seat.name()+"/"+controller, &record.Bid{Id: recordOf(bid.ID), Serial: bid.Serial}))
}

// WithdrawBid removes a controller's bid and returns the revision, or 0 if it has none.
func (s *Session) WithdrawBid(ctx context.Context, seat Seat, controller string) (int64, error) {
	name := seat.name() + "/" + controller
	revision, err := s.store.Commit(ctx, []Guard{bids.Exists(name)}, bids.Delete(name))
	if errors.Is(err, ErrConflict) {
		return 0, nil
	}
	return revision, err
}

func advanceArbitration(previous *Arbitration, changes []pair) (*Arbitration, error) {
	next := &Arbitration{switches: map[string]map[string]election{}}
	if previous != nil {
		maps.Copy(next.switches, previous.switches)
	}
	for _, change := range changes {
		name, isBid := strings.CutPrefix(change.key, bids.prefix)
		uid, rest, _ := strings.Cut(strings.TrimPrefix(name, masterships.prefix), "/")
		role, controller, _ := strings.Cut(rest, "/")
		roles := map[string]election{}
		maps.Copy(roles, next.switches[uid])
		e, err := roles[role].with(change, isBid, controller)
		if err != nil {
			return nil, err
		}
		roles[role], next.switches[uid] = e, roles
		if e.revision == 0 && len(e.Bids) == 0 {
			delete(roles, role)
		}
		if len(roles) == 0 {
			delete(next.switches, uid)
		}
	}
	return next, nil
}

// with returns the election after a change of its mastership or of one bid.
func (e election) with(change pair, isBid bool, controller string) (election, error) {
	if !isBid {
		mastership, err := decode[*record.Mastership](change.key, change.value)
		e.Highest, e.revision = electionIDOf(mastership.GetHighest()), change.revision
		if change.deleted {
			e.revision = 0
		}
		return e, err
	}
	e.Election = e.Withdraw(controller)
	if change.deleted {
		return e, nil
	}
	bid, err := decode[*record.Bid](change.key, change.value)
	e.Bids = append(e.Bids, p4rt.Bid{Controller: controller, ID: electionIDOf(bid.GetId()), Serial: bid.GetSerial()})
	return e, err
}

func recordOf(id *p4rt.ElectionID) *record.ElectionId {
	if id == nil {
		return nil
	}
	return &record.ElectionId{High: id.High, Low: id.Low}
}

func electionIDOf(id *record.ElectionId) *p4rt.ElectionID {
	if id == nil {
		return nil
	}
	return &p4rt.ElectionID{High: id.GetHigh(), Low: id.GetLow()}
}
