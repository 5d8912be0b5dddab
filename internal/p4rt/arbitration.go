package p4rt

import (
	"cmp"
	"math/big"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// MaxControllers is the most controllers that one role of a switch has at once.
const MaxControllers = 64

// maxRoles bounds the roles of a switch, each of which is remembered for good.
const maxRoles = 256

// CheckNewRole checks that a switch with that many roles has room for another. The
// default role always fits.
func CheckNewRole(name string, roles int) error {
	if name != "" && roles >= maxRoles {
		return status.Errorf(codes.ResourceExhausted, "a switch has at most %d roles", maxRoles)
	}
	return nil
}

// ElectionID is a controller's bid. A nil *ElectionID is lower than any other.
type ElectionID struct {
	High uint64 `json:"high"`
	Low  uint64 `json:"low"`
}

// ElectionIDOf converts an ID from its wire form, and keeps nil as nil.
func ElectionIDOf(id *p4v1.Uint128) *ElectionID {
	if id == nil {
		return nil
	}
	return &ElectionID{High: id.GetHigh(), Low: id.GetLow()}
}

// Proto converts an ID to its wire form, and keeps nil as nil.
func (id *ElectionID) Proto() *p4v1.Uint128 {
	if id == nil {
		return nil
	}
	return &p4v1.Uint128{High: id.High, Low: id.Low}
}

// Compare returns -1, 0 or 1 as id is lower than, equal to or higher than other.
func (id *ElectionID) Compare(other *ElectionID) int {
	switch {
	case id == nil && other == nil:
		return 0
	case id == nil:
		return -1
	case other == nil:
		return 1
	}
	return cmp.Or(cmp.Compare(id.High, other.High), cmp.Compare(id.Low, other.Low))
}

func (id *ElectionID) String() string {
	if id == nil {
		return "unset"
	}
	n := new(big.Int).SetUint64(id.High)
	return n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(id.Low)).String()
}

// Bid is the standing bid of a live controller.
type Bid struct {
	// Controller is the server's name for the controller's stream.
	Controller string      `json:"controller"`
	ID         *ElectionID `json:"id,omitempty"`
	// Serial counts the controller's bids, so that a repeated one is a change
	// and gets its answer.
	Serial uint64 `json:"serial"`
}

// Election is the arbitration for one role of one switch (section 5.3). It is a
// value: its methods return a new one.
type Election struct {
	Bids []Bid `json:"bids,omitempty"`
	// Highest is the highest ID that was ever bid.
	Highest *ElectionID `json:"highest,omitempty"`
}

// CheckBid checks a stream's arbitration message against its first, which is nil
// if this is the first. An error ends the stream. The caller checks that the
// first one's device exists.
func CheckBid(first, next *p4v1.MasterArbitrationUpdate) error {
	switch {
	case first != nil && first.GetDeviceId() != next.GetDeviceId():
		return status.Errorf(codes.FailedPrecondition, "this stream belongs to device %d", first.GetDeviceId())
	case first != nil && first.GetRole().GetName() != next.GetRole().GetName():
		return status.Errorf(codes.FailedPrecondition, "this stream belongs to role %q", first.GetRole().GetName())
	case next.GetRole().GetConfig() != nil:
		return invalid("role configs are not supported; leave it unset for access to the whole pipeline")
	case next.GetRole().GetId() != 0 && next.GetRole().GetName() == "": //nolint:staticcheck // Old clients still send it.
		return invalid("role IDs are not supported; give the role a name")
	}
	return nil
}

// Place returns the election after a controller's first or later bid. An error
// ends that controller's stream.
func (e Election) Place(controller string, electionID *p4v1.Uint128) (Election, error) {
	id := ElectionIDOf(electionID)
	if id != nil && slices.ContainsFunc(e.Bids, func(b Bid) bool { return b.Controller != controller && id.Compare(b.ID) == 0 }) {
		// finsy recognises this text, and bids lower.
		return e, invalid("election id %s is already used by another controller", id)
	}
	next := e.Withdraw(controller)
	if len(next.Bids) >= MaxControllers {
		return e, status.Errorf(codes.ResourceExhausted, "a role has at most %d controllers", MaxControllers)
	}
	next.Bids = append(next.Bids, Bid{Controller: controller, ID: id, Serial: e.bid(controller).Serial + 1})
	if id.Compare(e.Highest) > 0 {
		next.Highest = id
	}
	return next, nil
}

// Withdraw returns the election after a controller's stream has ended.
func (e Election) Withdraw(controller string) Election {
	e.Bids = slices.DeleteFunc(slices.Clone(e.Bids), func(b Bid) bool { return b.Controller == controller })
	return e
}

// bid returns the controller's bid, or the zero Bid.
func (e Election) bid(controller string) Bid {
	if i := slices.IndexFunc(e.Bids, func(b Bid) bool { return b.Controller == controller }); i >= 0 {
		return e.Bids[i]
	}
	return Bid{}
}

// Primary returns the controller whose bid is the highest ever seen, if it is live.
func (e Election) Primary() (controller string, ok bool) {
	for _, b := range e.Bids {
		if b.ID != nil && b.ID.Compare(e.Highest) == 0 {
			return b.Controller, true
		}
	}
	return "", false
}

// ErrNotPrimary answers a write or packet-out of a controller that is not primary.
var ErrNotPrimary = status.Error(codes.PermissionDenied, "not primary")

// Authorize checks that a Write or a push comes from the role's primary (section 12).
func (e Election) Authorize(role string, electionID *p4v1.Uint128) error {
	if role != "" && len(e.Bids) == 0 && e.Highest == nil {
		return status.Errorf(codes.NotFound, "no controller has taken role %q", role)
	}
	if _, ok := e.Primary(); !ok || ElectionIDOf(electionID).Compare(e.Highest) != 0 {
		return ErrNotPrimary
	}
	return nil
}

// Audience returns the controllers that must get a Notice when an election goes
// from before to after: all if the primary changed or bid again, and else those
// that bid. The primary comes last.
func Audience(before, after Election) []string {
	old, hadPrimary := before.Primary()
	primary, hasPrimary := after.Primary()
	hasBid := func(b Bid) bool {
		earlier := before.bid(b.Controller)
		return earlier.Controller == "" || earlier.Serial != b.Serial || earlier.ID.Compare(b.ID) != 0
	}
	all := hadPrimary != hasPrimary || old != primary || before.Highest.Compare(after.Highest) != 0 ||
		hasPrimary && hasBid(after.bid(primary))
	var audience []string
	for _, b := range after.Bids {
		if (all || hasBid(b)) && (!hasPrimary || b.Controller != primary) {
			audience = append(audience, b.Controller)
		}
	}
	if all && hasPrimary {
		audience = append(audience, primary)
	}
	return audience
}

// Notice returns the message that tells a controller where it stands (section 5.4).
func (e Election) Notice(deviceID uint64, role, controller string) *p4v1.StreamMessageResponse {
	standing := status.New(codes.NotFound, "there is no primary")
	if primary, ok := e.Primary(); ok && primary == controller {
		standing = status.New(codes.OK, "is primary")
	} else if ok {
		standing = status.New(codes.AlreadyExists, "is backup")
	}
	update := &p4v1.MasterArbitrationUpdate{DeviceId: deviceID, ElectionId: e.Highest.Proto(), Status: standing.Proto()}
	if role != "" {
		update.Role = &p4v1.Role{Name: role}
	}
	return &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Arbitration{Arbitration: update}}
}
