package types

import (
	"strconv"

	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// convert applies the specification's implicit casts to e, which is already
// checked, so that it has the type to. It reports whether that could be done.
// The context completes "cannot use this as that in ...".
func (c *checker) convert(e syntax.Expr, to Type, context string) bool {
	x := c.info.Exprs[e]
	from, to := c.resolved(x.Type), c.resolved(to)
	switch {
	case isFaulty(from) || isFaulty(to):
		c.forget(from, to)
		return false
	case isInitializer(e) && to != DontCare && open(to) == nil:
		return c.initialize(e, to, context)
	case from.measured().hasUntyped:
		c.errorf(e, "cannot tell the type of this initializer in %s; name it with a cast, as in (T){...}", context)
		return false
	case to == DontCare:
		return true
	case from == Integer && is[Bits](Underlying(to)) && !is[*Enum](to):
	case is[Bits](to) && numeric(from) == to:
	case to == Integer && is[Bits](from):
	case !c.unify(e, to, from):
		c.errorf(e, "cannot use %s as %s in %s%s", from, to, context, c.conversionHint(e, from, to))
		return false
	}
	x.Converted = c.resolved(to)
	return true
}

// forget settles placeholders that met a faulty type, so that they raise no more errors.
func (c *checker) forget(list ...Type) {
	for _, t := range list {
		if placeholder := open(t); placeholder != nil {
			placeholder.inferred = invalid
		}
	}
}

func (c *checker) conversionHint(at syntax.Node, from, to Type) string {
	if is[*Block](from) && is[*Block](to) && !haveSameForm(from, to) {
		if reason := c.blockMismatch(at, to, from); reason != "" {
			return ": " + reason
		}
	}
	if canCast(from, to) && (from != Integer || to != Bool) {
		return "; write a cast"
	}
	return ""
}

// convertLoosely also lets an int stand for a serializable enum, as p4c does
// where no assignment takes place.
func (c *checker) convertLoosely(e syntax.Expr, to Type, context string) bool {
	if x := c.info.Exprs[e]; x.Type == Integer && is[Bits](Underlying(shallow(to))) {
		x.Converted = shallow(to)
		return true
	}
	return c.convert(e, to, context)
}

// isInitializer reports whether e takes its type from its context.
func isInitializer(e syntax.Expr) bool {
	switch e := e.(type) {
	case *syntax.ListExpr, *syntax.StructExpr, *syntax.Invalid, *syntax.Dots:
		return true
	case *syntax.Conditional:
		return isInitializer(e.Then) && isInitializer(e.Else)
	}
	return false
}

// initialize gives an initializer the type to.
func (c *checker) initialize(e syntax.Expr, to Type, context string) bool {
	ok := false
	switch e := e.(type) {
	case *syntax.ListExpr:
		ok = c.initializeFromList(e, to, context)
	case *syntax.StructExpr:
		ok = c.initializeFromFields(e, to, context)
	case *syntax.Conditional:
		ok = c.convert(e.Then, to, context) && c.convert(e.Else, to, context)
	case *syntax.Dots:
		ok = c.hasDefault(e, to)
	case *syntax.Invalid:
		if ok = hasValidity(to); !ok {
			c.errorf(e, "cannot use {#} as %s in %s: it is a header or a header union", to, context)
		}
	}
	c.retype(e, to, ok)
	return ok
}

// retype records the type that an initializer's context gave it, if it fitted.
func (c *checker) retype(e syntax.Expr, t Type, fitted bool) {
	x := c.info.Exprs[e]
	if !fitted {
		*x = faultyOperand()
		return
	}
	t = c.resolved(t)
	x.Type, x.Converted, x.Value = t, t, nil
	c.fold(e, x)
}

func (c *checker) hasDefault(at syntax.Node, t Type) bool {
	if isFaulty(t) {
		return false
	}
	if t.measured().generic || c.info.DefaultValue(t) != nil {
		c.spend(at, 0)
		return true
	}
	c.errorf(at, `%s has no default value for "..." to give`, t)
	return false
}

func (c *checker) initializeFromList(e *syntax.ListExpr, to Type, context string) bool {
	written, dots := splitDots(e)
	total, fits := partCount(to)
	if is[*List](to) {
		total, fits = len(written), dots == nil
	}
	switch {
	case !fits:
		c.errorf(e, "cannot use a list as %s in %s", to, context)
		return false
	case len(written) > total || len(written) < total && dots == nil:
		c.errorf(e, "the list has %s, but %s needs %d", count(len(written), "element"), to, total)
		return false
	}
	c.spend(e, total/hopsPerStep)
	ok, element := true, "an element of "+to.String()
	for i, elem := range written {
		ok = c.convert(elem, partType(to, i), element) && ok
	}
	for i := len(written); ok && i < total; i++ {
		if part := partType(to, i); i == len(written) || part != partType(to, i-1) {
			ok = c.hasDefault(dots, part)
		}
	}
	if dots != nil {
		// These dots stand for any number of parts, and so have no one type.
		delete(c.info.Exprs, dots)
	}
	return ok
}

func (c *checker) initializeFromFields(e *syntax.StructExpr, to Type, context string) bool {
	record, ok := to.(*Record)
	if !ok || record.Decl.Kind == syntax.HeaderUnion {
		c.errorf(e, "cannot use named fields as %s in %s: they make a struct or a header", to, context)
		return false
	}
	c.spend(e, len(record.Fields))
	given := make([]bool, len(record.Fields))
	for _, field := range e.Fields {
		i := c.fieldIndex(field, record, field.Name.Name)
		if i < 0 {
			ok = false
			continue
		}
		given[i] = true
		ok = c.convert(field.Value, record.Fields[i].Type, "field "+strconv.Quote(field.Name.Name)) && ok
	}
	for i, field := range record.Fields {
		switch {
		case given[i] || !ok:
		case e.Dots:
			ok = c.hasDefault(e, field.Type)
		default:
			c.errorf(e, `field %q of %s has no value; give one, or end with "..."`, field.Name, to)
			ok = false
		}
	}
	return ok
}

// commonType returns the type that two operands can both be converted to, if
// there is one, and otherwise either's.
func (c *checker) commonType(at syntax.Node, a, b Type) Type {
	c.spend(at, 1)
	first, isTuple := a.(*Tuple)
	second, alsoTuple := b.(*Tuple)
	switch {
	case a == b:
		return a
	case a == untyped || open(a) != nil:
		return b
	case b == untyped || open(b) != nil:
		return a
	case isTuple && alsoTuple && len(first.Elems) == len(second.Elems):
		elems := make([]Type, len(first.Elems))
		for i := range elems {
			elems[i] = c.commonType(at, first.Elems[i], second.Elems[i])
		}
		return c.table.tuple(elems)
	case a == Integer || isTuple && !alsoTuple || a.measured().hasUntyped:
		return numeric(b)
	default:
		return numeric(a)
	}
}

func (c *checker) cast(e *syntax.Cast) Operand {
	to, x := c.typeExpr(e.Type), c.expr(e.X)
	switch {
	case isFaulty(to) || isFaulty(x.Type):
		return faultyOperand()
	case isInitializer(e.X):
		if !c.initialize(e.X, to, "a cast") {
			return faultyOperand()
		}
	case open(x.Type) != nil:
		c.unify(e, to, x.Type)
	case x.Value != nil && is[Bits](x.Type) && is[Bits](to):
		// p4c folds a constant's cast before it looks at sign and width.
	case !canCast(x.Type, to):
		return c.fault(e, "cannot cast %s to %s%s", x.Type, to, castHint(x.Type, to))
	}
	return Operand{Type: to, known: x.known}
}

// canCast applies the specification's list of explicit casts.
func canCast(from, to Type) bool {
	if from == to {
		return !is[*Extern](to) && !is[*Block](to)
	}
	if named, ok := to.(*NewType); ok && named.Underlying == from {
		return true
	}
	bit := Bits{Width: 1}
	switch from := from.(type) {
	case *NewType:
		return from.Underlying == to
	case *Enum:
		return from.Underlying != nil && (from.Underlying == numeric(to) || to == Integer)
	case Bits:
		if to, ok := to.(Bits); ok {
			return from.Width == to.Width || from.Signed == to.Signed
		}
		return to == Integer || numeric(to) == from || to == Bool && from == bit
	}
	return from == Bool && to == bit || from == Integer && (to == Bool || is[Bits](Underlying(to)))
}

func castHint(from, to Type) string {
	switch from, to := Underlying(from), Underlying(to); {
	case is[Bits](from) && is[Bits](to):
		return ": a cast changes one of width, sign and named type, so write two"
	case from == Bool && is[Bits](to) || is[Bits](from) && to == Bool:
		return "; go through bit<1>"
	}
	return ""
}
