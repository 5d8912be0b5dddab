package tables

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// guest is one switch's code in a stage.
type guest struct {
	number uint32
	// label is the number as a value of the dispatch.
	label ir.Expr
	body  *[]ir.Stmt
	// uses has its tables in the order of their first applies.
	uses []*use
	// actions are those that its tables list or its code calls.
	actions []*ir.Action
}

// use is a switch's table, and where it is applied.
type use struct {
	guest *guest
	table *ir.Table
	// apply is the first of its applies, and path the way there.
	apply   *ir.Apply
	applies int
	path    []turn
	// demanded marks a member of a Common.
	demanded bool
}

// turn is a step into nested code: a statement of a list, and one of its branches.
type turn struct{ statement, branch int }

// itself is the branch with which a path ends. It comes before the others.
const itself = -1

func survey(c *ir.SwitchCase) *guest {
	g := &guest{number: uint32(c.Values[0].(*ir.Const).Value.Uint64()), label: c.Values[0], body: &c.Body}
	uses, seen := map[*ir.Table]*use{}, map[*ir.Action]bool{}
	note := func(action *ir.Action) {
		if !seen[action] {
			seen[action], g.actions = true, append(g.actions, action)
		}
	}
	var walk func(body []ir.Stmt, path []turn)
	walk = func(body []ir.Stmt, path []turn) {
		for i, s := range body {
			switch s := s.(type) {
			case *ir.CallAction:
				note(s.Action)
			case *ir.Apply:
				if uses[s.Table] == nil {
					uses[s.Table] = &use{guest: g, table: s.Table, apply: s, path: slices.Concat(path, []turn{{i, itself}})}
					g.uses = append(g.uses, uses[s.Table])
				}
				uses[s.Table].applies++
				for _, listed := range s.Table.Actions {
					note(listed.Action)
				}
			}
			for b, branch := range ir.Branches(s) {
				walk(*branch, append(path, turn{i, b}))
			}
		}
	}
	walk(c.Body, nil)
	return g
}

// before reports whether a packet can meet u and later v, which is of the same switch.
func (u *use) before(v *use) bool {
	for i := range min(len(u.path), len(v.path)) {
		if a, b := u.path[i], v.path[i]; a != b {
			return a.statement < b.statement || a.statement == b.statement && a.branch == itself
		}
	}
	return false
}

func (u *use) member() Member { return memberOf(u.guest, u.table.Decl) }

func memberOf(g *guest, d ir.Decl) Member {
	if d.ControlPlaneName == "" {
		return Member{g.number, d.Name}
	}
	return Member{g.number, d.ControlPlaneName}
}

// obstacle returns why the table cannot be shared with any other, or "".
func (u *use) obstacle() Reason {
	t := u.table
	switch {
	case len(t.Keys) == 0:
		return Keyless
	case hidden(t.Decl) || slices.ContainsFunc(t.Actions, func(a *ir.TableAction) bool { return hidden(a.Action.Decl) }):
		return Hidden
	case hasObjects(t):
		return Attached
	case u.applies != 1:
		return NotOnce
	case slices.ContainsFunc(t.Keys, func(key *ir.Key) bool { return !plainKey(key) }):
		return OddKey
	case ages(t):
		return Ageing
	default:
		return ""
	}
}

// kind is equal for tables that may be one. Entries that the program gives make a
// whole table read-only on some devices, so such tables keep to themselves.
func (u *use) kind() int {
	kind := 0
	for bit, set := range []bool{u.table.ConstEntries, len(u.table.Entries) > 0} {
		if set {
			kind |= 1 << bit
		}
	}
	return kind
}

func hidden(d ir.Decl) bool { return d.ControlPlaneName == "" || d.Annotations.Has("hidden") }

func hasObjects(t *ir.Table) bool {
	return slices.ContainsFunc(t.Properties, func(p ir.Property) bool {
		_, isObject := p.Value.(*ir.InstanceRef)
		return isObject
	})
}

// ages reports whether a table has a property that is true. Those that ask for
// idle timeouts are the only such.
func ages(t *ir.Table) bool {
	return slices.ContainsFunc(t.Properties, func(p ir.Property) bool { return ir.Equal(p.Value, ir.Truth(true)) })
}
