package lower

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// scope says what names stand for in one instance or one call.
type scope struct {
	parent   *scope
	bindings map[*types.Object]binding
	typeArgs types.Substitution
	// owner is the parser or control that the scope lies in, or nil.
	owner *instance
}

// binding is what a name stands for. At most one field is set.
type binding struct {
	// value is a constant, a place or an extern object.
	value    ir.Expr
	instance *instance
	// elements are those of an array of instances.
	elements []binding
	table    *table
	action   *action
	valueSet *ir.ValueSet
}

func newScope(parent *scope, typeArgs types.Substitution) *scope {
	return &scope{parent: parent, bindings: map[*types.Object]binding{}, typeArgs: typeArgs}
}

func (s *scope) child() *scope {
	inner := newScope(s, s.typeArgs)
	inner.owner = s.owner
	return inner
}

func (s *scope) find(object *types.Object) (binding, bool) {
	for ; s != nil; s = s.parent {
		if b, ok := s.bindings[object]; ok {
			return b, true
		}
	}
	return binding{}, false
}

// lookup returns what object stands for where it is used at the given node.
func (l *lowerer) lookup(object *types.Object, at syntax.Node) binding {
	if b, ok := l.scope.find(object); ok {
		return b
	}
	decl, ok := object.Decl.(*syntax.InstanceDecl)
	if !ok {
		l.refuse(at.Position(), "%s %q has no value here", object.Kind, object.Name)
	}
	// Each top-level block has its own copy of a parser or control that is
	// instantiated outside every block.
	if _, ok := l.top.globals[object]; !ok {
		s := l.global.child()
		l.detached(s, func() { l.declareInstance(decl) })
		l.top.globals[object] = s.bindings[object]
	}
	return l.top.globals[object]
}

// static returns the object that e names: an instance, a table or a value set.
func (l *lowerer) static(e syntax.Expr) binding {
	switch e := e.(type) {
	case *syntax.Name:
		return l.lookup(l.info.Uses[e], e)
	case *syntax.Index:
		elements := l.static(e.X).elements
		l.constant(e.Index, "an index into an array of instances")
		index := l.smallNumber(e.Index)
		if index >= len(elements) {
			l.refuse(e.Index.Position(), "index %d is out of range for %d instances", index, len(elements))
		}
		return elements[index]
	case *syntax.Cast:
		return l.static(e.X)
	case *syntax.Conditional:
		if isTrue(l.constant(e.Cond, "a choice between instances")) {
			return l.static(e.Then)
		}
		return l.static(e.Else)
	case *syntax.Call:
		if call := l.info.Calls[e]; call.Kind == types.Construct {
			return l.construct(call, ir.Decl{Name: "tmp", Pos: e.Pos, ControlPlaneName: qualify(l.prefix(), "tmp")}, l.scope.owner)
		}
	}
	l.refuse(e.Position(), "this object is not known at compile time; name an instance here")
	return binding{}
}

// isStatic reports whether values of type t exist only at compile time.
func isStatic(t types.Type) bool {
	switch elementType(t).(type) {
	case *types.Extern, *types.Block:
		return true
	default:
		return false
	}
}

// elementType looks through arrays.
func elementType(t types.Type) types.Type {
	for {
		array, ok := t.(*types.Array)
		if !ok {
			return t
		}
		t = array.Elem
	}
}

// local declares a variable in the top-level block.
func (l *lowerer) local(name string, t ir.Type) *ir.Ref {
	l.spend(nodeCost)
	if t == ir.Integer || t == ir.String {
		l.refuse(l.pos, "a value of type int or string must be known at compile time; give it a type with a width")
	}
	v := &ir.Var{Decl: ir.Decl{Name: name, Pos: l.pos}, Type: t}
	l.top.locals = append(l.top.locals, v)
	return &ir.Ref{Var: v}
}

// variable returns the variable for a declaration. It stays the same when a loop
// or a second application of a control comes by again.
func (l *lowerer) variable(decl *syntax.VarDecl) ir.Expr {
	object := l.info.Defs[decl]
	if _, ok := l.scope.bindings[object]; !ok {
		ref := l.local(object.Name, l.typ(object.Type))
		ref.Var.Pos = decl.Pos
		l.scope.bindings[object] = binding{value: ref}
	}
	return l.scope.bindings[object].value
}

// declareConstant works out a constant that depends on parameters. The checker
// has the value of any other.
func (l *lowerer) declareConstant(decl *syntax.ConstDecl) {
	if object := l.info.Defs[decl]; object.Value == nil {
		l.scope.bindings[object] = binding{value: l.constant(decl.Value, "the value of a const")}
	}
}
