package types

import (
	"fmt"
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

var baseTypes = [...]Basic{
	syntax.BoolType: Bool, syntax.ErrorType: Error, syntax.MatchKindType: MatchKind, syntax.StringType: String,
	syntax.IntegerType: Integer, syntax.VoidType: Void, syntax.DontCareType: DontCare,
}

// typeExpr returns the type that e stands for.
func (c *checker) typeExpr(e syntax.Type) Type {
	c.spend(e, c.scope.depth/hopsPerStep)
	var t Type = invalid
	switch e := e.(type) {
	case *syntax.BaseType:
		t = baseTypes[e.Kind]
	case *syntax.BitsType:
		t = c.bitsType(e)
	case *syntax.NamedType:
		t = c.namedType(e)
	case *syntax.ArrayType:
		t = c.arrayType(e, c.typeExpr(e.Elem))
	case *syntax.TupleType:
		t = c.table.tuple(c.typeExprs(e.Elems))
	case *syntax.ListType:
		t = c.table.list(c.typeExpr(e.Elem))
	}
	t = c.validType(e, t)
	c.info.Types[e] = t
	return t
}

func (c *checker) typeExprs(list []syntax.Type) []Type {
	var result []Type
	for _, e := range list {
		result = append(result, c.typeExpr(e))
	}
	return result
}

func (c *checker) bitsType(e *syntax.BitsType) Type {
	least := 0
	if e.Kind == syntax.Signed {
		least = 1
	}
	width, ok := c.constantInRange(e.Width, "a width", least, MaxWidth)
	switch {
	case !ok:
		return invalid
	case e.Kind == syntax.Varbit:
		return Varbit{MaxWidth: width}
	default:
		return Bits{Width: width, Signed: e.Kind == syntax.Signed}
	}
}

func (c *checker) arrayType(e *syntax.ArrayType, elem Type) Type {
	size, ok := c.constantInRange(e.Size, "the size of a stack or array", 0, MaxArraySize)
	if !ok {
		return invalid
	}
	return c.table.array(elem, size)
}

// constantNumber checks e, which must be a number that needs no parameter. It
// returns nil after it has reported a fault.
func (c *checker) constantNumber(e syntax.Expr, what string) *big.Int {
	x := c.expr(e)
	n, ok := x.Value.(constant.Int)
	switch {
	case isFaulty(x.Type):
	case !isNumber(x.Type):
		c.errorf(e, "%s must be a number, not %s", what, x.Type)
	case !ok:
		c.errorf(e, "%s must be a compile-time constant", what)
	default:
		return n.Int
	}
	return nil
}

func (c *checker) constantInRange(e syntax.Expr, what string, low, high int) (int, bool) {
	n := c.constantNumber(e, what)
	if n == nil {
		return 0, false
	}
	if !within(n, low, high) {
		c.errorf(e, "%s must be from %d to %d, not %s", what, low, high, brief(n))
		return 0, false
	}
	return int(n.Int64()), true
}

func (c *checker) namedType(e *syntax.NamedType) Type {
	found := c.lookupType(e)
	if found == nil {
		return invalid
	}
	if len(found) > 1 {
		c.errorf(e, "%q is overloaded, so only an instantiation can name it", e.Name)
		return invalid
	}
	return c.specialize(e, found[0], e.Args)
}

// specialize returns the type that a type's name and written arguments stand for.
func (c *checker) specialize(at syntax.Node, name *Object, written []syntax.Type) Type {
	args := c.typeExprs(written)
	if isFaulty(name.Type) || !c.typeArgCount(at, name, len(args)) {
		return invalid
	}
	if len(args) == 0 {
		return name.Type
	}
	for i, arg := range args {
		if isFaulty(arg) {
			return invalid
		}
		if c.mentions(at, arg, func(t Type) bool { of, _ := specialization(t); return of == name }) {
			c.errorf(written[i], "%s cannot be among its own type arguments", describe(name))
			return invalid
		}
	}
	return c.table.named(name, args)
}

func (c *checker) typeArgCount(at syntax.Node, generic *Object, given int) bool {
	want := len(generic.TypeParams)
	switch {
	case given == want:
		return true
	case want == 0:
		c.errorf(at, "%s is not generic, and takes no type arguments", describe(generic))
	default:
		c.errorf(at, "%s takes %s, but has %d", describe(generic), count(want, "type argument"), given)
	}
	return false
}

// components returns the types that t is spelled with.
func components(t Type) []Type {
	switch t := t.(type) {
	case *Array:
		return []Type{t.Elem}
	case *List:
		return []Type{t.Elem}
	case *Tuple:
		return t.Elems
	}
	_, args := specialization(t)
	return args
}

// mentions reports whether t, or any type that it is spelled with, matches.
func (c *checker) mentions(at syntax.Node, t Type, matches func(Type) bool) bool {
	c.spend(at, 1)
	t = shallow(t)
	if matches(t) {
		return true
	}
	for _, component := range components(t) {
		if c.mentions(at, component, matches) {
			return true
		}
	}
	return false
}

// validType returns t if it is well formed and within the limits, and otherwise
// reports why not.
func (c *checker) validType(at syntax.Node, t Type) Type {
	c.spend(at, 0)
	if isFaulty(t) {
		return invalid
	}
	if problem := c.problemWith(t); problem != "" {
		c.errorf(at, "%s", problem)
		return invalid
	}
	return t
}

func (c *checker) problemWith(t Type) string {
	switch m := t.measured(); {
	case m.depth == 0:
		return ""
	case m.depth > MaxTypeDepth:
		return fmt.Sprintf("types are nested deeper than the limit of %d", MaxTypeDepth)
	case m.parts > MaxTypeParts:
		return fmt.Sprintf("%s has more than the limit of %d fields and elements", t, MaxTypeParts)
	case m.maxBits > MaxTypeBits:
		return fmt.Sprintf("%s is larger than the limit of %d bits", t, MaxTypeBits)
	}
	problem, done := c.wellFormed[t]
	if !done {
		problem = c.nestingProblem(t)
		c.wellFormed[t] = problem
	}
	return problem
}

// nestingProblem applies the specification's type nesting rules. Type arguments
// can break them where the generic declaration did not.
func (c *checker) nestingProblem(t Type) string {
	for _, component := range components(t) {
		if !mayCompose(t, component) {
			return fmt.Sprintf("%s cannot be a part of %s", component, t)
		}
		if problem := c.problemWith(component); problem != "" {
			return problem
		}
	}
	if record, ok := t.(*Record); ok {
		for _, field := range record.Fields {
			if !mayBeField(record.Decl.Kind, field.Type) {
				return fmt.Sprintf("field %q of %s %s cannot have type %s",
					field.Name, recordWords[record.Decl.Kind], t, field.Type)
			}
			if problem := c.problemWith(field.Type); problem != "" {
				return problem
			}
		}
	}
	return ""
}

func mayCompose(whole, part Type) bool {
	switch part.(type) {
	case *Block, ApplyResult, ActionRun:
		return false
	case *Extern:
		return !is[*Tuple](whole)
	}
	switch whole.(type) {
	case *Tuple, *List, *Array:
		return part != Void
	case *Record:
		return part != DontCare
	}
	return true
}

func mayBeField(kind syntax.StructKind, t Type) bool {
	if is[*TypeParam](t) || t == invalid {
		return true
	}
	switch kind {
	case syntax.HeaderUnion:
		return isRecord(t, syntax.Header)
	case syntax.Header:
		return is[Varbit](t) || !t.measured().structured
	default:
		return isStorable(t) && !is[*List](t)
	}
}

// isStorable reports whether values of t can be kept at run time.
func isStorable(t Type) bool {
	switch t := t.(type) {
	case *Extern, *Block, ApplyResult, ActionRun:
		return false
	case *Array:
		return isStorable(t.Elem)
	}
	return t != Integer && t != String && t != Void && t != DontCare && t != untyped
}

// isNumber reports whether arithmetic takes values of t.
func isNumber(t Type) bool { return t == Integer || is[Bits](numeric(t)) }

// isScalar reports whether a table or a select can match on values of t.
func isScalar(t Type) bool {
	t = Underlying(t)
	return is[Bits](t) || is[*Enum](t) || t == Bool || t == Error
}
