package types

import (
	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// named returns what e names if it is a plain name of that kind, or else nil.
func (c *checker) named(e syntax.Expr, kind ObjectKind) *Object {
	name, ok := e.(*syntax.Name)
	if !ok {
		return nil
	}
	found := c.scopeOf(name.Global).find(name.Name, anyObject)
	if found == nil || found[0].Kind != kind {
		return nil
	}
	c.info.Uses[name] = found[0]
	return found[0]
}

// typeBeforeDot returns the type that e names, or nil if e is a value.
func (c *checker) typeBeforeDot(e syntax.Expr) Type {
	if e, ok := e.(*syntax.TypeExpr); ok {
		return c.typeExpr(e.Type)
	}
	if name := c.named(e, TypeName); name != nil {
		return c.specialize(e, name, nil)
	}
	return nil
}

func (c *checker) member(e *syntax.Member) Operand {
	if t := c.typeBeforeDot(e.X); t != nil {
		return c.typeMember(e, t)
	}
	x := c.expr(e.X)
	switch t := x.Type.(type) {
	case *Record:
		if builtinKind(e.Name) != 0 && t.FieldIndex(e.Name) < 0 {
			return c.fault(e, "%q is a method; write %s()", e.Name, e.Name)
		}
		if i := c.fieldIndex(e, t, e.Name); i >= 0 {
			return Operand{Type: t.Fields[i].Type, assignable: x.assignable, known: x.known}
		}
		return faultyOperand()
	case *Array:
		return c.arrayMember(e, x, t)
	case ApplyResult:
		switch e.Name {
		case "hit", "miss":
			return Operand{Type: Bool}
		case "action_run":
			return Operand{Type: ActionRun(t)}
		}
		return c.noMember(e, t, "hit", "miss", "action_run")
	case *Extern:
		if t.Object.members.objects[e.Name] != nil {
			return c.fault(e, "method %q of %s can only be called", e.Name, t)
		}
	}
	return c.noMember(e, x.Type)
}

func (c *checker) noMember(e *syntax.Member, t Type, members ...string) Operand {
	if isFaulty(t) {
		return faultyOperand()
	}
	return c.fault(e, "%s has no member %q%s", t, e.Name, source.DidYouMean(e.Name, members))
}

// fieldIndex returns the index of a field, or -1 after it has reported the fault.
func (c *checker) fieldIndex(at syntax.Node, t *Record, name string) int {
	i := t.FieldIndex(name)
	if i < 0 {
		c.errorf(at, "%s %s has no field %q%s", recordWords[t.Decl.Kind], t, name,
			suggestAmong(c, name, t.Fields, func(f Field) string { return f.Name }))
	}
	return i
}

func (c *checker) typeMember(e *syntax.Member, t Type) Operand {
	if enum, ok := t.(*Enum); ok {
		if i, ok := enum.index[e.Name]; ok {
			return Operand{Type: t, Value: enum.Values[i], known: true}
		}
		return c.fault(e, "enum %s has no member %q%s", t, e.Name,
			suggestAmong(c, e.Name, enum.Decl.Members, func(m *syntax.EnumMember) string { return m.Name.Name }))
	}
	if t != Error {
		return c.noMember(e, t)
	}
	if c.errorNames[e.Name] == nil {
		return c.fault(e, "error %q is not declared%s", e.Name,
			suggestAmong(c, e.Name, c.info.Errors, func(name *syntax.Ident) string { return name.Name }))
	}
	return Operand{Type: Error, Value: constant.Symbol(e.Name), known: true}
}

func (c *checker) arrayMember(e *syntax.Member, x *Operand, t *Array) Operand {
	switch e.Name {
	case "size":
		return Operand{Type: Bits{Width: 32}, Value: constant.MakeInt(int64(t.Size)), known: true}
	case "next", "last", "lastIndex":
	default:
		return c.noMember(e, t, "size", "next", "last", "lastIndex")
	}
	switch {
	case !hasValidity(t.Elem):
		return c.fault(e, "%q needs a stack of headers, not %s", e.Name, t)
	case !c.inParser():
		return c.fault(e, "%q of a stack can be used only in a parser", e.Name)
	case e.Name == "lastIndex":
		return Operand{Type: Bits{Width: 32}}
	default:
		return Operand{Type: t.Elem, assignable: x.assignable && e.Name == "next"}
	}
}

// position checks an index or the base of a slice, and reports whether it is a number.
func (c *checker) position(e syntax.Expr, what string) (*Operand, bool) {
	x := c.expr(e)
	if !isFaulty(x.Type) && !isNumber(x.Type) {
		c.errorf(e, "%s must be a number, not %s", what, x.Type)
	}
	x.Converted = numeric(x.Type)
	return x, isNumber(x.Type)
}

func (c *checker) index(e *syntax.Index) Operand {
	x := c.expr(e.X)
	index, ok := c.position(e.Index, "an index")
	if !ok || isFaulty(x.Type) {
		return faultyOperand()
	}
	isTuple := is[*Tuple](x.Type)
	if !isTuple && !is[*Array](x.Type) {
		return c.fault(e, "cannot index %s: only stacks, arrays and tuples have elements", x.Type)
	}
	total, _ := partCount(x.Type)
	n, isConstant := index.Value.(constant.Int)
	i := 0
	switch {
	case isConstant && within(n.Int, 0, total-1):
		i = int(n.Int64())
	case isConstant && (isTuple || !c.unreachable):
		return c.fault(e.Index, "index %s is out of range for %s", brief(n.Int), x.Type)
	case isTuple:
		return c.fault(e.Index, "the index of a tuple must be a compile-time constant")
	}
	return Operand{Type: partType(x.Type, i), assignable: x.assignable, known: x.known && index.known}
}

// sliced checks the operand of a slice, and returns its width, or 0 after a fault.
// An int has as many bits as a slice asks for.
func (c *checker) sliced(e syntax.Expr) (*Operand, int) {
	x := c.expr(e)
	x.Converted = numeric(x.Type)
	if bits, ok := x.Converted.(Bits); ok && bits.Width > 0 {
		return x, bits.Width
	}
	if x.Type == Integer {
		return x, MaxWidth
	}
	if !isFaulty(x.Type) {
		c.errorf(e, "cannot take a slice of %s", x.Type)
	}
	return x, 0
}

func (c *checker) slice(e *syntax.Slice) Operand {
	x, width := c.sliced(e.X)
	if width == 0 {
		return faultyOperand()
	}
	high, ok := c.constantInRange(e.High, "the high bit of a slice of "+x.Type.String(), 0, width-1)
	if !ok {
		return faultyOperand()
	}
	low, ok := c.constantInRange(e.Low, "the low bit of the slice", 0, high)
	if !ok {
		return faultyOperand()
	}
	return Operand{Type: Bits{Width: high - low + 1}, assignable: x.assignable, known: x.known}
}

func (c *checker) plusSlice(e *syntax.PlusSlice) Operand {
	x, width := c.sliced(e.X)
	base, isNumber := c.position(e.Base, "the base of a slice")
	if width == 0 || !isNumber {
		return faultyOperand()
	}
	if n, ok := base.Value.(constant.Int); ok {
		if !within(n.Int, 0, width-1) {
			return c.fault(e.Base, "bit %s is out of range for %s", brief(n.Int), x.Type)
		}
		width -= int(n.Int64())
	} else if x.Type == Integer && !base.known {
		return c.fault(e, "a slice of an int needs a constant base; give the int a width, as in 8w1")
	} else {
		width = MaxWidth
	}
	taken, ok := c.constantInRange(e.Width, "the width of the slice", 0, width)
	if !ok {
		return faultyOperand()
	}
	return Operand{Type: Bits{Width: taken}, assignable: x.assignable, known: x.known && base.known}
}
