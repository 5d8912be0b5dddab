package mapping

// Rows says how a switch's entries lie in a table that it shares.
type Rows struct {
	// TagField is the exact match field that has Tag in the switch's rows. It is 0
	// in a table that is shared by annotation, whose rows are all its owner's.
	TagField uint32 `json:"tag_field,omitempty"`
	Tag      uint32 `json:"tag"`
	// Joined says that another switch is that owner.
	Joined bool `json:"joined,omitempty"`
	// Keys has an element for each of the table's Fields, in the same order.
	Keys []Key `json:"keys"`
	// Padding has the exact match fields that the switch does not use. They are 0.
	Padding []uint32 `json:"padding,omitempty"`
	// Prioritize says that the device's entries have priorities and the switch's
	// have none. Each gets its ImpliedPriority.
	Prioritize bool `json:"prioritize,omitempty"`
	// Defaults is the ID of the device's table that holds the switch's default
	// entry, or 0 if that is const.
	Defaults       uint32   `json:"defaults,omitempty"`
	DefaultActions []Action `json:"default_actions,omitempty"`
}

// Key is a match field of a switch and the device's, which may be wider and of a
// more general kind. The bits that the device's has more are 0, and are matched.
type Key struct {
	Kind       MatchKind `json:"kind"`
	Bits       int       `json:"bits"`
	DeviceKind MatchKind `json:"device_kind"`
	DeviceBits int       `json:"device_bits"`
}

// MatchKind is a kind of match, spelled as in P4.
type MatchKind string

// The kinds of match.
const (
	Exact    MatchKind = "exact"
	LPM      MatchKind = "lpm"
	Ternary  MatchKind = "ternary"
	Optional MatchKind = "optional"
	Range    MatchKind = "range"
)

// ImpliedPriority returns the priority of an entry with a prefix of that length,
// or of length 0 if it has none.
func ImpliedPriority(prefixLength int32) int32 { return prefixLength + 1 }
