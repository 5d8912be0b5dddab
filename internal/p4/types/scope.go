package types

import (
	"cmp"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// scope holds the objects that one block declares. A name has several if it is
// overloaded.
type scope struct {
	outer   *scope
	depth   int
	objects map[string][]*Object
}

func (s *scope) inner() *scope { return &scope{outer: s, depth: s.depth + 1} }

func (s *scope) add(o *Object) {
	if s.objects == nil {
		s.objects = map[string][]*Object{}
	}
	s.objects[o.Name] = append(s.objects[o.Name], o)
}

// filter chooses among the objects that a name could stand for.
type filter func(*Object) bool

func anyObject(*Object) bool { return true }

func ofKind(kind ObjectKind) filter { return func(o *Object) bool { return o.Kind == kind } }

// find returns the overloads of name in the nearest scope where it is wanted.
func (s *scope) find(name string, wanted filter) []*Object {
	for ; s != nil; s = s.outer {
		if found := s.objects[name]; len(found) > 0 && wanted(found[0]) {
			return found
		}
	}
	return nil
}

// suggest returns the "did you mean" for a name that s lacks.
func (c *checker) suggest(s *scope, name string, wanted filter) string {
	if c.quiet {
		return ""
	}
	var names []string
	for ; s != nil; s = s.outer {
		for candidate, objects := range s.objects {
			if wanted(objects[0]) {
				names = append(names, candidate)
			}
		}
	}
	return didYouMean(name, names)
}

// suggestAmong returns the "did you mean" for a name that no item has.
func suggestAmong[T any](c *checker, name string, items []T, nameOf func(T) string) string {
	if c.quiet {
		return ""
	}
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = nameOf(item)
	}
	return didYouMean(name, names)
}

// didYouMean makes no suggestion where comparing the names would take too long.
func didYouMean(name string, candidates []string) string {
	comparisons := 0
	for _, candidate := range candidates {
		comparisons += len(name) * len(candidate)
	}
	if comparisons > maxSuggestionWork {
		return ""
	}
	return source.DidYouMean(name, candidates)
}

func objectName(o *Object) string { return o.Name }

// newObject makes the object of a declaration, which is not yet in any scope.
func (c *checker) newObject(kind ObjectKind, decl syntax.Node, name *syntax.Ident) *Object {
	c.spend(decl, c.scope.depth/hopsPerStep)
	if name.Name == "_" && kind != TypeName && kind != Parameter {
		c.errorf(name, `a %s cannot be named "_"`, kind)
	}
	o := &Object{Kind: kind, Name: name.Name, Decl: decl, Type: Void}
	c.info.Defs[decl] = o
	return o
}

// declare puts o into the current scope.
func (c *checker) declare(o *Object) { c.declareIn(c.scope, o) }

func (c *checker) declareIn(s *scope, o *Object) {
	if earlier := s.objects[o.Name]; len(earlier) > 0 && !mayOverload(earlier[0], o) {
		c.duplicate(o.Decl, o.Name, earlier[0].Decl)
		return
	}
	s.add(o)
}

func (c *checker) duplicate(at syntax.Node, name string, earlier syntax.Node) {
	c.errorf(at, "%q is already declared at %s", name, earlier.Position())
}

// mayOverload reports whether two objects of one scope can share a name. Calls
// tell them apart by the number and the names of the arguments.
func mayOverload(a, b *Object) bool {
	if a.Kind == Function && b.Kind == Function {
		return true
	}
	first, ok := a.Type.(*Block)
	second, also := b.Type.(*Block)
	return ok && also && first.Object == a && second.Object == b &&
		first.Kind == second.Kind && first.isConstructible() && second.isConstructible()
}

// isConstructible reports whether t is a package, or a parser or control with a body.
func (t *Block) isConstructible() bool {
	_, bodiless := t.Object.Decl.(*syntax.BlockTypeDecl)
	return !bodiless || t.Kind == syntax.PackageBlock
}

func (c *checker) scopeOf(global bool) *scope {
	if global {
		return c.global
	}
	return c.scope
}

// lookup returns the overloads of a name, or nil after it has reported the fault.
func (c *checker) lookup(name *syntax.Name) []*Object {
	s := c.scopeOf(name.Global)
	found := s.find(name.Name, anyObject)
	switch {
	case found != nil:
		c.info.Uses[name] = found[0]
	case c.routine != nil && c.routine.Name == name.Name:
		c.errorf(name, "%s cannot refer to itself: P4 has no recursion", describe(c.routine))
	case c.block != nil && c.block.Name == name.Name:
		c.errorf(name, "%q cannot refer to itself: P4 has no recursion", name.Name)
	default:
		c.errorf(name, "%q is not declared%s", name.Name, c.suggest(s, name.Name, anyObject))
	}
	return found
}

// lookupType is as lookup, but sees only types.
func (c *checker) lookupType(name *syntax.NamedType) []*Object {
	s := c.scopeOf(name.Global)
	found := s.find(name.Name, ofKind(TypeName))
	if found != nil {
		c.info.Uses[name] = found[0]
	} else if other := s.find(name.Name, anyObject); other != nil {
		c.errorf(name, "%s is not a type", describe(other[0]))
	} else {
		c.errorf(name, "type %q is not declared%s", name.Name, cmp.Or(missingInclude(name.Name), c.suggest(s, name.Name, ofKind(TypeName))))
	}
	return found
}

// missingInclude knows the types that every switch needs of the built-in files.
func missingInclude(name string) string {
	switch name {
	case "packet_in", "packet_out":
		return "; add #include <core.p4>"
	case "standard_metadata_t", "V1Switch":
		return "; add #include <v1model.p4>"
	default:
		return ""
	}
}
