package v1switch

import (
	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// ConfineCalls rewrites each call that would act on the device. Those that send
// a packet somewhere become notes, which the frame checks and carries out at the
// end of the stage; that is when v1model carries them out anyway. Those that can
// abort the device get a guard. It may leave exits, and conditionals in parser states.
func (g *Guest) ConfineCalls() {
	raced := egressMeters(g.Switch)
	g.eachBlock(func(block ir.Block, _, frame v1model.Params) {
		c := confiner{guest: g, frame: frame}
		_, c.inParser = block.(*ir.Parser)
		ir.Rewriter{Stmt: func(s ir.Stmt) []ir.Stmt {
			call, ok := s.(*ir.Call)
			switch {
			case !ok:
				return []ir.Stmt{s}
			case raced[instanceOf(call)]:
				return guardIndex(call, g.frame.takeTurn(call.At), call)
			case call.Object != nil:
				return guardIndex(call, call)
			default:
				return c.function(call)
			}
		}}.Block(block)
	})
}

// confiner rewrites the calls of one block.
type confiner struct {
	guest    *Guest
	frame    v1model.Params
	inParser bool
}

func (c confiner) pass(name string) ir.Expr { return field(c.frame, "pass", name) }

func (c confiner) function(call *ir.Call) []ir.Stmt {
	at := call.At
	switch call.Name {
	case logMessage:
		// The log is the operator's, and BMv2 exits on a format that does not fit the data.
		return nil
	case markToDrop:
		standard := call.Args[0].Value
		return []ir.Stmt{set(at, ir.Select(standard, "egress_spec"), v1model.DropPort), set(at, ir.Select(standard, "mcast_grp"), 0)}
	case clone, cloneWithList:
		session := c.pass("clone_session")
		return []ir.Stmt{
			set(at, c.pass("clone_list"), c.guest.listOf(call)),
			&ir.Assign{At: at, Dst: session, Src: ir.NewCast(session.Type(), call.Args[1].Value)},
		}
	case resubmit, recirculate:
		return []ir.Stmt{set(at, c.pass("again_list"), c.guest.listOf(call))}
	case truncate:
		length, cut := call.Args[0].Value, c.pass("cut")
		shorter := ir.NewBinary(ir.Or, equals(cut, 0), ir.NewBinary(ir.Lt, length, c.pass("length")))
		return isolate.When(call, shorter, &ir.Assign{At: at, Dst: c.pass("length"), Src: length}, set(at, cut, 1))
	case assert, assume:
		var stop ir.Stmt = &ir.Exit{At: at}
		if c.inParser {
			stop = &ir.Verify{At: at, Cond: ir.Truth(false), Error: &ir.Symbol{Of: ir.Error, Name: "ParserInvalidArgument"}}
		}
		return isolate.When(call, ir.NewUnary(ir.Not, call.Args[0].Value), set(at, c.pass("fault"), 1), stop)
	}
	if functions[call.Name]&inCode == 0 {
		// A checksum control has no conditionals, so the call's own condition must tell.
		cond := &call.Args[0].Value
		*cond = ir.NewBinary(ir.And, equals(c.pass("running"), c.guest.plan.Number), *cond)
	}
	return []ir.Stmt{call}
}

// guardIndex skips the body of a call on a register, counter or meter if its index is out of range.
func guardIndex(call *ir.Call, body ...ir.Stmt) []ir.Stmt {
	if object, ok := call.Object.(*ir.InstanceRef); ok {
		if place, indexed := objects[object.Instance.Type.Name].index[call.Name]; indexed {
			size := object.Instance.Args[0].(*ir.Const).Value
			return isolate.When(call, isolate.InRange(call.Args[place].Value, size), body...)
		}
	}
	return body
}

func instanceOf(call *ir.Call) *ir.Instance {
	if object, ok := call.Object.(*ir.InstanceRef); ok {
		return object.Instance
	}
	return nil
}

// egressMeters returns the meters that egress executes, which BMv2 runs in several threads.
func egressMeters(s *v1model.Switch) map[*ir.Instance]bool {
	meters := map[*ir.Instance]bool{}
	eachCall(s.Egress.Control, func(call *ir.Call) {
		if meter := instanceOf(call); meter != nil && meter.Type.Name == "meter" {
			meters[meter] = true
		}
	})
	return meters
}

// takeTurn returns the write that keeps other threads out of the next call of a meter.
func (f *Frame) takeTurn(at ir.At) ir.Stmt {
	zero := ir.Arg{Direction: ir.In, Value: ir.Number(ir.Bits{Width: 1}, 0)}
	return &ir.Call{At: at, Object: &ir.InstanceRef{Instance: named(f.Program.Instances, "turn")}, Name: "write", Args: []ir.Arg{zero, zero}}
}
