package bmv2json

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// validity is the name of the hidden field that says whether a header is valid.
const validity = "$valid$"

// unwrap looks through {"type": "expression"}. It returns the type of an operand
// and its value, or the operator of an operation and the operation.
func unwrap(n node) (kind string, content node) {
	for !n.has("op") {
		if kind, n = n.get("type").text(), n.get("value"); kind != "expression" {
			return kind, n
		}
	}
	return n.get("op").text(), n
}

// slot reads [header, field].
func (l *lifter) slot(n node) slot {
	h := l.headers.lookup(n.at(0), "header")
	return slot{h, h.of.offsets.lookup(n.at(1), "field")}
}

// instance is a header that code refers to. For metadata, only header is set.
type instance struct {
	*header
	place ir.Expr
}

func (l *lifter) namedInstance(name node) instance {
	h := l.headers.lookup(name, "header")
	if h.locate == nil {
		return instance{header: h}
	}
	return instance{h, h.locate(l.block.headers)}
}

// whole pays for a statement on an aggregate, whose parts later phases visit.
func (l *lifter) whole(n node, place ir.Expr) ir.Expr {
	const partsPerStep = 4
	var visit func(t ir.Type)
	visit = func(t ir.Type) {
		parts := ir.PartTypes(t)
		l.spend(n, 1+len(parts)/partsPerStep)
		for i := 0; i < len(parts) && ir.IsAggregate(parts[i]); i++ {
			visit(parts[i])
		}
	}
	visit(place.Type())
	return place
}

func (h instance) inPacket(n node) ir.Expr {
	if h.place == nil {
		n.refuse("%q is metadata, and a header is needed here", h.name)
	}
	return h.place
}

func (l *lifter) instance(n node) instance {
	switch kind, content := unwrap(n); kind {
	case "header", "regular":
		return l.namedInstance(content)
	case "dereference_header_stack":
		stack := l.aggregate(content.get("left"), "header_stack")
		return instance{&header{of: stack.header}, l.index(stack, content.get("right"))}
	case "stack_field":
		// p4c writes the last header of a stack as if it were a field.
		if content.at(1).text() != "last" {
			n.refuse("a header is needed here, and this is a field")
		}
		return l.stackHeader(content.at(0), ir.Last)
	case "access_union_header":
		union, of := l.union(content.get("left"))
		i := content.get("right").between(0, len(of.members)-1)
		return of.member(union, i)
	default:
		n.refuse("a header is needed here, and this is a %q", kind)
		return instance{}
	}
}

func (t *unionType) member(union ir.Expr, i int) instance {
	return instance{&header{of: t.members[i]}, &ir.FieldRef{X: union, Field: t.Fields[i]}}
}

func (l *lifter) union(n node) (ir.Expr, *unionType) {
	if kind, content := unwrap(n); kind == "dereference_union_stack" {
		stack := l.aggregate(content.get("left"), "header_union_stack")
		return l.index(stack, content.get("right")), stack.union
	}
	union := l.aggregate(n, "header_union")
	return union.locate(l.block.headers), union.union
}

// aggregate reads an operand that must have the type want.
func (l *lifter) aggregate(n node, want string) *aggregate {
	kind, name := unwrap(n)
	if kind != want {
		n.refuse("a %s is needed here, and this is a %q", want, kind)
	}
	switch kind {
	case "header_union":
		return l.unions.lookup(name, "union")
	case "header_union_stack":
		return l.unionStacks.lookup(name, "stack of unions")
	default:
		return l.stacks.lookup(name, "header stack")
	}
}

// stack reads a stack of headers or of unions.
func (l *lifter) stack(n node) ir.Expr {
	kind, _ := unwrap(n)
	if kind != "header_union_stack" {
		kind = "header_stack"
	}
	return l.aggregate(n, kind).locate(l.block.headers)
}

func (l *lifter) index(stack *aggregate, n node) ir.Expr {
	x, index := stack.locate(l.block.headers), l.term(n)
	if index.value == nil {
		return &ir.Index{X: x, Index: l.low(index, min(index.width, 32))}
	}
	if size := x.Type().(*ir.Stack).Size; !index.value.IsUint64() || index.value.Uint64() >= uint64(size) {
		n.refuse("this index lies outside a stack of %d elements", size)
	}
	return ir.Element(x, int(index.value.Int64()))
}

