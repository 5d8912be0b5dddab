package types

import (
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// measure is what is worked out once for each type, so that no question about a
// type needs a walk that could take exponential time.
type measure struct {
	// parts counts the type and all within it, each element of an array too.
	parts int64
	depth int
	// minBits and maxBits are the size in a packet, unless the type is unsized.
	minBits, maxBits int64
	unsized          bool
	// generic marks a type that mentions a type parameter or a placeholder.
	generic bool
	varbits int64
	// The type mentions an invalid or untyped part, int, "_" or a header union.
	faulty, hasUntyped, hasInteger, hasDontCare, hasUnion bool
}

// saturation keeps the counts of a measure from overflowing.
const saturation = 1 << 40

func (m measure) measured() measure { return m }

func (t Basic) measured() measure {
	if t == Bool {
		return Bits{Width: 1}.measured()
	}
	return measure{
		parts: 1, unsized: true,
		faulty: t == invalid, hasUntyped: t == untyped, hasInteger: t == Integer, hasDontCare: t == DontCare,
	}
}

func (t Bits) measured() measure {
	return measure{parts: 1, minBits: int64(t.Width), maxBits: int64(t.Width)}
}

func (t Varbit) measured() measure { return measure{parts: 1, maxBits: int64(t.MaxWidth), varbits: 1} }

func (t *Enum) measured() measure {
	if t.Underlying != nil {
		return t.Underlying.measured()
	}
	return Error.measured()
}

func (t *NewType) measured() measure {
	m := t.Underlying.measured()
	m.depth++
	return m
}

func (*TypeParam) measured() measure  { return measure{parts: 1, unsized: true, generic: true} }
func (ApplyResult) measured() measure { return Void.measured() }
func (ActionRun) measured() measure   { return Void.measured() }

// mention notes that a type is made from t, though it holds no value of t.
func (m *measure) mention(t Type) {
	of := t.measured()
	m.depth = max(m.depth, of.depth+1)
	m.generic = m.generic || of.generic
	m.faulty = m.faulty || of.faulty
	m.hasDontCare = m.hasDontCare || of.hasDontCare
}

// hold notes that a type holds count values of t.
func (m *measure) hold(t Type, count int) {
	m.mention(t)
	of := t.measured()
	add := func(sum *int64, each int64) { *sum = min(*sum+each*int64(count), saturation) }
	add(&m.parts, of.parts)
	add(&m.minBits, of.minBits)
	add(&m.maxBits, of.maxBits)
	add(&m.varbits, of.varbits)
	m.unsized = m.unsized || of.unsized
	m.hasUntyped = m.hasUntyped || of.hasUntyped
	m.hasInteger = m.hasInteger || of.hasInteger
	m.hasUnion = m.hasUnion || of.hasUnion
}

func opaqueMeasure(args []Type) measure {
	m := measure{parts: 1, unsized: true}
	for _, arg := range args {
		m.mention(arg)
	}
	return m
}

// Parts counts t and all the fields and elements within it. Check keeps that
// within [MaxTypeParts], but Substitute can make larger types.
func Parts(t Type) int64 { return t.measured().parts }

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
		t := &Tuple{measure: measure{parts: 1}, Elems: elems}
		for _, elem := range elems {
			t.hold(elem, 1)
		}
		return t
	})
}

func (tt *typeTable) list(elem Type) Type {
	args := []Type{elem}
	return tt.intern(typeKey{form: listForm}, args, func() Type {
		return &List{measure: opaqueMeasure(args), Elem: elem}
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
	t.unsized = false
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
			return r.replace(param.inferred)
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
