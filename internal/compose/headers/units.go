package headers

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/compose/finding"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// tenant is a member and what is known of its storage.
type tenant struct {
	Member
	host Host
	// units has each unit by its path, and order has them by first mention.
	units map[string]*unit
	order []*unit
	// whole has the paths of the structs that code uses as one value.
	whole map[string]bool
	// steps counts the work of tracing its code.
	steps int
}

// area is where a unit is declared.
type area uint8

const (
	inHeaders area = iota
	inMetadata
	inLocals
)

// unit is what is shared or not as one: a header, a union or a stack among the
// headers, or else a field of the metadata or a variable that the parser names.
type unit struct {
	owner *tenant
	area  area
	path  string
	typ   ir.Type
	// fields lead from the host's parameter to the unit, unless it is a local.
	fields []*ir.Field
	local  *ir.Var

	private finding.Reason
	// exposed has the fields that the switch may read while their header is invalid,
	// and exposedLate those of them that it reads after ingress.
	exposed, exposedLate map[*ir.Field]bool
	// keeps says that an invalid header may hold values of the switch's own, and
	// keepsEarly that this may be so when the parser ends.
	keeps, keepsEarly bool

	// key is equal for units that may share a slot.
	key  string
	slot *slot
}

func (u *unit) keepApart(reason finding.Reason) {
	if u.private == "" {
		u.private = reason
	}
}

func (u *unit) lastName() string {
	if u.local != nil {
		return strings.TrimPrefix(u.local.Name, u.owner.Prefix+"_")
	}
	return u.fields[len(u.fields)-1].Name
}

func (u *unit) use() finding.Use {
	var names []string
	for _, field := range u.fields[1:] {
		names = append(names, field.Name)
	}
	return finding.Use{Switch: u.owner.Number, Name: strings.Join(names, ".")}
}

// annotations are those of the unit and of the structs around it, which hold for it
// too. Those of one name are joined.
func (u *unit) annotations() ir.Annotations {
	var all ir.Annotations
	for _, field := range u.fields {
		for _, a := range field.Annotations {
			if known := all.Find(a.Name); known != nil {
				known.Values = slices.Concat(known.Values, a.Values)
			} else if a.Name != "id" {
				all = append(all, a)
			}
		}
	}
	return all
}

func (t *tenant) controls() []*ir.Control {
	return []*ir.Control{t.Early, t.Ingress, t.Egress, t.Late, t.Deparser}
}

func (t *tenant) eachStmt(visit func(ir.Stmt)) {
	walk := func(s ir.Stmt) bool { visit(s); return true }
	ir.WalkBlock(t.Parser, walk)
	for _, control := range t.controls() {
		ir.WalkBlock(control, walk)
	}
	for _, body := range t.Extra {
		ir.Walk(body, walk)
	}
}

// eachExpr visits the place of each outermost expression, the parser's first.
func (t *tenant) eachExpr(visit func(*ir.Expr)) {
	list := func(exprs []ir.Expr) {
		for i := range exprs {
			visit(&exprs[i])
		}
	}
	labels := func(sets []ir.KeySet) {
		for i := range sets {
			for _, e := range []*ir.Expr{&sets[i].A, &sets[i].B} {
				if *e != nil {
					visit(e)
				}
			}
		}
	}
	t.eachStmt(func(s ir.Stmt) {
		for _, slot := range ir.Slots(s) {
			visit(slot.Expr)
		}
	})
	for _, state := range t.Parser.States {
		list(state.Keys)
		for _, c := range state.Cases {
			labels(c.Sets)
		}
	}
	for _, control := range t.controls() {
		for _, table := range control.Tables {
			for _, key := range table.Keys {
				visit(&key.Expr)
			}
			list(table.Default.Args)
			for _, entry := range table.Entries {
				labels(entry.Sets)
				list(entry.Call.Args)
			}
		}
	}
}