func (l *lifter) cursor(n node, stack ir.Expr, kind ir.CursorKind) ir.Expr {
	if l.block.control != nil {
		n.refuse("only a parser can ask how far a stack is filled")
	}
	return &ir.Cursor{Stack: stack, Kind: kind}
}

// stackHeader reads a stack's name as its next or its last header.
func (l *lifter) stackHeader(name node, kind ir.CursorKind) instance {
	stack := l.stacks.lookup(name, "header stack")
	return instance{&header{of: stack.header}, l.cursor(name, stack.locate(l.block.headers), kind)}
}

// unionStackHeader does the same for [stack, member, ...].
func (l *lifter) unionStackHeader(n node, kind ir.CursorKind) instance {
	stack := l.unionStacks.lookup(n.at(0), "stack of unions")
	union := l.cursor(n, stack.locate(l.block.headers), kind)
	return stack.union.member(union, stack.union.offsets.lookup(n.at(1), "member"))
}

// namedField reads [header, field]. For an element of a stack that is chosen at
// run time, p4c writes an expression for the header, or for the whole.
func (l *lifter) namedField(n node) *term {
	if n.kind == '{' {
		return l.term(n)
	}
	if n.at(0).kind == '{' {
		return l.fieldOf(l.instance(n.at(0)), n.at(1))
	}
	return l.fieldOf(l.namedInstance(n.at(0)), n.at(1))
}

func (l *lifter) fieldOf(h instance, name node) *term {
	if name.text() == validity {
		return truthTerm(name, h.isValid())
	}
	return l.field(name, h, h.of.offsets.lookup(name, "field"))
}

func (h instance) isValid() ir.Expr {
	if h.place == nil {
		return ir.Truth(true)
	}
	return &ir.IsValid{X: h.place}
}

func (l *lifter) field(n node, h instance, offset int) *term {
	l.spend(n, 2)
	declared := h.of.Fields[offset]
	var place ir.Expr
	switch s := (slot{h.header, offset}); {
	case l.block.known[s] != nil:
		return constantTerm(n, l.block.known[s])
	case h.place != nil:
		place = &ir.FieldRef{X: h.place, Field: declared}
	case l.intrinsic[s] != nil:
		place = l.standardField(n, l.intrinsic[s], declared)
	default:
		place = &ir.FieldRef{X: l.block.metadata, Field: l.metadataField(s)}
	}
	t := l.termOf(n, place)
	t.signed, t.writable = h.of.signed[offset] && t.width > 0, true
	return t
}

func (l *lifter) standardField(n node, field, declared *ir.Field) ir.Expr {
	place := &ir.FieldRef{X: l.standardMetadata(n), Field: field}
	width, isBits := declared.Type.(ir.Bits)
	switch {
	case isBits && field.Type == ir.Error:
		return place
	case !isBits || width.Width == 0 || width.Width > ir.Width(field.Type):
		n.refuse("v1model's %s has %d bits, and this field has %d", field.Name, ir.Width(field.Type), ir.Width(declared.Type))
	}
	return ir.NewSlice(place, width.Width-1, 0)
}

func (l *lifter) standardMetadata(n node) ir.Expr {
	if l.block.standard == nil {
		n.refuse("v1model gives checksums and the deparser no standard metadata")
	}
	return l.block.standard
}

// metadataField adds a field to the metadata struct when it is first used, which
// leaves out p4c's padding.
func (l *lifter) metadataField(s slot) *ir.Field {
	if l.metadata[s] == nil {
		declared := s.header.of.Fields[s.offset]
		name := declared.Name
		if s.header.name != "scalars" {
			name = s.header.name + "_" + name
		}
		l.metadata[s] = newField(name, declared.Type)
		l.metadataType.Fields = append(l.metadataType.Fields, l.metadata[s])
	}
	return l.metadata[s]
}

// destination reads a field that is written.
func (l *lifter) destination(n node) ir.Expr { return l.writable(l.term(n)) }

func (l *lifter) writable(t *term) ir.Expr {
	if !t.writable {
		t.at.refuse("only a field can be written, and not a header's validity or the last element of a stack")
	}
	return t.expr
}

// numberDestination reads a field that an extern writes a number to.
func (l *lifter) numberDestination(n node) ir.Expr {
	place := l.destination(n)
	if _, ok := place.Type().(ir.Bits); !ok {
		n.refuse("a field of fixed width is needed here")
	}
	return place
}
