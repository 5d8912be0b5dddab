package types

import (
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// builtinKind returns the kind of a method that the language gives to types, or 0.
func builtinKind(name string) CallKind {
	for kind, builtin := range builtinNames {
		if builtin == name {
			return CallKind(kind)
		}
	}
	return 0
}

var builtinNames = [...]string{
	IsValid: "isValid", SetValid: "setValid", SetInvalid: "setInvalid", PushFront: "push_front", PopFront: "pop_front",
	MinSizeInBits: "minSizeInBits", MinSizeInBytes: "minSizeInBytes",
	MaxSizeInBits: "maxSizeInBits", MaxSizeInBytes: "maxSizeInBytes",
}

func (c *checker) builtinCall(site callSite, callee *syntax.Member, x *Operand) Operand {
	call := &Call{Kind: builtinKind(callee.Name), Receiver: callee.X, Result: Void}
	stack, isArray := x.Type.(*Array)
	switch kind := call.Kind; {
	case kind == IsValid && hasValidity(x.Type):
		call.Result = Bool
		if !c.takesNothing(site, callee.Name) {
			return faultyOperand()
		}
		return c.recordCall(site, call)
	case (kind == SetValid || kind == SetInvalid) && isRecord(x.Type, syntax.Header):
		c.takesNothing(site, callee.Name)
	case (kind == PushFront || kind == PopFront) && isArray && hasValidity(stack.Elem):
		c.shiftStack(site, callee.Name, call)
	default:
		return c.sizeCall(site, callee, x.Type)
	}
	if !x.assignable {
		c.errorf(callee, "%s changes its operand, which must be assignable%s", callee.Name, c.whyReadOnly(callee.X))
	}
	return c.recordCall(site, call)
}

func (c *checker) takesNothing(site callSite, name string) bool {
	if len(site.args)+len(site.typeArgs) > 0 {
		c.errorf(site.node, "%s takes no arguments", name)
		return false
	}
	return true
}

func (c *checker) shiftStack(site callSite, name string, call *Call) {
	if c.inParser() {
		c.errorf(site.node, "%s cannot be used in a parser", name)
	}
	if len(site.args) != 1 || site.typeArgs != nil || site.args[0].Name != nil && site.args[0].Name.Name != "count" {
		c.errorf(site.node, "%s takes one argument, count", name)
		return
	}
	count := site.args[0].Value
	x := c.info.Exprs[count]
	if !isFaulty(x.Type) && (!isNumber(x.Type) || !x.known || isNegative(x)) {
		c.errorf(count, "the count of %s must be a compile-time constant that is not negative", name)
	}
	call.Args = []Arg{{Type: x.Type, Value: count}}
}

// sizeCall checks minSizeInBits and its kin, which types have as well as values.
func (c *checker) sizeCall(site callSite, callee *syntax.Member, t Type) Operand {
	kind := builtinKind(callee.Name)
	switch {
	case isFaulty(t):
		return faultyOperand()
	case kind == 0:
		return c.fault(callee, "%s has no method %q%s", t, callee.Name, source.DidYouMean(callee.Name, builtinNames[IsValid:]))
	case kind < MinSizeInBits:
		return c.fault(callee, "%s has no method %q", t, callee.Name)
	case !c.takesNothing(site, callee.Name):
		return faultyOperand()
	}
	x := c.recordCall(site, &Call{Kind: kind, Result: Integer, measured: t})
	x.known = true
	return x
}

// coreFunction applies the rules that the specification has for functions of core.p4.
func (c *checker) coreFunction(site callSite, call *Call) {
	switch call.Callee.Name {
	case "verify":
		if !c.inParser() {
			c.errorf(site.node, "verify can be called only in a parser")
		}
	case "static_assert":
		if len(call.Args) > 0 && call.Args[0].Type == Bool && call.Result == Bool {
			call.Kind = StaticAssert
		}
	}
}

// coreMethod applies the rules that the specification has for packet_in and packet_out.
func (c *checker) coreMethod(site callSite, call *Call, receiver *Extern) {
	switch method := receiver.Object.Name + "." + call.Callee.Name; {
	case method == "packet_in.extract" && len(call.Args) > 0:
		c.extract(site, call.Args[0].Type, len(call.Args) > 1)
	case method == "packet_in.lookahead":
		if m := call.Result.measured(); !m.generic && (m.unsized || m.varbits > 0 || m.hasUnion) {
			c.errorf(site.node, "lookahead needs a type of fixed width, not %s", call.Result)
		}
	case method == "packet_out.emit" && len(call.Args) > 0:
		t := call.Args[0].Type
		if !c.isEmittable(site.node, t) {
			c.errorf(site.node, "emit takes a header, a stack, a union, or a struct or tuple of those, not %s", t)
		}
	}
}

func (c *checker) extract(site callSite, t Type, hasLength bool) {
	switch varbits := t.measured().varbits; {
	case is[*TypeParam](t) || t == DontCare:
	case !isRecord(t, syntax.Header):
		c.errorf(site.node, "extract takes a header, not %s", t)
	case varbits > 1:
		c.errorf(site.node, "cannot extract %s: it has more than one varbit field", t)
	case varbits == 1 && !hasLength:
		c.errorf(site.node, "%s has a varbit field, so extract needs its length in bits as a second argument", t)
	case varbits == 0 && hasLength && !t.measured().generic:
		c.errorf(site.node, "%s has no varbit field, so extract takes no length", t)
	}
}

func (c *checker) isEmittable(at syntax.Node, t Type) bool {
	c.spend(at, 1)
	if hasValidity(t) || is[*Array](t) || is[*TypeParam](t) || isFaulty(t) {
		return true
	}
	total, isComposite := partCount(t)
	for i := range total {
		if !c.isEmittable(at, partType(t, i)) {
			return false
		}
	}
	return isComposite
}
