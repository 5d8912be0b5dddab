package explicit

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/compose/tables"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Record enters the shares in a mapping, which has the switches that Resolve was given.
func Record(shares []*Share, plan *mapping.Mapping) {
	for _, share := range shares {
		for _, m := range share.Members {
			part := mapping.Share{Name: m.Name, Owner: share.Owner().sharer.Name, ReadOnly: m.ReadOnly(), Object: m.Object, Register: m.register != nil}
			for i := range m.actions {
				part.Actions = append(part.Actions, m.action(i).ControlPlaneName)
			}
			plan.Switches[m.Switch].Shares = append(plan.Switches[m.Switch].Shares, part)
		}
	}
}

// Copy is the copy of a switch's program that goes into the composed one, once it is confined.
type Copy struct {
	Space   isolate.Space
	Program *ir.Program
}

// CommonTables returns the tables of the copies that must become one. Copies stand
// in the order of the switches that Resolve was given.
func CommonTables(shares []*Share, copies []Copy) []tables.Common {
	var commons []tables.Common
	for _, share := range shares {
		owner := share.Owner()
		if owner.table == nil || len(share.Members) == 1 {
			continue
		}
		common := tables.Common{Name: "sublet.common." + copies[owner.Switch].Space.ControlPlaneName(owner.Name)}
		for _, m := range share.Members {
			c := copies[m.Switch]
			own := c.Program.Main.Blocks()[m.block].(*ir.Control).Tables
			table := own[slices.IndexFunc(own, func(t *ir.Table) bool { return t.ControlPlaneName == c.Space.ControlPlaneName(m.Object) })]
			actions := make([]*ir.Action, len(owner.table.Actions))
			for i, place := range m.actions {
				actions[owner.actions[i]] = table.Actions[place].Action
			}
			common.Members = append(common.Members, tables.Sharer{Switch: uint32(c.Space), Table: table, Actions: actions})
		}
		commons = append(commons, common)
	}
	return commons
}

// JoinRegisters makes each sharer's code use the owner's register, and drops its own.
// The owner's keeps its name, and so its values, whoever joins or leaves. It takes
// copies as CommonTables does.
func JoinRegisters(shares []*Share, copies []Copy) {
	for _, share := range shares {
		if owner := share.Owner(); owner.register != nil {
			common := takeRegister(owner, copies[owner.Switch])
			// Other blocks than the owner's may use it, and with other types of index.
			common.Type = &ir.Extern{Name: common.Type.Name, TypeArgs: []ir.Type{cellType(common), indexType}}
			home := copies[owner.Switch].Program
			home.Instances = append(home.Instances, common)
			redirect(home, common, common)
			for _, m := range share.Members[1:] {
				redirect(copies[m.Switch].Program, takeRegister(m, copies[m.Switch]), common)
			}
		}
	}
}

var indexType = ir.Bits{Width: 32}

// takeRegister removes the declaration of a member's register from its copy, and returns it.
func takeRegister(m *Member, c Copy) (taken *ir.Instance) {
	lists := []*[]*ir.Instance{&c.Program.Instances}
	for _, block := range c.Program.Main.Blocks() {
		lists = append(lists, &ir.ScopeOf(block).Instances)
	}
	for _, list := range lists {
		if i := slices.IndexFunc(*list, func(instance *ir.Instance) bool {
			return instance.Type.Name == m.register.Type.Name && instance.ControlPlaneName == c.Space.ControlPlaneName(m.Object)
		}); i >= 0 {
			taken, *list = (*list)[i], slices.Delete(slices.Clone(*list), i, i+1)
		}
	}
	return taken
}

// redirect turns the calls on one register to another. Their indexes are known to be in range.
func redirect(program *ir.Program, from, to *ir.Instance) {
	ir.WalkBlock(program.Main, func(s ir.Stmt) bool {
		if call, ok := s.(*ir.Call); ok && objectOf(call) == from {
			call.Object = &ir.InstanceRef{Instance: to}
			index := &call.Args[slices.IndexFunc(call.Args, func(arg ir.Arg) bool { return arg.Direction == ir.In })].Value
			*index = ir.NewCast(ir.Underlying((*index).Type()), *index)
			*index = ir.NewCast(indexType, ir.NewCast(ir.Bits{Width: ir.Width((*index).Type())}, *index))
		}
		return true
	})
}
