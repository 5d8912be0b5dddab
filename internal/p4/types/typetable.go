package types

import (
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// typeTable makes each composite type once.
type typeTable struct {
	lists map[listLink]int
	types map[typeKey]Type
	// work counts the steps taken, for the checker's budget.
	work int
}

// listLink is a list of types: a shorter list, by its number, and one more type.
type listLink struct {
	prefix int
	last   Type
}

type typeForm uint8

const (
	namedForm typeForm = iota
	arrayForm
	tupleForm
	listForm
)

type typeKey struct {
	form   typeForm
	object *Object
	args   int
	size   int
}

func newTypeTable() *typeTable {
	return &typeTable{lists: map[listLink]int{}, types: map[typeKey]Type{}}
}

func (tt *typeTable) intern(key typeKey, args []Type, build func() Type) Type {
	for _, arg := range args {
		link := listLink{key.args, arg}
		if tt.lists[link] == 0 {
			tt.lists[link] = len(tt.lists) + 1
			tt.work += newTypeCost
		}
		key.args = tt.lists[link]
	}
	t := tt.types[key]
	if t == nil {
		tt.work += newTypeCost
		t = build()
		tt.types[key] = t
	}
	return t
}

func (tt *typeTable) array(elem Type, size int) Type {
	return tt.intern(typeKey{form: arrayForm, size: size}, []Type{elem}, func() Type {
		t := &Array{measure: measure{parts: 1}, Elem: elem, Size: size}
		t.hold(elem, size)
		return t
	})
}

func (tt *typeTable) tuple(elems []Type) Type {
	return tt.intern(typeKey{form: tupleForm}, elems, func() Type {
		t := &Tuple{measure: measure{parts: 1, structured: true}, Elems: elems}
		for _, elem := range elems {
			t.hold(elem, 1)
		}
		return t
	})
}

func (tt *typeTable) list(elem Type) Type {
	args := []Type{elem}
	return tt.intern(typeKey{form: listForm}, args, func() Type {
		t := &List{measure: opaqueMeasure(args), Elem: elem}
		t.hasList = true
		return t
	})
}

// named returns the extern, block or record that object declares, with args for
// its type parameters. A record must have been declared with declareRecord.
func (tt *typeTable) named(object *Object, args []Type) Type {
	return tt.intern(typeKey{object: object}, args, func() Type {
		block := &Block{measure: opaqueMeasure(args), Object: object, TypeArgs: args}
		switch decl := object.Decl.(type) {
		case *syntax.StructDecl:
			return tt.specializeRecord(object.Type.(*Record), args)
		case *syntax.ExternDecl:
			return &Extern{measure: block.measure, Object: object, TypeArgs: args}
		case *syntax.BlockTypeDecl:
			block.Kind = decl.Kind
		case *syntax.ParserDecl:
			block.Kind = syntax.ParserBlock
		case *syntax.ControlDecl:
			block.Kind = syntax.ControlBlock
		}
		return block
	})
}

// declareRecord returns a record as its own declaration sees it.
func (tt *typeTable) declareRecord(object *Object, fields []Field) Type {
	index := make(map[string]int, len(fields))
	for i, field := range fields {
		index[field.Name] = i
	}
	args := asTypes(object.TypeParams)
	return tt.intern(typeKey{object: object}, args, func() Type { return newRecord(object, args, fields, index) })
}

func (tt *typeTable) specializeRecord(generic *Record, args []Type) Type {
	r := replacer{table: tt, with: bind(generic.object.TypeParams, args)}
	fields := make([]Field, len(generic.Fields))
	for i, field := range generic.Fields {
		field.Type = r.replace(field.Type)
		fields[i] = field
	}
	tt.work += len(fields)
	return newRecord(generic.object, args, fields, generic.index)
}

func newRecord(object *Object, args []Type, fields []Field, index map[string]int) *Record {
	t := &Record{
		measure: opaqueMeasure(args), Decl: object.Decl.(*syntax.StructDecl),
		TypeArgs: args, Fields: fields, object: object, index: index,
	}
	t.unsized, t.structured = false, t.Decl.Kind != syntax.Struct
	faulty := t.faulty
	for _, field := range fields {
		t.hold(field.Type, 1)
	}
	// A faulty field spoils only its own uses.
	t.faulty = faulty
	if t.Decl.Kind == syntax.HeaderUnion {
		t.hasUnion, t.minBits, t.maxBits = true, 0, 0
		for _, field := range fields {
			of := field.Type.measured()
			t.minBits, t.maxBits = max(t.minBits, of.minBits), max(t.maxBits, of.maxBits)
		}
	}
	return t
}

// specialization splits a record, extern or block into its declaration and its
// type arguments. For any other type the object is nil.
func specialization(t Type) (*Object, []Type) {
	switch t := t.(type) {
	case *Record:
		return t.object, t.TypeArgs
	case *Extern:
		return t.Object, t.TypeArgs
	case *Block:
		return t.Object, t.TypeArgs
	}
	return nil, nil
}

func asTypes(params []*TypeParam) []Type {
	var list []Type
	for _, param := range params {
		list = append(list, param)
	}
	return list
}

func bind(params []*TypeParam, args []Type) Substitution {
	s := make(Substitution, len(params))
	for i, param := range params {
		s[param] = args[i]
	}
	return s
}

// substitute applies s to t, and fills in the placeholders that are inferred.
func (tt *typeTable) substitute(t Type, s Substitution) Type {
	r := replacer{table: tt, with: s}
	return r.replace(t)
}

// replacer applies one substitution, and visits each type once.
type replacer struct {
	table *typeTable
	with  Substitution
	done  map[Type]Type
}

func (r *replacer) replace(t Type) Type {
	if !t.measured().generic {
		return t
	}
	r.table.work++
	if param, ok := t.(*TypeParam); ok {
		if param.inferred != nil {
			return r.replace(shallow(param))
		}
		if arg, ok := r.with[param]; ok {
			return arg
		}
		return t
	}
	if r.done[t] == nil {
		result := r.rebuild(t)
		if r.done == nil {
			r.done = map[Type]Type{}
		}
		r.done[t] = result
	}
	return r.done[t]
}

func (r *replacer) rebuild(t Type) Type {
	switch t := t.(type) {
	case *Array:
		return r.table.array(r.replace(t.Elem), t.Size)
	case *List:
		return r.table.list(r.replace(t.Elem))
	case *Tuple:
		return r.table.tuple(r.replaceAll(t.Elems))
	}
	object, args := specialization(t)
	return r.table.named(object, r.replaceAll(args))
}

func (r *replacer) replaceAll(list []Type) []Type {
	replaced := make([]Type, len(list))
	for i, t := range list {
		replaced[i] = r.replace(t)
	}
	return replaced
}
