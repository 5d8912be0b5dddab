package types

import (
	"fmt"

	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// inference is a type argument that was not written. Any later use may settle
// it, as applying a generic control does for its instantiation.
type inference struct {
	at          syntax.Node
	generic     *Object
	placeholder *TypeParam
}

func (c *checker) placeholders(site callSite, generic *Object) []Type {
	args := make([]Type, len(generic.TypeParams))
	for i, param := range generic.TypeParams {
		args[i] = c.placeholder(site, generic, param, false)
	}
	return args
}

func (c *checker) placeholder(site callSite, generic *Object, param *TypeParam, dispensable bool) Type {
	c.spend(site.node, newTypeCost)
	p := &TypeParam{Name: param.Name, placeholder: true, dispensable: dispensable}
	c.inferences = append(c.inferences, inference{at: site.node, generic: generic, placeholder: p})
	return p
}

// shallow returns what a placeholder is inferred to be, and any other type as it is.
func shallow(t Type) Type {
	param, ok := t.(*TypeParam)
	if !ok || param.inferred == nil {
		return t
	}
	// Shortening the chain keeps the next walk short.
	param.inferred = shallow(param.inferred)
	return param.inferred
}

// open returns t as a placeholder if nothing is yet known of it, or else nil.
func open(t Type) *TypeParam {
	if param, ok := shallow(t).(*TypeParam); ok && param.placeholder {
		return param
	}
	return nil
}

// resolved returns t with all that is inferred so far.
func (c *checker) resolved(t Type) Type { return c.table.substitute(t, nil) }

// unify reports whether want and have are the same type, and infers what
// placeholders it must to make them so.
func (c *checker) unify(at syntax.Node, want, have Type) bool {
	c.spend(at, 1)
	want, have = shallow(want), shallow(have)
	switch {
	case want == have || isFaulty(want) || isFaulty(have):
		return true
	case want == DontCare || have == DontCare:
		c.dispense(at, want)
		c.dispense(at, have)
		return true
	case open(want) != nil:
		return c.infer(at, open(want), have)
	case open(have) != nil:
		return c.infer(at, open(have), want)
	case !haveSameForm(want, have):
		return c.blockMismatch(at, want, have) == ""
	}
	wanted, had := components(want), components(have)
	for i := range wanted {
		if !c.unify(at, wanted[i], had[i]) {
			return false
		}
	}
	return true
}

// haveSameForm reports whether two types differ in their components at most.
func haveSameForm(a, b Type) bool {
	switch a := a.(type) {
	case *Array:
		b, ok := b.(*Array)
		return ok && a.Size == b.Size
	case *Tuple:
		b, ok := b.(*Tuple)
		return ok && len(a.Elems) == len(b.Elems)
	case *List:
		return is[*List](b)
	}
	first, _ := specialization(a)
	second, _ := specialization(b)
	return first != nil && first == second
}

func (c *checker) infer(at syntax.Node, placeholder *TypeParam, t Type) bool {
	if c.mentions(at, t, func(t Type) bool { return t == placeholder || t == untyped }) {
		return false
	}
	if other := open(t); other != nil && placeholder.dispensable {
		other.dispensable = true
	}
	placeholder.inferred = t
	return true
}

// dispense notes that the program need not settle the placeholders in t.
func (c *checker) dispense(at syntax.Node, t Type) {
	c.mentions(at, t, func(t Type) bool {
		if placeholder := open(t); placeholder != nil {
			placeholder.dispensable = true
		}
		return false
	})
}

// blockMismatch unifies a parser or control with a type of another name. It
// returns why the two do not fit, or "" if they do.
func (c *checker) blockMismatch(at syntax.Node, want, have Type) string {
	wanted, ok := want.(*Block)
	had, also := have.(*Block)
	switch {
	case !ok || !also:
		return "they are different types"
	case wanted.Kind != had.Kind:
		return fmt.Sprintf("it is a %s, not a %s", blockWords[had.Kind], blockWords[wanted.Kind])
	case wanted.Kind == syntax.PackageBlock:
		return "they are different packages"
	}
	return c.unifyParams(at, wanted.Object.Params, bindingsOf(want), had.Object.Params, bindingsOf(have))
}

// unifyParams returns why two lists of parameters do not fit, or "" if they do.
// Either may go on with parameters that a call can leave out.
func (c *checker) unifyParams(at syntax.Node, want []*Object, wantArgs Substitution, have []*Object, haveArgs Substitution) string {
	c.spend(at, len(want)+len(have)+len(wantArgs)+len(haveArgs))
	shared := min(len(want), len(have))
	for _, rest := range [][]*Object{want[shared:], have[shared:]} {
		for _, param := range rest {
			if !param.mayBeAbsent() {
				return fmt.Sprintf("it has %s, not %d", count(len(have), "parameter"), len(want))
			}
		}
	}
	for _, param := range want[shared:] {
		c.dispense(at, c.table.substitute(param.Type, wantArgs))
	}
	for i, param := range have[:shared] {
		wanted, had := c.table.substitute(want[i].Type, wantArgs), c.table.substitute(param.Type, haveArgs)
		if param.Direction != want[i].Direction {
			return fmt.Sprintf("its %s is %s, not %s",
				describe(param), directionWords[param.Direction], directionWords[want[i].Direction])
		}
		if !c.unify(at, wanted, had) {
			return fmt.Sprintf("its %s has type %s, not %s", describe(param), had, wanted)
		}
	}
	return ""
}

// finishInference reports the type arguments that nothing has settled, and
// takes all placeholders out of the Info.
func (c *checker) finishInference() {
	for _, pending := range c.inferences {
		placeholder := open(pending.placeholder)
		if placeholder == nil {
			c.validType(pending.at, c.resolved(pending.placeholder))
			continue
		}
		if !placeholder.dispensable {
			c.errorf(pending.at, "cannot infer the type argument %s of %q; write it in angle brackets",
				pending.placeholder.Name, pending.generic.Name)
		}
		placeholder.inferred = DontCare
	}
	if len(c.inferences) == 0 || len(c.errors) > 0 {
		return
	}
	r := replacer{table: c.table}
	for _, o := range c.info.Defs {
		o.Type = r.replace(o.Type)
	}
	for e, t := range c.info.Types {
		c.info.Types[e] = r.replace(t)
	}
	for _, x := range c.info.Exprs {
		x.Type, x.Converted = r.replace(x.Type), r.replace(x.Converted)
	}
	for _, call := range c.info.Calls {
		call.resolve(&r)
	}
}

func (call *Call) resolve(r *replacer) {
	call.Result, call.TypeArgs = r.replace(call.Result), r.replaceAll(call.TypeArgs)
	for i := range call.Args {
		call.Args[i].Type = r.replace(call.Args[i].Type)
	}
	for param, arg := range call.Bindings {
		call.Bindings[param] = r.replace(arg)
	}
}
