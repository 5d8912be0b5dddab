package headers

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// unifier gives types of equal layout one node, whatever their names.
type unifier struct {
	// pinned types stay as they are, since the control plane sees their names.
	pinned   map[ir.Type]bool
	images   map[ir.Type]ir.Type
	fields   map[*ir.Field]*ir.Field
	byLayout map[string]ir.Type
	numbers  map[ir.Type]int
}

func newUnifier() *unifier {
	return &unifier{
		pinned: map[ir.Type]bool{}, images: map[ir.Type]ir.Type{}, fields: map[*ir.Field]*ir.Field{},
		byLayout: map[string]ir.Type{}, numbers: map[ir.Type]int{},
	}
}

func (u *unifier) pin(types ...ir.Type) {
	for _, t := range types {
		if t == nil || u.pinned[t] {
			continue
		}
		switch t := t.(type) {
		case *ir.Record:
			u.pinned[t] = true
			for _, field := range t.Fields {
				u.pin(field.Type)
			}
		case *ir.NewType:
			u.pinned[t] = true
			u.pin(t.Underlying)
		case *ir.Enum:
			u.pinned[t] = true
			u.pin(t.Underlying)
		case *ir.Stack:
			u.pin(t.Element)
		case *ir.Tuple:
			u.pin(t.Elements...)
		case *ir.Extern:
			u.pin(t.TypeArgs...)
		}
	}
}

func (u *unifier) holdsPinned(t ir.Type) bool {
	if stack, ok := t.(*ir.Stack); ok {
		return u.holdsPinned(stack.Element)
	}
	return u.pinned[t] || slices.ContainsFunc(ir.PartTypes(t), u.holdsPinned)
}

// number is the same for identical types that are images.
func (u *unifier) number(t ir.Type) int {
	if u.numbers[t] == 0 {
		u.numbers[t] = len(u.numbers) + 1
	}
	return u.numbers[t]
}

// image returns the type that stands for t.
func (u *unifier) image(t ir.Type) ir.Type {
	if u.pinned[t] {
		return t
	}
	if u.images[t] == nil {
		u.images[t] = u.build(t)
	}
	return u.images[t]
}

func (u *unifier) build(t ir.Type) ir.Type {
	switch t := t.(type) {
	case *ir.NewType:
		if t.Builtin || len(t.Annotations) > 0 {
			u.pin(t)
			return t
		}
		return u.image(t.Underlying)
	case *ir.Enum:
		return u.enum(t)
	case *ir.Stack:
		element := u.image(t.Element)
		return u.first(fmt.Sprintf("%d[%d]", u.number(element), t.Size), &ir.Stack{Element: element, Size: t.Size})
	case *ir.Tuple:
		tuple := &ir.Tuple{}
		for _, element := range t.Elements {
			tuple.Elements = append(tuple.Elements, u.image(element))
		}
		return tuple
	case *ir.Record:
		return u.record(t, t.Kind != ir.Struct)
	default:
		return t
	}
}

func (u *unifier) enum(t *ir.Enum) ir.Type {
	switch {
	case t.Builtin:
		return t
	case t.Underlying != nil:
		return u.image(t.Underlying)
	}
	// Code names the members of a plain enum, so here the names are the layout.
	layout := "enum"
	for _, member := range t.Members {
		layout += " " + member.Name
	}
	return u.first(layout, t)
}

// record returns the image of a record. Unless byLayout, it keeps its own names.
func (u *unifier) record(t *ir.Record, byLayout bool) ir.Type {
	if t.Builtin {
		return t
	}
	image, changed := &ir.Record{Decl: t.Decl, Kind: t.Kind}, false
	var layout strings.Builder
	fmt.Fprint(&layout, "record ", t.Kind)
	for _, field := range t.Fields {
		if inner, ok := field.Type.(*ir.Record); ok && byLayout && !u.pinned[inner] && u.images[inner] == nil {
			u.images[inner] = u.record(inner, true)
		}
		copied := &ir.Field{Decl: field.Decl, Type: u.image(field.Type)}
		image.Fields, changed = append(image.Fields, copied), changed || copied.Type != field.Type
		fmt.Fprint(&layout, " ", u.number(copied.Type), annotationKey(field.Annotations))
	}
	if !changed {
		image = t
	}
	if byLayout {
		image = u.first(layout.String(), image).(*ir.Record)
	}
	for i, field := range t.Fields {
		u.fields[field] = image.Fields[i]
	}
	return image
}

