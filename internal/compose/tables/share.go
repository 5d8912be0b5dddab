package tables

import (
	"cmp"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/blocks"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// namespace starts the control-plane name of all that sharing adds.
const namespace = "sublet."

// Share changes the stages in place. It makes equal actions one, and merges tables
// where that saves blocks or is demanded.
func Share(stages []Stage, demands Demands) (*Result, error) {
	result := &Result{Findings: Findings{Exact: true}, Places: map[string]Place{}}
	for _, given := range stages {
		s := &stage{
			Stage: given, demands: demands, result: result,
			uses: map[*ir.Table]*use{}, originals: map[*ir.Table][]original{}, gone: map[*ir.Table]bool{}, locals: map[string]ir.Expr{},
		}
		if err := s.share(); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(result.Findings.Unshared, func(a, b Unshared) int { return cmp.Compare(a.Switch, b.Switch) })
	return result, nil
}

// stage is a Stage while it is changed.
type stage struct {
	Stage
	demands Demands
	result  *Result

	guests []*guest
	uses   map[*ir.Table]*use
	// originals has each table's actions as they were named at first.
	originals map[*ir.Table][]original
	// gone has the tables of which nothing will be left.
	gone   map[*ir.Table]bool
	locals map[string]ir.Expr
	// miss is the default action of the shared tables.
	miss *ir.Action
}

// original is the control-plane names of an action and its parameters.
type original struct {
	name   string
	params []string
}

func (o original) renamed(action *ir.Action) Renamed {
	r := Renamed{Was: o.name, Is: action.ControlPlaneName, Params: map[string]string{}}
	for i, param := range action.Params {
		r.Params[o.params[i]] = param.ControlPlaneName
	}
	return r
}

func (s *stage) share() error {
	s.survey()
	groups := s.demanded()
	s.shareActions()
	for _, table := range s.Control.Tables {
		place := Place{Table: table.ControlPlaneName}
		for i, listed := range table.Actions {
			place.Actions = append(place.Actions, s.originals[table][i].renamed(listed.Action))
		}
		s.result.Places[table.ControlPlaneName] = place
	}
	var lines []ir.SwitchCase
	packed := cohorts(append(groups, s.singles()...))
	for _, cohort := range packed {
		chosen, err := s.choose(cohort, len(packed) > 1)
		if err != nil {
			return err
		}
		for _, list := range connected(chosen) {
			if line := s.cut(s.stations(list)); len(line.Values) > 0 {
				lines = append(lines, line)
			}
		}
	}
	if len(lines) > 0 {
		s.install(lines)
	}
	s.Control.Tables = slices.DeleteFunc(s.Control.Tables, func(t *ir.Table) bool { return s.gone[t] })
	return nil
}

func (s *stage) survey() {
	for i := range s.Dispatch.Cases {
		g := survey(&s.Dispatch.Cases[i])
		s.guests = append(s.guests, g)
		for _, u := range g.uses {
			s.uses[u.table] = u
		}
	}
	for _, table := range s.Control.Tables {
		for _, listed := range table.Actions {
			o := original{name: listed.Action.ControlPlaneName}
			for _, param := range listed.Action.Params {
				o.params = append(o.params, param.ControlPlaneName)
			}
			s.originals[table] = append(s.originals[table], o)
		}
	}
}

// singles returns a group for each table that could be shared.
func (s *stage) singles() []group {
	var groups []group
	for _, g := range s.guests {
		for _, u := range g.uses {
			switch obstacle := u.obstacle(); {
			case u.demanded:
			case s.demands.Apart[g.number]:
				s.leave(u, TurnedOff)
			case obstacle != "":
				s.leave(u, obstacle)
			default:
				groups = append(groups, group{members: []*use{u}})
			}
		}
	}
	return groups
}

func (s *stage) stations(groups []group) []*station {
	stations := make([]*station, len(groups))
	for i, g := range groups {
		if g.common != nil {
			stations[i] = s.unite(g)
		} else {
			stations[i] = s.merge(g.members)
		}
	}
	return stations
}

func (s *stage) leave(u *use, reason Reason) {
	found := &s.result.Findings
	found.Unshared = append(found.Unshared, Unshared{u.member(), reason})
	found.Exact = found.Exact && reason != BeyondSearch
}

func (s *stage) report(table *ir.Table, members []*use, shape blocks.Shape, common bool) {
	shared := SharedTable{Name: table.ControlPlaneName, Common: common, After: shape.Total()}
	for _, u := range members {
		shared.Members, shared.Before = append(shared.Members, u.member()), shared.Before+blocks.ShapeOf(u.table).Total()
	}
	s.result.Findings.Tables = append(s.result.Findings.Tables, shared)
}

// local returns the stage's variable of that name, and declares it if it is new.
func (s *stage) local(name string, t ir.Type) ir.Expr {
	if s.locals[name] == nil {
		variable := &ir.Var{Decl: ir.Decl{Name: name}, Type: t}
		s.locals[name], s.Control.Locals = &ir.Ref{Var: variable}, append(s.Control.Locals, variable)
	}
	return s.locals[name]
}

// next holds the label of the code that the packet waits for.
func (s *stage) next() ir.Expr { return s.local("shared_next", ir.Bits{Width: 32}) }

// ran tells what the last shared table did.
func (s *stage) ran() ir.Expr { return s.local("shared_ran", ir.Bits{Width: 32}) }
