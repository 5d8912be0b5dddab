package lower

import (
	"math"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// concrete returns t with the scope's type arguments filled in.
func (l *lowerer) concrete(t types.Type) types.Type { return l.info.Substitute(t, l.scope.typeArgs) }

func (l *lowerer) typ(t types.Type) ir.Type {
	t = l.concrete(t)
	if _, ok := l.types[t]; !ok {
		l.descend()
		if types.Parts(t) > types.MaxTypeParts {
			l.refuse(l.pos, "type %s has more than the limit of %d fields and elements", t, types.MaxTypeParts)
		}
		l.types[t] = l.newType(t)
		l.ascend()
	}
	return l.types[t]
}

func (l *lowerer) typeList(list []types.Type) []ir.Type {
	l.spend(len(list))
	var lowered []ir.Type
	for _, t := range list {
		lowered = append(lowered, l.typ(t))
	}
	return lowered
}

func (l *lowerer) newType(t types.Type) ir.Type {
	switch t := t.(type) {
	case types.Bits:
		return ir.Bits(t)
	case types.Varbit:
		return ir.Varbit(t)
	case *types.Enum:
		return l.enum(t)
	case *types.NewType:
		named := &ir.NewType{Underlying: l.typ(t.Underlying)}
		l.types[t] = named
		named.Decl, named.Builtin = l.typeDecl(&t.Decl.Named)
		return named
	case *types.Record:
		return l.record(t)
	case *types.Array:
		return &ir.Stack{Element: l.typ(t.Elem), Size: t.Size}
	case *types.Tuple:
		return &ir.Tuple{Elements: l.typeList(t.Elems)}
	case *types.Extern:
		return &ir.Extern{Name: t.Object.Name, TypeArgs: l.typeList(t.TypeArgs)}
	case *types.List:
		// Each list is a tuple of its own length: see composite.
		return &ir.Tuple{}
	}
	switch t {
	case types.Bool:
		return ir.Bool
	case types.Error:
		return ir.Error
	case types.Integer:
		return ir.Integer
	case types.String, types.MatchKind:
		return ir.String
	case types.Void, types.DontCare:
		return &ir.Tuple{}
	}
	l.refuse(l.pos, "%s is not a type that a value can have at run time", t)
	return nil
}

func (l *lowerer) typeDecl(named *syntax.Named) (decl ir.Decl, builtin bool) {
	return l.namedDecl("", named), slices.Contains(l.target.types, named.Name.Name)
}

func (l *lowerer) enum(t *types.Enum) *ir.Enum {
	enum := &ir.Enum{}
	l.types[t] = enum
	if t.Underlying != nil {
		enum.Underlying = l.typ(t.Underlying)
	}
	for i, member := range t.Decl.Members {
		lowered := ir.EnumMember{Decl: ir.Decl{Name: member.Name.Name, Pos: member.Pos}}
		if value, ok := t.Values[i].(constant.Int); ok {
			lowered.Value = &ir.Const{Of: enum, Value: value.Int}
		}
		enum.Members = append(enum.Members, lowered)
	}
	enum.Decl, enum.Builtin = l.typeDecl(&t.Decl.Named)
	return enum
}

func (l *lowerer) record(t *types.Record) *ir.Record {
	kinds := [...]ir.RecordKind{syntax.Struct: ir.Struct, syntax.Header: ir.Header, syntax.HeaderUnion: ir.Union}
	record := &ir.Record{Kind: kinds[t.Decl.Kind]}
	l.types[t] = record
	l.spend(len(t.Fields) * nodeCost)
	for _, field := range t.Fields {
		lowered := &ir.Field{Decl: l.decl(&field.Decl.Named), Type: l.typ(field.Type)}
		if field.Decl.Annotations.Has("name") {
			lowered.ControlPlaneName = l.controlPlaneName("", &field.Decl.Named)
		}
		record.Fields = append(record.Fields, lowered)
	}
	record.Decl, record.Builtin = l.typeDecl(&t.Decl.Named)
	if len(t.TypeArgs) > 0 {
		record.Name = specializedTypeName(t)
		if !t.Decl.Annotations.Has("name") {
			record.ControlPlaneName = record.Name
		}
	}
	return record
}

// listType adds the type that object declares, if it does, to the program's list.
func (l *lowerer) listType(object *types.Object) {
	if typedef, ok := object.Decl.(*syntax.TypedefDecl); ok && !typedef.Distinct || len(object.TypeParams) > 0 {
		return
	}
	l.program.Types = append(l.program.Types, l.typ(object.Type))
}

// value lowers a compile-time value of type t. It emits statements for an invalid
// header, which no expression stands for.
func (l *lowerer) value(t ir.Type, value constant.Value) ir.Expr {
	l.spend(nodeCost)
	switch value := value.(type) {
	case constant.Int:
		l.spend(len(value.Bits()))
		return ir.NewConst(t, value.Int)
	case constant.Bool:
		return ir.NewCast(t, ir.Truth(bool(value)))
	case constant.String:
		return &ir.Text{Value: string(value)}
	case constant.Symbol:
		if t == ir.String {
			return &ir.Text{Value: string(value)}
		}
		return &ir.Symbol{Of: t, Name: string(value)}
	default:
		invalid := l.local("invalid", t)
		l.invalidate(invalid)
		return invalid
	}
}

// typedValue is value for any type of the checker's.
func (l *lowerer) typedValue(t types.Type, value constant.Value) ir.Expr {
	t = l.concrete(t)
	values, ok := value.(constant.Composite)
	if !ok {
		return l.value(l.typ(t), value)
	}
	parts := make([]ir.Expr, len(values))
	for i := range values {
		parts[i] = l.typedValue(partType(t, i), values[i])
	}
	return l.composite(t, parts)
}

func (l *lowerer) composite(t types.Type, parts []ir.Expr) ir.Expr {
	l.spend(nodeCost)
	if _, ok := t.(*types.List); ok {
		return tupleOf(parts)
	}
	return &ir.Composite{Of: l.typ(t), Parts: parts}
}

func tupleOf(parts []ir.Expr) *ir.Composite {
	tuple := &ir.Tuple{}
	for _, part := range parts {
		tuple.Elements = append(tuple.Elements, part.Type())
	}
	return &ir.Composite{Of: tuple, Parts: parts}
}

// partType returns the type of part i of a record, tuple, array or list, or nil
// if there is no such part.
func partType(t types.Type, i int) types.Type {
	switch t := t.(type) {
	case *types.Record:
		if i < len(t.Fields) {
			return t.Fields[i].Type
		}
	case *types.Tuple:
		if i < len(t.Elems) {
			return t.Elems[i]
		}
	case *types.Array:
		if i < t.Size {
			return t.Elem
		}
	case *types.List:
		return t.Elem
	}
	return nil
}

// constant lowers e, which must be a constant since it is what.
func (l *lowerer) constant(e syntax.Expr, what string) ir.Expr {
	var value ir.Expr
	if effects := l.capture(func() { value = l.expr(e) }); len(effects) > 0 || !ir.IsConstant(value) {
		l.refuse(e.Position(), "%s must be a constant", what)
	}
	return value
}

// smallNumber returns the value of a constant that counts something.
func (l *lowerer) smallNumber(e syntax.Expr) int {
	n, ok := l.constant(e, "this number").(*ir.Const)
	if !ok || !n.Value.IsUint64() || n.Value.Uint64() > math.MaxInt32 {
		l.refuse(e.Position(), "a number from 0 to %d is needed here", math.MaxInt32)
	}
	return int(n.Value.Int64())
}

func isTrue(e ir.Expr) bool {
	c, ok := e.(*ir.Const)
	return ok && c.Value.Sign() != 0
}

func isFalse(e ir.Expr) bool { return ir.IsConstant(e) && !isTrue(e) }

// convert returns x as a value of type to, by as many casts as that takes.
func (l *lowerer) convert(x ir.Expr, to ir.Type) ir.Expr {
	from := x.Type()
	switch mux, isMux := x.(*ir.Mux); {
	case ir.Identical(from, to):
		return x
	case ir.IsAggregate(from):
		return l.convertParts(x, to)
	case isMux && from == ir.Integer:
		return ir.NewMux(mux.Cond, l.convert(mux.Then, to), l.convert(mux.Else, to))
	case ir.IsConstant(x), ir.Below(to) == from:
		return ir.NewCast(to, x)
	case ir.Below(from) != nil:
		return l.convert(ir.NewCast(ir.Below(from), x), to)
	case ir.Below(to) != nil:
		return ir.NewCast(to, l.convert(x, ir.Below(to)))
	case ir.Castable(from, to):
		return ir.NewCast(to, x)
	}
	_, toBits := to.(ir.Bits)
	bits, fromBits := from.(ir.Bits)
	if !toBits || !fromBits && from != ir.Bool {
		l.refuse(l.pos, "this conversion cannot be made at run time")
	}
	if from == ir.Bool {
		return l.convert(ir.NewCast(ir.Bits{Width: 1}, x), to)
	}
	return ir.NewCast(to, ir.NewCast(ir.Bits{Width: ir.Width(to), Signed: bits.Signed}, x))
}

func (l *lowerer) convertParts(x ir.Expr, to ir.Type) ir.Expr {
	parts, wanted := ir.Parts(x), ir.PartTypes(to)
	if len(parts) != len(wanted) {
		l.refuse(l.pos, "a list cannot be used where its length must be known from its type; use a tuple")
	}
	converted := make([]ir.Expr, len(parts))
	for i, part := range parts {
		l.spend(nodeCost)
		converted[i] = l.convert(part, wanted[i])
	}
	return &ir.Composite{Of: to, Parts: converted}
}
