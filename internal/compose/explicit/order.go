package explicit

import (
	"maps"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// precedence has, for a shared table, those that some switch may apply next. The
// device applies each at one place, so there must be no cycle.
type precedence map[*Share][]*Share

// with returns p with a program's order of shared tables, or else p as it is and
// how the program contradicts it.
func (p precedence) with(program *ir.Program, shares map[*ir.Table]*Share) (precedence, source.Diagnostics) {
	w := &orderWalk{order: maps.Clone(p), shares: shares}
	for _, block := range program.Main.Blocks() {
		if control, ok := block.(*ir.Control); ok {
			w.body(control.Body, nil)
		}
	}
	if len(w.faults) > 0 {
		return p, w.faults
	}
	return w.order, nil
}

// after returns all that must follow a shared table.
func (p precedence) after(share *Share) map[*Share]bool {
	reached := map[*Share]bool{}
	for queue := slices.Clone(p[share]); len(queue) > 0; queue = queue[1:] {
		if next := queue[0]; !reached[next] {
			reached[next], queue = true, append(queue, p[next]...)
		}
	}
	return reached
}

type orderWalk struct {
	order  precedence
	shares map[*ir.Table]*Share
	faults source.Diagnostics
}

// body takes the shared tables that a packet may have met last before a list of
// statements, and returns those after it. Branches that exclude each other set no order.
func (w *orderWalk) body(body []ir.Stmt, last []*ir.Table) []*ir.Table {
	for _, s := range body {
		if apply, ok := s.(*ir.Apply); ok && w.shares[apply.Table] != nil {
			w.follow(last, apply)
			last = []*ir.Table{apply.Table}
		}
		entering := last
		for _, branch := range ir.Branches(s) {
			for _, table := range w.body(*branch, entering) {
				if !slices.Contains(last, table) {
					last = append(slices.Clip(last), table)
				}
			}
		}
	}
	return last
}

func (w *orderWalk) follow(last []*ir.Table, apply *ir.Apply) {
	share := w.shares[apply.Table]
	later := w.order.after(share)
	for _, table := range last {
		if earlier := w.shares[table]; later[earlier] {
			w.faults.Add(apply.Pos, "shared table %q is applied after %q, and other switches need the opposite order; the device has one order for all",
				apply.Table.Name, table.Name)
		} else if !slices.Contains(w.order[earlier], share) {
			w.order[earlier] = append(slices.Clip(w.order[earlier]), share)
		}
	}
}
