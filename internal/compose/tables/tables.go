// Package tables lets the switches of a composed program share actions and tables,
// in any architecture, such that no switch can tell.
package tables

import (
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Stage is a control of a composed program in which the switches apply tables.
type Stage struct {
	Control *ir.Control
	// Dispatch is the statement that runs the switches' code. Each case has one
	// value, a switch's number.
	Dispatch *ir.Switch
}

// Demands is what Share must do and must not.
type Demands struct {
	// Apart has the numbers of the switches that share only what Common demands.
	Apart  map[uint32]bool
	Common []Common
}

// Common is a table whose entries are common to several switches. It has the keys,
// actions, size and entries of its first member. On a match each switch runs its
// own form of the action, and on a miss its own default.
//
// Its members are tables of one stage and of different switches. Each is applied
// at most once, and has no extern object among its properties.
type Common struct {
	// Name is the table's control-plane name on the device.
	Name    string
	Members []Sharer
}

// Sharer is one switch's part in a Common.
type Sharer struct {
	Switch uint32
	// Table is in the composed program. Its keys pair with the first member's by
	// position, and have the same widths and match kinds.
	Table *ir.Table
	// Actions has the switch's form of each action that the first member's table
	// lists, in that order, or nil where it has none. Parameters pair by position,
	// and have the same widths.
	Actions []*ir.Action
}

// Findings is what Share did and did not share.
type Findings struct {
	Tables   []SharedTable  `json:"tables"`
	Actions  []SharedAction `json:"actions"`
	Unshared []Unshared     `json:"unshared"`
	// Exact says that no other cycle-free merge takes fewer blocks. Otherwise a
	// heuristic chose some of it.
	Exact bool `json:"exact"`
}

// Member is a table or an action of one switch.
type Member struct {
	Switch uint32 `json:"switch"`
	// Name is its control-plane name before sharing, with the switch's prefix. An
	// action that has none gives its identifier.
	Name string `json:"name"`
}

// SharedTable is a table that stands for several.
type SharedTable struct {
	Name    string   `json:"name"`
	Members []Member `json:"members"`
	// Common marks a table that was demanded.
	Common bool `json:"common,omitempty"`
	// Before is the blocks of the members, and After those of the table.
	Before int `json:"blocks_before"`
	After  int `json:"blocks_after"`
}

// SharedAction is an action that stands for several equal ones.
type SharedAction struct {
	Name    string   `json:"name"`
	Members []Member `json:"members"`
}

// Unshared is a table that stays its switch's own.
type Unshared struct {
	Member
	Reason Reason `json:"reason"`
}

// Reason says why a table is not shared, as a clause that can follow "because".
type Reason string

// The reasons.
const (
	TurnedOff    Reason = "sharing is off for its switch"
	Keyless      Reason = "it has no key, and takes no blocks"
	Hidden       Reason = "it or one of its actions is hidden from the control plane"
	Attached     Reason = "its direct counter, direct meter or action profile must stay its own when neighbours change"
	NotOnce      Reason = "it is not applied at exactly one place"
	OddKey       Reason = "a key is signed, masked, translated, an error or a plain enum, which a common key field would not match alike"
	Ageing       Reason = "it has idle timeouts, and its entries would lose their ages whenever a neighbour changed what is shared"
	NoPartner    Reason = "no other switch has a table of its kind in the same control"
	NoSaving     Reason = "sharing it would save no blocks"
	Ordered      Reason = "each merge that saves blocks would break a switch's order of tables"
	BeyondSearch Reason = "it is beyond the bounds of the search"
)

// Result is what Share did.
type Result struct {
	Findings Findings
	// Places has each table of the switches, by the control-plane name that it had.
	Places map[string]Place
}

// Place says where a switch's table is after sharing.
type Place struct {
	// Table is the control-plane name of the table that holds the entries.
	Table string
	// Actions has the switch's actions as that table lists them.
	Actions []Renamed
	// Rows is set if Table is not the switch's alone.
	Rows *Rows
}

// Renamed is an action's control-plane names before and after sharing.
type Renamed struct {
	Was, Is string
	// Params has each parameter's new name by its old one.
	Params map[string]string
}

// KeyPlace is a key's control-plane names and forms before and after sharing.
type KeyPlace struct {
	Was, Is string
	mapping.Key
}

// TagKey is the name of the key that tells the rows of a shared table apart.
const TagKey = "tag"

// Rows is [mapping.Rows] with control-plane names in place of IDs.
type Rows struct {
	// Common says that the table is a Common's, and has no tag.
	Common, Joined bool
	Tag            uint32
	Keys           []KeyPlace
	Padding        []string
	Prioritize     bool
	Defaults       string
	DefaultActions []Renamed
}
