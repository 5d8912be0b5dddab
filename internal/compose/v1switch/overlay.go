package v1switch

import (
	"github.com/sublet-p4/sublet/internal/compose/finding"
	"github.com/sublet-p4/sublet/internal/compose/headers"
	"github.com/sublet-p4/sublet/internal/compose/states"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// ShareHeaders lets those guests use the same headers. It comes after they are
// bound, and before Finish.
func (f *Frame) ShareHeaders(guests []*Guest) finding.List {
	host := headers.Host{
		Headers: f.Headers, Metadata: f.Metadata,
		Describes: func(call *ir.Call) bool { return call.Object == nil && call.Name == digest },
	}
	members := make([]headers.Member, len(guests))
	for i, g := range guests {
		members[i] = headers.Member{
			Number: g.plan.Number, Prefix: g.space.Prefix(), Program: g.Program,
			Parser: g.Parser.Parser, Early: g.VerifyChecksum.Control, Ingress: g.Ingress.Control,
			Egress: g.Egress.Control, Late: g.ComputeChecksum.Control, Deparser: g.Deparser.Control,
			IngressHeaders: &ir.Ref{Var: f.Ingress.Roles.Headers}, EgressHeaders: &ir.Ref{Var: f.Egress.Roles.Headers},
			// BMv2 parses an ingress clone on whatever metadata it finds.
			StaleMetadata: g.plan.Uses.IngressClones,
			Extra:         [][]ir.Stmt{g.putAside, g.restore},
		}
		if uses := g.plan.Uses; uses.Multicast || uses.IngressClones || uses.EgressClones {
			kind := field(f.Egress.Roles, "standard", "instance_type")
			members[i].Copied = ir.NewBinary(ir.Ne, kind, number(kind, v1model.InstanceNormal))
		}
	}
	return headers.Share(host, members)
}

// MergeStates merges the equal parser states of those guests. It comes after Finish.
// The frame's own states stay as they are.
func (f *Frame) MergeStates(guests []*Guest) finding.List {
	members := make([]states.Member, len(guests))
	for i, g := range guests {
		members[i] = states.Member{Number: g.plan.Number, Prefix: g.space.Prefix(), States: g.Parser.States}
	}
	return states.Merge(f.Parser.Parser, field(f.Parser.Roles, "pass", "running"), members)
}
