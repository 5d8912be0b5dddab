package ir

import "github.com/sublet-p4/sublet/internal/p4/source"

// Table is a match-action table.
type Table struct {
	Decl
	Keys []*Key
	// Actions holds the default action too: where the source names no default,
	// lowering adds NoAction, marked @defaultonly unless it was listed.
	Actions      []*TableAction
	Default      ActionCall
	ConstDefault bool
	// Size is the declared size, or 0 if there is none.
	Size int
	// Entries are those that the program gives. With ConstEntries, the control
	// plane cannot add to them or change them.
	Entries      []*Entry
	ConstEntries bool
	// Properties are the architecture's own, in source order.
	Properties []Property
}

// Key is a field of a table's key. Its ControlPlaneName is the match field's
// name in the P4Info, such as "hdr.ipv4.dst".
type Key struct {
	Decl
	// Expr is read when the table is applied, and is not an aggregate.
	Expr Expr
	// MatchKind is a member of match_kind, such as "lpm".
	MatchKind string
}

// TableAction is an element of a table's list of actions.
type TableAction struct {
	Action      *Action
	Annotations Annotations
}

// ActionCall is an action of the table's list with constant action data.
type ActionCall struct {
	Action *Action
	Args   []Expr
}

// Entry is a table entry that the program gives.
type Entry struct {
	Pos source.Pos
	// Sets has one element for each of the table's keys.
	Sets []KeySet
	Call ActionCall
	// Priority is as P4Runtime has it: the largest wins, whichever way the source
	// says it. It is 0 in a table of exact and lpm keys alone.
	Priority int32
	// Const marks an entry that the control plane cannot change or delete.
	Const bool
}

// Property is a table property such as "counters" or "support_timeout". Its
// Value is a constant or an *InstanceRef. An object that the source constructs
// in place is declared in the control's Instances.
type Property struct {
	Name  string
	Pos   source.Pos
	Value Expr
}

// Property returns the value of the property with that name, or nil.
func (t *Table) Property(name string) Expr {
	for _, p := range t.Properties {
		if p.Name == name {
			return p.Value
		}
	}
	return nil
}
