package headers

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// maxCleared is the most headers of one stack that are cleared for each packet.
const maxCleared = 32

func clearable(u *unit) bool {
	if stack, ok := u.typ.(*ir.Stack); ok && stack.Size > maxCleared {
		return false
	}
	for field := range u.exposed {
		if _, varies := field.Type.(ir.Varbit); varies {
			return false
		}
	}
	return true
}

// clear puts the clearing of exposed fields before the member's ingress and egress.
func (t *tenant) clear() {
	var first, again []ir.Stmt
	for _, u := range t.order {
		if u.slot.shared() && len(u.exposed) > 0 {
			first = append(first, clearing(&ir.FieldRef{X: t.IngressHeaders, Field: u.slot.field}, u.exposed)...)
			again = append(again, clearing(&ir.FieldRef{X: t.EgressHeaders, Field: u.slot.field}, u.exposedLate)...)
		}
	}
	t.Ingress.Body = append(first, t.Ingress.Body...)
	if t.Copied != nil && len(again) > 0 {
		t.Egress.Body = slices.Insert(t.Egress.Body, 0, ir.Stmt(&ir.If{Cond: t.Copied, Then: again}))
	}
}

// clearing returns the code that zeroes those fields in each invalid header of a place.
func clearing(place ir.Expr, fields map[*ir.Field]bool) (code []ir.Stmt) {
	header := ir.IsRecord(place.Type(), ir.Header)
	for _, part := range ir.Parts(place) {
		if !header {
			code = append(code, clearing(part, fields)...)
		} else if fields[part.(*ir.FieldRef).Field] {
			code = append(code, zeroing(part)...)
		}
	}
	if !header || len(code) == 0 {
		return code
	}
	return []ir.Stmt{&ir.If{Cond: ir.NewUnary(ir.Not, &ir.IsValid{X: place}), Then: code}}
}

func zeroing(place ir.Expr) (code []ir.Stmt) {
	if zero := isolate.Zero(place.Type()); zero != nil {
		return []ir.Stmt{&ir.Assign{Dst: place, Src: zero}}
	}
	for _, part := range ir.Parts(place) {
		code = append(code, zeroing(part)...)
	}
	return code
}
