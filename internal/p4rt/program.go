package p4rt

import (
	"math/big"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// program adds to the schema what only the lowered program knows.
func (b *schemaBuilder) program(program *ir.Program) {
	for _, control := range controls(program.Main) {
		for _, action := range control.Actions {
			if a := b.Actions.Named(action.ControlPlaneName); a != nil {
				for _, param := range action.Params {
					narrow(a.Fields, param.ControlPlaneName, param.Type)
				}
			}
		}
		for _, table := range control.Tables {
			if t := b.Tables.Named(table.ControlPlaneName); t != nil {
				b.programTable(program, t, table)
			}
		}
	}
}

func controls(block ir.Block) []*ir.Control {
	var found []*ir.Control
	switch block := block.(type) {
	case *ir.Control:
		found = append(found, block)
	case *ir.Package:
		for _, arg := range block.Args {
			found = append(found, controls(arg)...)
		}
	}
	return found
}

// narrow limits a field to the bits that the program has for it.
func narrow(fields []Field, name string, t ir.Type) {
	if i := named(fields, name); i >= 0 && ir.Width(t) > 0 {
		fields[i].Width = min(fields[i].Width, ir.Width(t))
	}
}

func (b *schemaBuilder) programTable(program *ir.Program, t *Table, table *ir.Table) {
	for _, key := range table.Keys {
		if key.MatchKind != "selector" {
			narrow(t.Fields, key.ControlPlaneName, key.Expr.Type())
		}
	}
	t.Default = b.programCall(program, table.Default)
	t.initial = map[string]*p4v1.TableEntry{}
	for _, given := range table.Entries {
		entry := &p4v1.TableEntry{
			TableId: idOf(t),
			Match:   programMatch(program, t, table.Keys, given.Sets),
			Action:  direct(b.programCall(program, given.Call)),
			IsConst: given.Const || table.ConstEntries,
		}
		if t.Prioritized {
			entry.Priority = given.Priority
		}
		// Of two entries with one key, the first matches.
		if key := entryName(entry); t.initial[key] == nil {
			t.initial[key] = entry
			t.Initial = append(t.Initial, entry)
		}
	}
}

// programCall returns nil for an action that the P4Info does not show.
func (b *schemaBuilder) programCall(program *ir.Program, call ir.ActionCall) *p4v1.Action {
	if call.Action == nil {
		return nil
	}
	action := b.Actions.Named(call.Action.ControlPlaneName)
	if action == nil {
		return nil
	}
	result := &p4v1.Action{ActionId: idOf(action)}
	for _, field := range action.Fields {
		i := slices.IndexFunc(call.Action.Params, func(p *ir.Var) bool { return p.ControlPlaneName == field.Name })
		if i < 0 || i >= len(call.Args) {
			b.add("the program's action %q has no parameter %q", nameOf(action), field.Name)
			return nil
		}
		result.Params = append(result.Params, &p4v1.Action_Param{ParamId: field.ID, Value: numberBytes(constant(program, call.Args[i]))})
	}
	return result
}

func programMatch(program *ir.Program, t *Table, keys []*ir.Key, sets []ir.KeySet) []*p4v1.FieldMatch {
	var matches []*p4v1.FieldMatch
	for _, field := range t.Fields {
		i := slices.IndexFunc(keys, func(k *ir.Key) bool { return k.ControlPlaneName == field.Name && k.MatchKind != "selector" })
		if i < 0 || sets[i].Kind == ir.Any {
			continue
		}
		a, b := constant(program, sets[i].A), ones(field.Width)
		if sets[i].Kind != ir.Value {
			b = constant(program, sets[i].B)
		} else if field.Match == p4configv1.MatchField_RANGE {
			b = a
		}
		if match := field.Matching(a, b); match != nil {
			matches = append(matches, match)
		}
	}
	return matches
}

// Matching returns the canonical match of the field for a value and a mask, or
// for a range's two ends. It returns nil where that matches every value.
func (f Field) Matching(a, b *big.Int) *p4v1.FieldMatch {
	match := &p4v1.FieldMatch{FieldId: f.ID}
	masked := numberBytes(new(big.Int).And(a, b))
	switch {
	case f.Match == p4configv1.MatchField_EXACT:
		match.FieldMatchType = &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: numberBytes(a)}}
	case f.Match == p4configv1.MatchField_RANGE:
		if a.Sign() == 0 && b.Cmp(ones(f.Width)) == 0 {
			return nil
		}
		match.FieldMatchType = &p4v1.FieldMatch_Range_{Range: &p4v1.FieldMatch_Range{Low: numberBytes(a), High: numberBytes(b)}}
	case b.Sign() == 0:
		return nil
	case f.Match == p4configv1.MatchField_LPM:
		length := int32(f.Width) - int32(b.TrailingZeroBits())
		match.FieldMatchType = &p4v1.FieldMatch_Lpm{Lpm: &p4v1.FieldMatch_LPM{Value: masked, PrefixLen: length}}
	case f.Match == p4configv1.MatchField_OPTIONAL:
		match.FieldMatchType = &p4v1.FieldMatch_Optional_{Optional: &p4v1.FieldMatch_Optional{Value: masked}}
	default:
		match.FieldMatchType = &p4v1.FieldMatch_Ternary_{Ternary: &p4v1.FieldMatch_Ternary{Value: masked, Mask: numberBytes(b)}}
	}
	return match
}

// constant returns a constant's bits as an unsigned number. A member of error
// or of a plain enum counts as its position.
func constant(program *ir.Program, e ir.Expr) *big.Int {
	switch e := e.(type) {
	case *ir.Const:
		if e.Value.Sign() < 0 {
			return new(big.Int).And(e.Value, ones(ir.Width(e.Of)))
		}
		return e.Value
	case *ir.Symbol:
		if enum, ok := ir.Underlying(e.Of).(*ir.Enum); ok {
			return big.NewInt(int64(slices.IndexFunc(enum.Members, func(m ir.EnumMember) bool { return m.Name == e.Name })))
		}
		return big.NewInt(int64(slices.Index(program.Errors, e.Name)))
	default:
		return new(big.Int)
	}
}

// direct wraps an action, which may be nil, as a table's action.
func direct(action *p4v1.Action) *p4v1.TableAction {
	if action == nil {
		return nil
	}
	return &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}}
}
