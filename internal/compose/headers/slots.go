package headers

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// slot is an instance of the composed program. No switch has two units in one.
type slot struct {
	units []*unit
	name  string
	// field is its place in the host, if it is shared and no local.
	field *ir.Field
}

func (s *slot) shared() bool { return len(s.units) > 1 }

// run is consecutive emits of one unit, or any other statement of a deparser.
type run struct {
	unit *unit
	body []ir.Stmt
	// key is its unit's, or "" if the run must not be matched with another.
	key string
}

// pool hands out slots. Its runs are one deparser, of which each switch's own is a
// subsequence, and in which that switch's other slots do not occur.
type pool struct {
	types *unifier
	slots []*slot
	runs  []run
	// unordered has the slots that are not emitted, by key.
	unordered map[string][]*slot
	// models has the first switch with each signature. Its likes take its slots.
	models map[string]*tenant
}

func newPool(types *unifier) *pool {
	return &pool{types: types, unordered: map[string][]*slot{}, models: map[string]*tenant{}}
}

func (p *pool) assign(u *unit, s *slot) {
	if s == nil {
		s = &slot{}
		p.slots = append(p.slots, s)
	}
	u.slot, s.units = s, append(s.units, u)
}

// place gives each of a switch's units a slot.
func (p *pool) place(t *tenant) {
	runs, signature := p.describe(t)
	model := p.models[signature]
	if model == nil {
		p.models[signature] = t
	}
	for i, u := range t.order {
		if u.private != "" {
			p.assign(u, nil)
		} else if model != nil {
			p.assign(u, model.order[i].slot)
		}
	}
	p.align(runs)
	taken := map[*slot]bool{}
	for _, u := range t.order {
		if u.slot == nil {
			p.placeUnordered(u, taken)
		}
	}
}

// placeUnordered takes a free slot of the unit's key, one of its name if it can.
func (p *pool) placeUnordered(u *unit, taken map[*slot]bool) {
	var found *slot
	for _, s := range p.unordered[u.key] {
		if taken[s] {
			continue
		}
		if named := s.units[0].lastName() == u.lastName(); found == nil || named {
			if found = s; named {
				break
			}
		}
	}
	if p.assign(u, found); found == nil {
		p.unordered[u.key] = append(p.unordered[u.key], u.slot)
	}
	taken[u.slot] = true
}

// describe gives the units their keys, and returns the switch's deparser as runs,
// with a text that is equal for switches that can share unit by unit.
func (p *pool) describe(t *tenant) ([]run, string) {
	var runs []run
	emits, count := map[*unit]string{}, map[*unit]int{}
	for _, s := range t.Deparser.Body {
		var u *unit
		if emit, ok := s.(*ir.Emit); ok && t.emitted(emit) != nil {
			u = t.emitted(emit)
			emits[u] += " emit" + positions(t, emit.X)
		}
		if last := len(runs) - 1; u != nil && last >= 0 && runs[last].unit == u {
			runs[last].body = append(runs[last].body, s)
			continue
		}
		runs = append(runs, run{unit: u, body: []ir.Stmt{s}})
		count[u]++
	}
	var signature strings.Builder
	places := map[*unit]int{nil: -1}
	for i, u := range t.order {
		places[u] = i
		u.key = fmt.Sprint(u.area, " ", p.types.number(u.typ), annotationKey(u.annotations()), emits[u])
		fmt.Fprintln(&signature, u.key, u.private != "")
	}
	for i, r := range runs {
		fmt.Fprint(&signature, places[r.unit], "*", len(r.body), " ")
		if r.unit != nil && r.unit.private == "" && count[r.unit] == 1 {
			runs[i].key = r.unit.key
		}
	}
	return runs, signature.String()
}

// positions says which part of its unit a fixed place is, without names.
func positions(t *tenant, place ir.Expr) string {
	if t.unitAt(place) != nil {
		return ""
	}
	container := ir.Container(place)
	if member, ok := place.(*ir.FieldRef); ok {
		return fmt.Sprint(positions(t, container), ".", slices.Index(container.Type().(*ir.Record).Fields, member.Field))
	}
	return fmt.Sprint(positions(t, container), ".", place.(*ir.Index).Index.(*ir.Const).Value)
}

