package v1switch

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// MaxGrowth is how many bytes longer than on arrival a packet may become, over all
// its passes. BMv2 aborts beyond 512, of which the envelope takes its part.
const MaxGrowth = 512 - mapping.EnvelopeBytes

// mayOutgrow reports whether a program needs GuardGrowth. If its packets can come
// back to a parser, any growth adds up.
func mayOutgrow(s *v1model.Switch, comesBack bool) bool {
	headers, bytes := emitted(s), 0
	for _, header := range headers {
		bytes += mostBytes(header)
	}
	return (comesBack || bytes > MaxGrowth) && (makesHeaders(s) || repeats(headers))
}

// emitted returns the headers of the deparser's emits.
func emitted(s *v1model.Switch) []ir.Expr {
	var headers []ir.Expr
	ir.WalkBlock(s.Deparser.Control, func(stmt ir.Stmt) bool {
		if emit, ok := stmt.(*ir.Emit); ok {
			headers = appendHeaders(headers, emit.X)
		}
		return true
	})
	return headers
}

func appendHeaders(headers []ir.Expr, e ir.Expr) []ir.Expr {
	if ir.IsRecord(e.Type(), ir.Header) {
		return append(headers, e)
	}
	if ir.IsAggregate(e.Type()) {
		for _, part := range ir.Parts(e) {
			headers = appendHeaders(headers, part)
		}
	}
	return headers
}

func mostBytes(header ir.Expr) int { return (ir.Width(header.Type()) + 7) / 8 }

// repeats reports whether a header may be listed twice. A list too long to search is taken to.
func repeats(headers []ir.Expr) bool {
	if len(headers) > MaxGrowth {
		return true
	}
	for i, header := range headers {
		if slices.ContainsFunc(headers[:i], func(other ir.Expr) bool { return ir.Equal(header, other) }) {
			return true
		}
	}
	return false
}

// makesHeaders reports whether a header can get bytes other than by an extract.
func makesHeaders(s *v1model.Switch) bool {
	return slices.ContainsFunc(s.Blocks(), writesHeaders)
}

func writesHeaders(block ir.Block) bool {
	writes := false
	ir.WalkBlock(block, func(stmt ir.Stmt) bool {
		switch stmt := stmt.(type) {
		case *ir.Extract, *ir.Shift:
		case *ir.SetValid:
			writes = writes || stmt.Valid
		default:
			for _, slot := range ir.Slots(stmt) {
				_, varies := (*slot.Expr).Type().(ir.Varbit)
				writes = writes || slot.Direction != ir.In && (varies || len(appendHeaders(nil, *slot.Expr)) > 0)
			}
		}
		return !writes
	})
	return writes
}

// GuardGrowth makes it a fault to deparse a packet that has grown by more than
// MaxGrowth. The parser adds what it takes to the packet's room, and the end of
// egress holds the valid headers against that. A varbit field counts as empty in
// the first and as full in the second. Exits must be lowered already.
func (g *Guest) GuardGrowth() {
	if !g.plan.Uses.Grows {
		return
	}
	parsed := field(g.frame.Parser.Roles, "kept", "parsed")
	ir.Rewriter{Stmt: func(s ir.Stmt) []ir.Stmt {
		extract, ok := s.(*ir.Extract)
		if !ok {
			return []ir.Stmt{s}
		}
		bytes := number(parsed, isolate.FixedWidth(extract.Header)/8)
		return []ir.Stmt{s, &ir.Assign{At: extract.At, Dst: parsed, Src: ir.NewBinary(ir.Add, parsed, bytes)}}
	}}.Block(g.Parser.Parser)

	size := field(g.frame.Egress.Roles, "pass", "emitted")
	// What the controls after egress copy cannot be seen from there.
	settled := !writesHeaders(g.ComputeChecksum.Control) && !writesHeaders(g.Deparser.Control)
	for _, header := range emitted(g.Switch) {
		bytes := number(size, mostBytes(header))
		if settled && ir.Root(header) == g.Deparser.Roles.Headers {
			bytes = &ir.Mux{Cond: &ir.IsValid{X: rebase(header, g.Egress.Roles.Headers)}, Then: bytes, Else: number(size, 0)}
		}
		g.Egress.Body = append(g.Egress.Body, &ir.Assign{Dst: size, Src: ir.NewBinary(ir.Add, size, bytes)})
	}
}

// rebase returns the same selection of another variable.
func rebase(place ir.Expr, root *ir.Var) ir.Expr {
	container := ir.Container(place)
	if container == nil {
		return &ir.Ref{Var: root}
	}
	operands := slices.Clone(ir.Operands(place))
	operands[0] = rebase(container, root)
	return ir.WithOperands(place, operands)
}
