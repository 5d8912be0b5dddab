package types

import (
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// evaluator computes the values of expressions that are already checked. Its
// methods return nil for a value that is not known.
type evaluator struct {
	info *Info
	env  Env
	// deep makes it evaluate operands that have no recorded value. The checker
	// works from the leaves up, and so has no need of that.
	deep      bool
	constants map[*Object]constant.Value
	err       error
}

func (ev *evaluator) fail(at syntax.Node, format string, args ...any) constant.Value {
	if ev.err == nil {
		ev.err = source.Errorf(at.Position(), format, args...)
	}
	return nil
}

func (ev *evaluator) concrete(t Type) Type { return ev.info.Substitute(t, ev.env.Types) }

// typeOf returns the type that e is used as.
func (ev *evaluator) typeOf(e syntax.Expr) Type { return ev.concrete(ev.info.Exprs[e].Converted) }

// converted returns the value of e as its context uses it.
func (ev *evaluator) converted(e syntax.Expr) constant.Value {
	x := ev.info.Exprs[e]
	// The body of an unknown annotation may be faulty in a valid program.
	if x == nil || isFaulty(x.Type) {
		return nil
	}
	value := x.Value
	if value == nil && ev.deep {
		value = ev.compute(e, ev.concrete(x.Type))
	}
	if n, ok := value.(constant.Int); ok && x.Type != x.Converted {
		to := ev.concrete(x.Converted)
		ev.info.table.work += int(to.measured().maxBits / 64)
		return fit(n.Int, to)
	}
	return value
}

func (ev *evaluator) number(e syntax.Expr) *big.Int {
	n, _ := ev.converted(e).(constant.Int)
	return n.Int
}

// fit returns n as the numeric type t holds it.
func fit(n *big.Int, t Type) constant.Value {
	if bits, ok := Underlying(t).(Bits); ok {
		return constant.Wrap(n, bits.Width, bits.Signed)
	}
	return constant.Int{Int: n}
}

// compute works out the value of e, which has the type t, from its operands.
func (ev *evaluator) compute(e syntax.Expr, t Type) constant.Value {
	switch e := e.(type) {
	case *syntax.IntLit:
		return fit(e.Value, t)
	case *syntax.BoolLit:
		return constant.Bool(e.Value)
	case *syntax.StringLit:
		return constant.String(e.Value)
	case *syntax.Name:
		return ev.object(ev.info.Uses[e])
	case *syntax.Member:
		return ev.field(e)
	case *syntax.Index:
		return ev.element(e)
	case *syntax.Slice:
		return ev.slice(e.X, e.Low, t)
	case *syntax.PlusSlice:
		return ev.slice(e.X, e.Base, t)
	case *syntax.Unary:
		return ev.unary(e, t)
	case *syntax.Binary:
		return ev.binary(e, t)
	case *syntax.Conditional:
		return ev.conditional(e)
	case *syntax.Cast:
		return ev.cast(e, t)
	case *syntax.Call:
		return ev.call(e)
	case *syntax.ListExpr:
		return ev.list(e, t)
	case *syntax.StructExpr:
		return ev.record(e, t)
	case *syntax.Invalid:
		return constant.Invalid{}
	case *syntax.Dots:
		return ev.defaultValue(t)
	}
	return nil
}

func (ev *evaluator) object(o *Object) constant.Value {
	if o.Value != nil || !ev.deep {
		return o.Value
	}
	if decl, ok := o.Decl.(*syntax.ConstDecl); ok {
		value, done := ev.constants[o]
		if !done {
			value = ev.converted(decl.Value)
			if ev.constants == nil {
				ev.constants = map[*Object]constant.Value{}
			}
			ev.constants[o] = value
		}
		return value
	}
	if ev.env.Value == nil {
		return nil
	}
	return ev.env.Value(o)
}

func (ev *evaluator) field(e *syntax.Member) constant.Value {
	parts, ok := ev.converted(e.X).(constant.Composite)
	if !ok {
		return nil
	}
	if record, ok := ev.typeOf(e.X).(*Record); ok {
		return parts[record.FieldIndex(e.Name)]
	}
	return nil
}

func (ev *evaluator) element(e *syntax.Index) constant.Value {
	parts, ok := ev.converted(e.X).(constant.Composite)
	if !ok {
		return nil
	}
	index := ev.number(e.Index)
	if index == nil {
		return nil
	}
	if !within(index, 0, len(parts)-1) {
		return ev.fail(e.Index, "index %s is out of range for %s", brief(index), count(len(parts), "element"))
	}
	return parts[index.Int64()]
}

func (ev *evaluator) slice(of, low syntax.Expr, t Type) constant.Value {
	n, shift := ev.number(of), ev.number(low)
	if n == nil || shift == nil || !within(shift, 0, MaxWidth) {
		return nil
	}
	return fit(new(big.Int).Rsh(n, uint(shift.Int64())), t)
}

func (ev *evaluator) conditional(e *syntax.Conditional) constant.Value {
	switch cond, ok := ev.converted(e.Cond).(constant.Bool); {
	case !ok:
		return nil
	case bool(cond):
		return ev.converted(e.Then)
	default:
		return ev.converted(e.Else)
	}
}

func (ev *evaluator) cast(e *syntax.Cast, t Type) constant.Value {
	toBool := Underlying(t) == Bool
	switch value := ev.converted(e.X).(type) {
	case constant.Int:
		if !toBool {
			return fit(value.Int, t)
		}
		if !within(value.Int, 0, 1) {
			return ev.fail(e, "cannot cast %s to bool: only 0 and 1 can be", brief(value.Int))
		}
		return constant.Bool(value.Sign() != 0)
	case constant.Bool:
		if toBool {
			return value
		}
		if value {
			return constant.MakeInt(1)
		}
		return constant.MakeInt(0)
	default:
		return value
	}
}

func (ev *evaluator) call(e *syntax.Call) constant.Value {
	call := ev.info.Calls[e]
	if call == nil {
		return nil
	}
	switch call.Kind {
	case IsValid:
		if value := ev.converted(call.Receiver); value != nil {
			_, valid := value.(constant.Composite)
			return constant.Bool(valid)
		}
	case MinSizeInBits, MinSizeInBytes, MaxSizeInBits, MaxSizeInBytes:
		return ev.size(e, call)
	case StaticAssert:
		return ev.assertion(e, call)
	default:
	}
	return nil
}

func (ev *evaluator) size(at syntax.Node, call *Call) constant.Value {
	t := ev.concrete(call.measured)
	m := t.measured()
	if m.generic || m.faulty {
		return nil
	}
	if m.unsized {
		return ev.fail(at, "%s has no size in bits", t)
	}
	size := m.minBits
	if call.Kind == MaxSizeInBits || call.Kind == MaxSizeInBytes {
		size = m.maxBits
	}
	if call.Kind == MinSizeInBytes || call.Kind == MaxSizeInBytes {
		size = (size + 7) / 8
	}
	return constant.MakeInt(size)
}

func (ev *evaluator) assertion(at syntax.Node, call *Call) constant.Value {
	holds := ev.converted(call.Args[0].Value)
	if holds != constant.Bool(false) {
		return holds
	}
	if len(call.Args) > 1 {
		if message, ok := ev.converted(call.Args[1].Value).(constant.String); ok {
			return ev.fail(at, "static_assert failed: %s", message)
		}
	}
	return ev.fail(at, "static_assert failed")
}

func (ev *evaluator) list(e *syntax.ListExpr, t Type) constant.Value {
	written, dots := splitDots(e)
	var parts constant.Composite
	for _, elem := range written {
		value := ev.converted(elem)
		if value == nil {
			return nil
		}
		parts = append(parts, value)
	}
	if dots == nil {
		return parts
	}
	if t.measured().hasUntyped {
		return nil
	}
	return ev.fillWithDefaults(parts, t)
}

func (ev *evaluator) record(e *syntax.StructExpr, t Type) constant.Value {
	record, ok := t.(*Record)
	if !ok {
		return nil
	}
	parts := make(constant.Composite, len(record.Fields))
	for _, field := range e.Fields {
		value := ev.converted(field.Value)
		if value == nil {
			return nil
		}
		parts[record.FieldIndex(field.Name.Name)] = value
	}
	return ev.fillWithDefaults(parts, t)
}

// splitDots parts the elements of a list from the "..." that may end it.
func splitDots(e *syntax.ListExpr) (written []syntax.Expr, dots *syntax.Dots) {
	if last := len(e.Elems) - 1; last >= 0 {
		if dots, ok := e.Elems[last].(*syntax.Dots); ok {
			return e.Elems[:last], dots
		}
	}
	return e.Elems, nil
}

// partCount returns the number of elements in a list that initializes t, and
// whether t is a type for which that is fixed.
func partCount(t Type) (int, bool) {
	switch t := t.(type) {
	case *Record:
		return len(t.Fields), t.Decl.Kind != syntax.HeaderUnion
	case *Tuple:
		return len(t.Elems), true
	case *Array:
		return t.Size, true
	}
	return 0, false
}

// partType returns the type of part i of a record, tuple, array or list.
func partType(t Type, i int) Type {
	switch t := t.(type) {
	case *Record:
		return t.Fields[i].Type
	case *Tuple:
		return t.Elems[i]
	case *Array:
		return t.Elem
	case *List:
		return t.Elem
	}
	return invalid
}

func within(n *big.Int, low, high int) bool {
	return n.IsInt64() && n.Int64() >= int64(low) && n.Int64() <= int64(high)
}

// brief spells a number for a message, which has no room for a huge one.
func brief(n *big.Int) string {
	if n.BitLen() > 128 {
		return "of " + count(n.BitLen(), "bit")
	}
	return n.String()
}