// align merges a switch's runs into the pool's, and gives their units slots.
func (p *pool) align(runs []run) {
	var merged []run
	next := 0
	for i, match := range p.matches(runs) {
		r := runs[i]
		if match < 0 {
			if r.unit != nil && r.unit.slot == nil {
				p.assign(r.unit, nil)
			}
			merged = append(merged, r)
			continue
		}
		if r.unit.slot == nil {
			p.assign(r.unit, p.runs[match].unit.slot)
		}
		merged, next = append(merged, p.runs[next:match+1]...), match+1
	}
	p.runs = append(merged, p.runs[next:]...)
}

// maxCells bounds the table of one alignment.
const maxCells = 1 << 20

// matches returns the place of each run among the pool's, in rising order, or -1.
func (p *pool) matches(runs []run) []int {
	keys, modelled := map[string]bool{}, false
	for _, r := range runs {
		keys[r.key] = r.key != ""
		modelled = modelled || r.unit != nil && r.unit.slot != nil && r.unit.slot.shared()
	}
	if modelled {
		return p.firstMatches(runs, func(own, other run) bool {
			return own.unit != nil && other.unit != nil && own.unit.slot == other.unit.slot
		})
	}
	var candidates []int
	for i, r := range p.runs {
		if keys[r.key] {
			candidates = append(candidates, i)
		}
	}
	if len(runs)*len(candidates) > maxCells {
		return p.firstMatches(runs, func(own, other run) bool { return own.key != "" && own.key == other.key })
	}
	return p.bestMatches(runs, candidates)
}

func (p *pool) firstMatches(runs []run, equal func(own, other run) bool) []int {
	matches, next := make([]int, len(runs)), 0
	for i, r := range runs {
		if matches[i] = slices.IndexFunc(p.runs[next:], func(other run) bool { return equal(r, other) }); matches[i] >= 0 {
			matches[i] += next
			next = matches[i] + 1
		}
	}
	return matches
}

// bestMatches finds a longest common subsequence. Equal names break ties, since
// headers of one name are the likeliest to be parsed and matched on alike.
func (p *pool) bestMatches(runs []run, candidates []int) []int {
	gain := func(i, j int) int {
		other := p.runs[candidates[j]]
		switch {
		case runs[i].key != other.key:
			return 0
		case runs[i].unit.lastName() == other.unit.lastName():
			return len(runs) + 2
		default:
			return len(runs) + 1
		}
	}
	best := make([][]int, len(runs)+1)
	for i := len(runs); i >= 0; i-- {
		best[i] = make([]int, len(candidates)+1)
		for j := len(candidates) - 1; j >= 0 && i < len(runs); j-- {
			best[i][j] = max(best[i+1][j], best[i][j+1], best[i+1][j+1]+gain(i, j))
		}
	}
	matches := slices.Repeat([]int{-1}, len(runs))
	for i, j := 0, 0; i < len(runs) && j < len(candidates); {
		switch won := gain(i, j); {
		case won > 0 && best[i][j] == best[i+1][j+1]+won:
			matches[i] = candidates[j]
			i, j = i+1, j+1
		case best[i][j] == best[i+1][j]:
			i++
		default:
			j++
		}
	}
	return matches
}

func (p *pool) deparser() (body []ir.Stmt) {
	for _, r := range p.runs {
		body = append(body, r.body...)
	}
	return body
}

// spareSlots returns the keys of the header slots that a switch is not in, by type.
func (p *pool) spareSlots(t *tenant) map[ir.Type][]string {
	own, spare := map[*slot]bool{}, map[ir.Type][]string{}
	for _, u := range t.order {
		own[u.slot] = true
	}
	for _, s := range p.slots {
		if first := s.units[0]; !own[s] && first.area == inHeaders && first.private == "" {
			spare[first.typ] = append(spare[first.typ], first.key)
		}
	}
	return spare
}