// locate returns the fields that lead through structs from one of the host's
// parameters to e, or nil if e is no such part of the member's.
func (t *tenant) locate(e ir.Expr) (area, []*ir.Field) {
	member, ok := e.(*ir.FieldRef)
	if !ok || !ir.IsRecord(member.X.Type(), ir.Struct) {
		return 0, nil
	}
	if _, outermost := member.X.(*ir.Ref); !outermost {
		where, fields := t.locate(member.X)
		if fields == nil {
			return 0, nil
		}
		return where, append(fields, member.Field)
	}
	switch {
	case member.Field.Name != t.Prefix:
	case member.X.Type() == ir.Type(t.host.Headers):
		return inHeaders, []*ir.Field{member.Field}
	case member.X.Type() == ir.Type(t.host.Metadata):
		return inMetadata, []*ir.Field{member.Field}
	}
	return 0, nil
}

func pathOf(where area, fields []*ir.Field) string {
	path := fmt.Sprint(where)
	for _, field := range fields {
		path += "." + field.Name
	}
	return path
}

func localPath(v *ir.Var) string { return fmt.Sprintf("%p", v) }

// unitAt returns the unit that e is, or nil.
func (t *tenant) unitAt(e ir.Expr) *unit {
	if ref, ok := e.(*ir.Ref); ok {
		return t.units[localPath(ref.Var)]
	}
	if where, fields := t.locate(e); fields != nil {
		return t.units[pathOf(where, fields)]
	}
	return nil
}

// unitOf returns the unit that e is or is a part of, or nil.
func (t *tenant) unitOf(e ir.Expr) *unit {
	for ; e != nil; e = ir.Container(e) {
		if u := t.unitAt(e); u != nil {
			return u
		}
	}
	return nil
}

// maxParts bounds the statements that splitting adds to one switch.
const maxParts = 4096

// splitStructs emits and copies structs part by part, so that the parts can move.
func (t *tenant) splitStructs() {
	var split func(s ir.Stmt) []ir.Stmt
	added := 0
	split = func(s ir.Stmt) (parts []ir.Stmt) {
		if added > maxParts {
			return []ir.Stmt{s}
		}
		switch s := s.(type) {
		case *ir.Emit:
			if _, tuple := s.X.Type().(*ir.Tuple); tuple || ir.IsRecord(s.X.Type(), ir.Struct) {
				for _, part := range ir.Parts(s.X) {
					added++
					parts = append(parts, split(&ir.Emit{At: s.At, X: part})...)
				}
				return parts
			}
		case *ir.Assign:
			if t.splits(s) {
				sources := ir.Parts(s.Src)
				for i, part := range ir.Parts(s.Dst) {
					added++
					parts = append(parts, split(&ir.Assign{At: s.At, Dst: part, Src: sources[i]})...)
				}
				return parts
			}
		}
		return []ir.Stmt{s}
	}
	ir.Rewriter{Stmt: split}.Block(t.Program.Main)
}

// splits reports whether an assignment moves a struct of the member's, and does the
// same part by part.
func (t *tenant) splits(s *ir.Assign) bool {
	_, to := t.locate(s.Dst)
	_, from := t.locate(s.Src)
	if !ir.IsRecord(s.Dst.Type(), ir.Struct) || to == nil && from == nil {
		return false
	}
	_, local := s.Src.(*ir.Ref)
	_, toLocal := s.Dst.(*ir.Ref)
	return (to != nil || toLocal) && (from != nil || local || ir.IsConstant(s.Src))
}

// collect finds the units that the member's code names.
func (t *tenant) collect() {
	locals := map[*ir.Var]bool{}
	for _, local := range t.Parser.Locals {
		locals[local] = true
	}
	for _, state := range t.Parser.States {
		for _, s := range state.Body {
			for _, slot := range ir.Slots(s) {
				t.mention(*slot.Expr, locals)
			}
		}
		for _, key := range state.Keys {
			t.mention(key, locals)
		}
	}
	t.eachExpr(func(e *ir.Expr) { t.mention(*e, nil) })
	for _, u := range t.order {
		for i := range u.fields {
			if t.whole[pathOf(u.area, u.fields[:i+1])] {
				u.keepApart(WholeStruct)
			}
		}
	}
}

