package tables

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// station is the one place where a table of several switches is applied.
type station struct {
	lookup []ir.Stmt
	stops  []*stop

	// index is its place in the order of its line, and label what a packet that
	// waits for it has in "next".
	index, label int
	// resumes goes on with each switch's code, and joins has the code that follows
	// the statements in which this is the last station.
	resumes, joins []ir.Stmt
}

// line is stations in an order that suits all switches that stop at them. Labels
// only lead forward along it, so a packet that is done can keep its last one.
type line struct {
	*stage
	stops  map[*ir.Apply]*stop
	labels int
}

// nowhere is the label of a packet that waits for nothing.
const nowhere = 0

// cut rewrites the code of the switches that stop at the stations, so that each
// ends at its first one. It returns the code that takes them on from there.
func (s *stage) cut(stations []*station) ir.SwitchCase {
	l := &line{stage: s, stops: map[*ir.Apply]*stop{}, labels: len(stations)}
	var guests []*guest
	for i, station := range stations {
		station.index, station.label = i, i+1
		for _, stop := range station.stops {
			stop.station, l.stops[stop.apply], guests = station, stop, append(guests, stop.guest)
		}
	}
	slices.SortFunc(guests, byNumber)
	var rest ir.SwitchCase
	for _, g := range slices.Compact(guests) {
		*g.body, rest.Values = l.lower(*g.body, nowhere), append(rest.Values, g.label)
	}
	for _, station := range stations {
		rest.Body = append(rest.Body, when(s.next(), station.label, slices.Concat(station.lookup, station.resumes)...))
		rest.Body = append(rest.Body, station.joins...)
	}
	return rest
}

// lower returns the part of body that runs before any station. The packet goes on
// to the label then once all of body has run.
func (l *line) lower(body []ir.Stmt, then int) []ir.Stmt {
	for i, s := range body {
		if last := l.lastStation(s); last != nil {
			return slices.Concat(body[:i], l.lowerFrom(s, body[i+1:], last, then))
		}
	}
	if then == nowhere {
		return body
	}
	return append(slices.Clip(body), set(l.next(), then))
}

// lowerFrom lowers a statement that has stations in it, and the rest of its list.
func (l *line) lowerFrom(s ir.Stmt, rest []ir.Stmt, last *station, then int) []ir.Stmt {
	apply, _ := s.(*ir.Apply)
	if stop := l.stops[apply]; stop != nil {
		resume := &ir.If{Cond: ir.NewBinary(ir.Eq, l.Dispatch.X, stop.guest.label)}
		resume.Then = l.lower(slices.Concat(stop.resume(l.ran()), rest), then)
		stop.station.resumes = append(stop.station.resumes, resume)
		return append(stop.load, set(l.next(), stop.station.label))
	}
	join := then
	if len(rest) > 0 {
		l.labels++
		join = l.labels
	}
	// This serves all branches that have no station.
	var code []ir.Stmt
	if join != nowhere {
		code = append(code, set(l.next(), join))
	}
	for _, branch := range ir.Branches(s) {
		if slices.ContainsFunc(*branch, func(s ir.Stmt) bool { return l.lastStation(s) != nil }) {
			*branch = l.lower(*branch, join)
		}
	}
	if len(rest) > 0 {
		// Joins inside s are in place by now, and so come first.
		joined := when(l.next(), join, l.lower(rest, then)...)
		last.joins = append(last.joins, joined)
	}
	return append(code, s)
}

// lastStation returns the last station at which a packet may stop in s, or nil.
func (l *line) lastStation(s ir.Stmt) (last *station) {
	ir.Walk([]ir.Stmt{s}, func(s ir.Stmt) bool {
		apply, _ := s.(*ir.Apply)
		if stop := l.stops[apply]; stop != nil && (last == nil || stop.station.index > last.index) {
			last = stop.station
		}
		return true
	})
	return last
}

// install puts the lines after the dispatch. A packet passes only its own.
func (s *stage) install(lines []ir.SwitchCase) {
	rest := []ir.Stmt{&ir.Switch{X: s.Dispatch.X, Cases: lines}}
	if len(lines) == 1 {
		rest = lines[0].Body
	}
	waiting := &ir.If{Cond: ir.NewBinary(ir.Ne, s.next(), ir.Number(s.next().Type(), nowhere)), Then: rest}
	s.Control.Body = ir.Rewriter{Stmt: func(statement ir.Stmt) []ir.Stmt {
		if statement != s.Dispatch {
			return []ir.Stmt{statement}
		}
		return []ir.Stmt{set(s.next(), nowhere), statement, waiting}
	}}.Body(s.Control.Body)
}

func assign(place, value ir.Expr) ir.Stmt { return &ir.Assign{Dst: place, Src: value} }

func set(place ir.Expr, value int) ir.Stmt {
	return assign(place, ir.Number(place.Type(), int64(value)))
}

func equals(x ir.Expr, value int) ir.Expr {
	return ir.NewBinary(ir.Eq, x, ir.Number(x.Type(), int64(value)))
}

func when(x ir.Expr, value int, body ...ir.Stmt) ir.Stmt {
	return &ir.If{Cond: equals(x, value), Then: body}
}