func (u *unifier) first(layout string, t ir.Type) ir.Type {
	if u.byLayout[layout] == nil {
		u.byLayout[layout] = t
	}
	return u.byLayout[layout]
}

// annotationKey is equal for fields that the target treats alike. An @id counts
// only in the P4Info.
func annotationKey(annotations ir.Annotations) string {
	var key strings.Builder
	for _, a := range annotations {
		if a.Name == "id" {
			continue
		}
		fmt.Fprint(&key, "@", a.Name, a.Tokens)
		for _, value := range a.Values {
			if number, ok := value.Value.(*ir.Const); ok {
				fmt.Fprint(&key, ",", number.Value)
			}
		}
	}
	return key.String()
}

// expr returns e over the images of its types. The variables have theirs already.
func (u *unifier) expr(e ir.Expr) ir.Expr {
	operands := slices.Clone(ir.Operands(e))
	for i := range operands {
		operands[i] = u.expr(operands[i])
	}
	switch e := e.(type) {
	case *ir.FieldRef:
		if field := u.fields[e.Field]; field != nil {
			return &ir.FieldRef{X: operands[0], Field: field}
		}
		return &ir.FieldRef{X: operands[0], Field: e.Field}
	case *ir.Const:
		return &ir.Const{Of: u.image(e.Of), Value: e.Value}
	case *ir.Symbol:
		return &ir.Symbol{Of: u.image(e.Of), Name: e.Name}
	case *ir.Cast:
		return ir.NewCast(u.image(e.To), operands[0])
	case *ir.Composite:
		return &ir.Composite{Of: u.image(e.Of), Parts: operands}
	default:
		return ir.WithOperands(e, operands)
	}
}

// retype moves all of a member to the images of its types.
func (t *tenant) retype(u *unifier) {
	for _, record := range []*ir.Record{t.host.Headers, t.host.Metadata} {
		for _, field := range record.Fields {
			if field.Name == t.Prefix || strings.HasPrefix(field.Name, t.Prefix+"_") {
				field.Type = u.image(field.Type)
			}
		}
	}
	variables := func(list []*ir.Var) {
		for _, v := range list {
			v.Type = u.image(v.Type)
		}
	}
	variables(t.Parser.Locals)
	for _, control := range t.controls() {
		variables(control.Locals)
		for _, action := range control.Actions {
			variables(action.Params)
		}
	}
	t.eachStmt(func(s ir.Stmt) {
		if call, ok := s.(*ir.Call); ok {
			call.TypeArgs = u.image(&ir.Tuple{Elements: call.TypeArgs}).(*ir.Tuple).Elements
		}
	})
	t.eachExpr(func(e *ir.Expr) { *e = u.expr(*e) })
}

func (t *tenant) pinDescribed(u *unifier) {
	instances := slices.Concat(t.Program.Instances, t.Parser.Instances)
	for _, control := range t.controls() {
		instances = append(instances, control.Instances...)
	}
	for _, instance := range instances {
		u.pin(instance.Type)
	}
	for _, set := range t.Parser.ValueSets {
		u.pin(set.Element)
	}
	t.eachStmt(func(s ir.Stmt) {
		if call, ok := s.(*ir.Call); ok && t.host.Describes(call) {
			u.pin(call.TypeArgs...)
		} else if ok && call.Object != nil {
			// The object may be another switch's.
			u.pin(call.Object.Type())
		}
	})
}