// mention notes the units in e. parserLocals is nil outside the parser.
func (t *tenant) mention(e ir.Expr, parserLocals map[*ir.Var]bool) {
	ir.WalkExpr(e, func(e ir.Expr) bool {
		if ref, ok := e.(*ir.Ref); ok && parserLocals[ref.Var] {
			t.add(&unit{area: inLocals, path: localPath(ref.Var), typ: ref.Var.Type, local: ref.Var})
		}
		where, fields := t.locate(e)
		switch {
		case fields == nil:
			return true
		case ir.IsRecord(e.Type(), ir.Struct):
			t.whole[pathOf(where, fields)] = true
		case where == inHeaders && holdsHeaders(e.Type()), where == inMetadata && parserLocals != nil:
			t.add(&unit{area: where, path: pathOf(where, fields), typ: e.Type(), fields: fields})
		}
		return false
	})
}

func (t *tenant) add(u *unit) {
	if t.units[u.path] == nil {
		u.owner, u.exposed, u.exposedLate = t, map[*ir.Field]bool{}, map[*ir.Field]bool{}
		t.units[u.path], t.order = u, append(t.order, u)
	}
}

// holdsHeaders reports whether t is a header, a union, or a stack of these.
func holdsHeaders(t ir.Type) bool {
	if stack, ok := t.(*ir.Stack); ok {
		t = stack.Element
	}
	return ir.IsRecord(t, ir.Header) || ir.IsRecord(t, ir.Union)
}

// move makes the member's code use its shared slots, and drops its own instances.
func (t *tenant) move() {
	for _, where := range []area{inHeaders, inMetadata} {
		field := []*ir.Record{t.host.Headers, t.host.Metadata}[where].Field(t.Prefix)
		field.Type = t.prune(where, []*ir.Field{field})
	}
	t.eachExpr(func(e *ir.Expr) { *e = t.moved(*e) })
	t.Parser.Locals = slices.DeleteFunc(t.Parser.Locals, func(v *ir.Var) bool {
		u := t.units[localPath(v)]
		return u != nil && u.slot.units[0] != u
	})
}

// prune returns the type at a path without its shared units, or nil if it is one.
func (t *tenant) prune(where area, fields []*ir.Field) ir.Type {
	typ, path := fields[len(fields)-1].Type, pathOf(where, fields)
	if u := t.units[path]; u != nil && u.slot.shared() {
		return nil
	}
	record, ok := typ.(*ir.Record)
	if !ok || record.Kind != ir.Struct || t.whole[path] {
		return typ
	}
	pruned, changed := &ir.Record{Decl: ir.Decl{Name: record.Name, Pos: record.Pos}}, false
	for _, field := range record.Fields {
		rest := t.prune(where, append(slices.Clip(fields), field))
		if changed = changed || rest != field.Type; rest != nil {
			pruned.Fields = append(pruned.Fields, &ir.Field{Decl: field.Decl, Type: rest})
		}
	}
	if !changed {
		return typ
	}
	return pruned
}

func (t *tenant) moved(e ir.Expr) ir.Expr {
	if u := t.unitAt(e); u != nil && u.slot.shared() {
		if u.local != nil {
			return &ir.Ref{Var: u.slot.units[0].local}
		}
		return &ir.FieldRef{X: &ir.Ref{Var: ir.Root(e)}, Field: u.slot.field}
	}
	operands := slices.Clone(ir.Operands(e))
	for i := range operands {
		operands[i] = t.moved(operands[i])
	}
	if member, ok := e.(*ir.FieldRef); ok {
		if _, fields := t.locate(e); len(fields) > 1 {
			return ir.Select(operands[0], member.Field.Name)
		}
	}
	return ir.WithOperands(e, operands)
}
