package p4info

import (
	"cmp"
	"math/big"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// defaultTableSize is the size of a table that declares none.
const defaultTableSize = 1024

var matchTypes = map[string]p4configv1.MatchField_MatchType{
	"exact": p4configv1.MatchField_EXACT, "lpm": p4configv1.MatchField_LPM, "ternary": p4configv1.MatchField_TERNARY,
	"range": p4configv1.MatchField_RANGE, "optional": p4configv1.MatchField_OPTIONAL,
}

// data returns the parameters that the control plane gives: none, if the action
// is only called directly.
func data(action *ir.Action) []*ir.Var {
	return slices.DeleteFunc(slices.Clone(action.Params), func(param *ir.Var) bool { return param.ControlPlaneName == "" })
}

// collectAction accepts several actions of one name only if lowering made them
// from one declaration.
func (g *generator) collectAction(action *ir.Action) {
	g.addSymbol(p4configv1.P4Ids_ACTION, &action.Decl)
	if isHidden(&action.Decl) {
		return
	}
	first := g.actions[action.ControlPlaneName]
	switch {
	case first == nil:
	case first.Pos != action.Pos && first.Pos.IsValid() && action.Pos.IsValid(),
		!slices.EqualFunc(first.Params, action.Params, func(a, b *ir.Var) bool { return ir.Identical(a.Type, b.Type) }):
		g.errorf(action.Pos, "two actions have the control-plane name %q; the other is at %s; tell them apart with @name",
			action.ControlPlaneName, first.Pos)
		return
	case len(data(first)) >= len(data(action)):
		return
	}
	g.actions[action.ControlPlaneName] = action
}

func (g *generator) action(action *ir.Action) {
	if _, seen := g.described[symbolKey{p4configv1.P4Ids_ACTION, action.ControlPlaneName}]; seen || isHidden(&action.Decl) {
		return
	}
	action = g.actions[action.ControlPlaneName]
	result := &p4configv1.Action{Preamble: g.preamble(p4configv1.P4Ids_ACTION, &action.Decl)}
	g.info.Actions = append(g.info.Actions, result)
	params := data(action)
	for i, id := range memberIDs(g, params) {
		param := params[i]
		described := &p4configv1.Action_Param{Id: id, Name: param.ControlPlaneName, Doc: g.doc(param.Annotations)}
		described.Annotations, described.StructuredAnnotations = g.annotations(param.Annotations)
		described.Bitwidth, described.TypeName = g.scalar(param.Pos, param.Type)
		if enum, ok := param.Type.(*ir.Enum); ok && enum.Underlying == nil {
			described.Bitwidth, described.TypeName = 0, named(&enum.Decl)
		} else if !isNumeric(param.Type) {
			g.errorf(param.Pos, "a table cannot give the parameter %q of action %q; action data must be bit, int, bool, an enum or a type over these",
				param.Name, action.Name)
		}
		result.Params = append(result.Params, described)
	}
}

func isNumeric(t ir.Type) bool {
	_, isBits := ir.Underlying(t).(ir.Bits)
	return isBits || ir.Underlying(t) == ir.Bool
}

func (g *generator) table(table *ir.Table) *p4configv1.Table {
	g.typeInfo()
	result := &p4configv1.Table{
		Preamble:             g.preamble(p4configv1.P4Ids_TABLE, &table.Decl),
		Size:                 int64(cmp.Or(table.Size, defaultTableSize)),
		InitialDefaultAction: g.defaultAction(table),
		IsConstTable:         table.ConstEntries,
		HasInitialEntries:    len(table.Entries) > 0,
	}
	g.info.Tables = append(g.info.Tables, result)
	if table.ConstDefault {
		result.ConstDefaultActionId = result.InitialDefaultAction.ActionId
	}
	for i, id := range memberIDs(g, table.Keys) {
		// A selector's input is no part of an entry.
		if key := table.Keys[i]; key.MatchKind != "selector" {
			result.MatchFields = append(result.MatchFields, g.matchField(id, key))
		}
	}
	for _, listed := range table.Actions {
		result.ActionRefs = append(result.ActionRefs, g.actionRef(table, listed))
	}
	return result
}

func (g *generator) matchField(id uint32, key *ir.Key) *p4configv1.MatchField {
	field := &p4configv1.MatchField{Id: id, Name: publicName(&key.Decl), Doc: g.doc(key.Annotations)}
	field.Annotations, field.StructuredAnnotations = g.annotations(key.Annotations)
	field.Bitwidth, field.TypeName = g.scalar(key.Pos, key.Expr.Type())
	setMatch(field, key.MatchKind)
	return field
}

func setMatch(field *p4configv1.MatchField, matchKind string) {
	if known, ok := matchTypes[matchKind]; ok {
		field.Match = &p4configv1.MatchField_MatchType_{MatchType: known}
	} else {
		field.Match = &p4configv1.MatchField_OtherMatchType{OtherMatchType: matchKind}
	}
}

func (g *generator) actionRef(table *ir.Table, listed *ir.TableAction) *p4configv1.ActionRef {
	ref := &p4configv1.ActionRef{Id: g.id(p4configv1.P4Ids_ACTION, &listed.Action.Decl)}
	ref.Annotations, ref.StructuredAnnotations = g.annotations(listed.Annotations)
	tableOnly, defaultOnly := listed.Annotations.Has("tableonly"), listed.Annotations.Has("defaultonly")
	switch {
	case ref.Id == 0:
		g.errorf(table.Pos, "table %q lists the action %q, which has no control-plane name", table.Name, listed.Action.Name)
	case tableOnly && defaultOnly:
		g.errorf(table.Pos, "table %q lists the action %q as both @tableonly and @defaultonly", table.Name, listed.Action.Name)
	case tableOnly:
		ref.Scope = p4configv1.ActionRef_TABLE_ONLY
	case defaultOnly:
		ref.Scope = p4configv1.ActionRef_DEFAULT_ONLY
	}
	return ref
}

func (g *generator) defaultAction(table *ir.Table) *p4configv1.TableActionCall {
	action := table.Default.Action
	call := &p4configv1.TableActionCall{ActionId: g.id(p4configv1.P4Ids_ACTION, &action.Decl)}
	for i, id := range memberIDs(g, action.Params) {
		value, ok := table.Default.Args[i].(*ir.Const)
		if !ok {
			g.errorf(table.Pos, "the P4Info cannot hold the value that the default action of table %q gives %q; use a type with a width",
				table.Name, action.Params[i].Name)
			continue
		}
		width, _ := g.scalar(table.Pos, value.Of)
		call.Arguments = append(call.Arguments, &p4configv1.TableActionCall_Argument{ParamId: id, Value: encode(value, int(width))})
	}
	return call
}

// encode returns a constant in at least as many bytes as the width takes.
func encode(c *ir.Const, width int) []byte {
	value := c.Value
	if value.Sign() < 0 {
		value = new(big.Int).Add(value, new(big.Int).Lsh(big.NewInt(1), uint(ir.Width(c.Of))))
	}
	return value.FillBytes(make([]byte, (max(width, value.BitLen(), 1)+7)/8))
}

func (g *generator) valueSet(set *ir.ValueSet) {
	if set.ControlPlaneName == "" {
		return
	}
	result := &p4configv1.ValueSet{Preamble: g.preamble(p4configv1.P4Ids_VALUE_SET, &set.Decl), Size: int32(set.Size)}
	g.info.ValueSets = append(g.info.ValueSets, result)
	exact := func(name string, t ir.Type) {
		field := &p4configv1.MatchField{Id: uint32(len(result.Match) + 1), Name: name, Bitwidth: g.labelWidth(set.Pos, t)}
		setMatch(field, "exact")
		result.Match = append(result.Match, field)
	}
	switch element := set.Element.(type) {
	case *ir.Record:
		for i, id := range memberIDs(g, element.Fields) {
			result.Match = append(result.Match, g.labelField(id, element.Fields[i]))
		}
	case *ir.Tuple:
		for _, t := range element.Elements {
			exact("", t)
		}
	case *ir.Enum:
		// p4c lists a field for each member, though the set matches one value.
		for _, member := range element.Members {
			exact(member.Name, element)
		}
	default:
		exact("", element)
	}
}

func (g *generator) labelWidth(pos source.Pos, t ir.Type) int32 {
	if !isNumeric(t) {
		g.errorf(pos, "a value set can only match bit<W>, a serializable enum, or a struct or tuple of these")
	}
	return int32(ir.Width(t))
}

// labelField describes a field of the struct that a value set matches.
func (g *generator) labelField(id uint32, field *ir.Field) *p4configv1.MatchField {
	result := &p4configv1.MatchField{
		Id: id, Name: publicName(&field.Decl), Bitwidth: g.labelWidth(field.Pos, field.Type), Doc: g.doc(field.Annotations),
	}
	result.Annotations, result.StructuredAnnotations = g.annotations(field.Annotations, "match")
	matchKind := "exact"
	if a := field.Annotations.Find("match"); a != nil {
		if matchKind = g.text(a, only(a)); matchKind == "selector" {
			g.errorf(a.Pos, "a value set cannot match by selector")
		}
	}
	setMatch(result, matchKind)
	return result
}
