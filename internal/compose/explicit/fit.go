package explicit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// misfit is how a member differs from the owner. Own is about the member's program
// alone, and owners, which may be empty, about the owner's.
type misfit struct{ own, owners string }

// tell words a misfit for a member, which learns the owner's side only within its tenant.
func (f *misfit) tell(m, owner *Member) string {
	if f.owners == "" || m.sharer.Tenant != owner.sharer.Tenant {
		return f.own
	}
	return fmt.Sprintf("%s, and in switch %s %s", f.own, owner.sharer.Name, f.owners)
}

// fit checks a member against the owner, and pairs their actions.
func (m *Member) fit(owner *Member) *misfit {
	for _, describe := range []func(*Member) string{(*Member).kind, (*Member).shape} {
		if own, owners := describe(m), describe(owner); own != owners {
			return &misfit{own, owners}
		}
	}
	if m.table == nil {
		return nil
	}
	if m.block != owner.block {
		return &misfit{own: "the table stands in another stage of the pipeline; all sharers must have it in ingress, or all in egress"}
	}
	return m.pairActions(owner)
}

func (m *Member) kind() string {
	if m.table != nil {
		return "it is a table"
	}
	return "it is a register"
}

// shape words all that must be equal in a register, or in a table's key.
func (m *Member) shape() string {
	if m.register != nil {
		return fmt.Sprintf("it has %s cells of %s", m.register.Args[0].(*ir.Const).Value, typeName(cellType(m.register)))
	}
	var fields []string
	for _, key := range m.table.Keys {
		fields = append(fields, typeName(plain(key.Expr.Type()))+" "+key.MatchKind)
	}
	return "the key is (" + strings.Join(fields, ", ") + ")"
}

// entryActions returns the places of those actions in a table's list that an entry may have.
func entryActions(table *ir.Table) []int {
	var places []int
	for i, listed := range table.Actions {
		if !listed.Annotations.Has("defaultonly") {
			places = append(places, i)
		}
	}
	return places
}

// pairActions finds the member's form of each of the owner's actions: the one of
// the same name, or else the first that is left with the same types of parameters.
func (m *Member) pairActions(owner *Member) *misfit {
	left := entryActions(m.table)
	m.actions = slices.Repeat([]int{-1}, len(owner.actions))
	pair := func(matches func(own, owners *ir.Action) bool) {
		for i := range owner.actions {
			at := slices.IndexFunc(left, func(place int) bool { return matches(m.table.Actions[place].Action, owner.action(i)) })
			if at >= 0 && m.actions[i] < 0 {
				m.actions[i] = left[at]
				left = slices.Delete(left, at, at+1)
			}
		}
	}
	pair(func(own, owners *ir.Action) bool { return own.Name == owners.Name })
	pair(func(own, owners *ir.Action) bool { return parameters(own) == parameters(owners) })
	fits := len(left) == 0
	for i, place := range m.actions {
		fits = fits && place >= 0 && parameters(m.action(i)) == parameters(owner.action(i))
	}
	if fits {
		return nil
	}
	return &misfit{"entries may have the actions " + signatures(m.table), "they may have " + signatures(owner.table)}
}

// action returns the member's form of the share's i-th action.
func (m *Member) action(i int) *ir.Action { return m.table.Actions[m.actions[i]].Action }

func signatures(table *ir.Table) string {
	var list []string
	for _, place := range entryActions(table) {
		action := table.Actions[place].Action
		list = append(list, action.Name+parameters(action))
	}
	return "{" + strings.Join(list, ", ") + "}"
}

func parameters(action *ir.Action) string {
	var types []string
	for _, param := range action.Params {
		types = append(types, typeName(plain(param.Type)))
	}
	return "(" + strings.Join(types, ", ") + ")"
}

// plain returns the type in which the device holds a key or action data, or nil
// for a type that has no bits.
func plain(t ir.Type) ir.Type {
	if t = ir.Underlying(t); t == ir.Type(ir.Bool) {
		return ir.Bits{Width: 1}
	}
	if bits, ok := t.(ir.Bits); ok {
		return bits
	}
	return nil
}

func typeName(t ir.Type) string {
	switch bits, ok := t.(ir.Bits); {
	case !ok:
		return "another type"
	case bits.Signed:
		return fmt.Sprintf("int<%d>", bits.Width)
	default:
		return fmt.Sprintf("bit<%d>", bits.Width)
	}
}
