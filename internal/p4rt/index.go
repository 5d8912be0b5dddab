package p4rt

import (
	"fmt"
	"maps"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// Object is something that a P4Info declares with an ID and a name.
type Object interface {
	comparable
	GetPreamble() *p4configv1.Preamble
}

// Index finds a P4Info's objects of one kind.
type Index[T Object] struct {
	kind    string
	all     []T
	byID    map[uint32]T
	byName  map[string]T
	byAlias map[string]T
}

// newIndex indexes objects, and adds to problems what makes that ambiguous.
func newIndex[T Object](kind string, objects []T, problems *problems) Index[T] {
	x := Index[T]{kind: kind, all: objects, byID: map[uint32]T{}, byName: map[string]T{}, byAlias: map[string]T{}}
	for _, object := range objects {
		preamble := object.GetPreamble()
		_, idTaken := x.byID[preamble.GetId()]
		_, nameTaken := x.byName[preamble.GetName()]
		switch {
		case preamble.GetId() == 0:
			problems.add("%s %q has no ID", kind, preamble.GetName())
		case idTaken:
			problems.add("%s ID %d is declared twice", kind, preamble.GetId())
		case nameTaken:
			problems.add("%s %q is declared twice", kind, preamble.GetName())
		}
		x.byID[preamble.GetId()] = object
		x.byName[preamble.GetName()] = object
		if alias := preamble.GetAlias(); alias != "" {
			x.byAlias[alias] = object
		}
	}
	return x
}

// All returns the objects in the P4Info's order.
func (x Index[T]) All() []T { return x.all }

// ByID returns the object with that ID, or nil.
func (x Index[T]) ByID(id uint32) T { return x.byID[id] }

// Named returns the object with that full name, or nil.
func (x Index[T]) Named(name string) T { return x.byName[name] }

// ByName returns the object with that full name or alias. Its error suggests a
// name that is close.
func (x Index[T]) ByName(name string) (T, error) {
	if object, ok := x.byName[name]; ok {
		return object, nil
	}
	object, ok := x.byAlias[name]
	if !ok {
		names := slices.AppendSeq(slices.Collect(maps.Keys(x.byName)), maps.Keys(x.byAlias))
		return object, fmt.Errorf("the program has no %s %q%s", x.kind, name, source.DidYouMean(name, names))
	}
	return object, nil
}

// find returns the object that a request names. ID 0 is malformed, and any
// other that the P4Info lacks is not found.
func (x Index[T]) find(id uint32) (T, error) {
	object, ok := x.byID[id]
	switch {
	case ok:
		return object, nil
	case id == 0:
		return object, invalid("no %s ID is given", x.kind)
	default:
		return object, status.Errorf(codes.NotFound, "no %s has ID %d", x.kind, id)
	}
}

// selected returns the objects that a read names, where ID 0 stands for all.
func (x Index[T]) selected(id uint32) ([]T, error) {
	if id == 0 {
		return x.all, nil
	}
	object, err := x.find(id)
	if err != nil {
		return nil, err
	}
	return []T{object}, nil
}

// nameOf returns an object's full name.
func nameOf[T Object](object T) string { return object.GetPreamble().GetName() }

// idOf returns an object's ID.
func idOf[T Object](object T) uint32 { return object.GetPreamble().GetId() }

// problems keeps the first thing that is wrong with a P4Info.
type problems struct{ first error }

func (p *problems) add(format string, args ...any) {
	if p.first == nil {
		p.first = invalid("P4Info: "+format, args...)
	}
}
