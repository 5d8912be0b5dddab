package bmv2json

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// vertex is a step of a pipeline or of an action.
type vertex struct {
	at node
	// next has the distinct successors, at least one. The end of the graph is nil.
	next []*vertex
	// lift emits the step, given for each successor the statements that run on the
	// way to it. A step with one successor gets one empty list.
	lift func(arms [][]ir.Stmt)

	// The rest is for structuring.
	mark mark
	// order is the place in a topological order.
	order   int
	entries int
	// dominator is the last vertex on every path to this one, and postDominator
	// the first on every path from it.
	dominator, postDominator *vertex
	// joins are the vertices with several entries that this one dominates, in order.
	joins []*vertex
	// flag is set on the way to a join that some paths from its dominator miss.
	flag ir.Expr
	// host is the innermost branch around the vertex that joins stand after, or else
	// the outermost. It is depth levels further out.
	host  *vertex
	depth int
}

type mark uint8

const (
	unseen mark = iota
	open
	closed
)

// arm returns the index of a successor, and adds it if it is new.
func (v *vertex) arm(next *vertex) int {
	if i := slices.Index(v.next, next); i >= 0 {
		return i
	}
	v.next = append(v.next, next)
	return len(v.next) - 1
}

// structure returns an acyclic graph as nested statements, with each vertex that
// start reaches at one place.
//
// A vertex with one entry stands in its predecessor's arm. A join stands after
// the branch of its dominator: bare if every path from there meets it, as in any
// graph of nested branches, and otherwise under a flag.
func (l *lifter) structure(start *vertex) []ir.Stmt {
	if start == nil {
		return nil
	}
	end := &vertex{mark: closed}
	sorted := sortFrom(start, end, []*vertex{end})
	slices.Reverse(sorted)
	for i, v := range sorted {
		v.order = i
	}
	for _, v := range sorted {
		if v.entries > 1 && v != end {
			v.dominator.joins = append(v.dominator.joins, v)
		}
		for _, next := range v.next {
			next.entries++
			next.dominator = l.commonDominator(next.dominator, v)
		}
	}
	for _, v := range slices.Backward(sorted) {
		for _, next := range v.next {
			v.postDominator = l.commonPostDominator(v.postDominator, next)
		}
	}
	flatten(sorted)
	return l.collect(func() { l.region(start, 0) })
}

// deepChain is how deep a chain of branches that never join may nest.
const deepChain = 100

// flatten cuts such chains, which an unrolled loop or a long "else if" makes. The
// rest of one becomes a join of its host, since nothing stands in between.
func flatten(sorted []*vertex) {
	for _, v := range sorted {
		switch above := v.dominator; {
		case above == nil || v.lift == nil:
		case v == above.postDominator:
			v.host, v.depth = above.host, above.depth
		case above.host == nil || len(above.joins) > 0:
			v.host, v.depth = above, 1
		case above.depth < deepChain:
			v.host, v.depth = above.host, above.depth+1
		default:
			v.host, v.depth = above.host, 1
			v.host.joins = append(v.host.joins, v)
		}
	}
	for _, v := range sorted {
		slices.SortFunc(v.joins, func(a, b *vertex) int { return a.order - b.order })
	}
}

// sortFrom appends the vertices that v reaches, each after its successors.
func sortFrom(v, end *vertex, sorted []*vertex) []*vertex {
	switch v.mark {
	case open:
		v.at.refuse("this lies on a cycle, and outside the parser only a loop whose counter is sure to end it can run")
	case closed:
		return sorted
	}
	v.mark = open
	for i := len(v.next) - 1; i >= 0; i-- {
		if v.next[i] == nil {
			v.next[i] = end
		}
		sorted = sortFrom(v.next[i], end, sorted)
	}
	v.mark = closed
	return append(sorted, v)
}

// hopsPerStep is how many edges of a tree of dominators count as one step of work.
const hopsPerStep = 32

func (l *lifter) commonDominator(a, b *vertex) *vertex {
	at, hops := b.at, 0
	for ; a != nil && a != b; hops++ {
		if a.order > b.order {
			a = a.dominator
		} else {
			b = b.dominator
		}
	}
	l.spend(at, hops/hopsPerStep)
	return b
}

func (l *lifter) commonPostDominator(a, b *vertex) *vertex {
	hops := 0
	for ; a != nil && a != b; hops++ {
		if a.order < b.order {
			a = a.postDominator
		} else {
			b = b.postDominator
		}
	}
	l.spend(l.root, hops/hopsPerStep)
	return b
}

// region emits v and all that it dominates.
func (l *lifter) region(v *vertex, depth int) {
	if depth > MaxNesting {
		v.at.refuse("branches are nested deeper here than the limit of %d levels", MaxNesting)
	}
	// A join that every path meets is dominated by none of the others, and comes last.
	for v != nil {
		l.spend(v.at, 2)
		var following *vertex
		for _, join := range v.joins {
			if join == v.postDominator {
				following = join
				continue
			}
			join.flag = l.local(join.at, "reached", ir.Bool)
			l.emit(&ir.Assign{At: v.at.where(), Dst: join.flag, Src: ir.Truth(false)})
		}
		if next := v.next[0]; len(v.next) == 1 {
			v.lift(make([][]ir.Stmt, 1))
			following = l.follow(v, next)
		} else {
			v.lift(l.arms(v, depth))
		}
		for _, join := range v.joins {
			if join.flag != nil {
				l.emit(&ir.If{At: join.at.where(), Cond: join.flag, Then: l.collect(func() { l.region(join, depth+1) })})
			}
		}
		v = following
	}
}

func (l *lifter) arms(v *vertex, depth int) [][]ir.Stmt {
	arms := make([][]ir.Stmt, len(v.next))
	for i, next := range v.next {
		arms[i] = l.collect(func() {
			if inner := l.follow(v, next); inner != nil {
				l.region(inner, depth+1)
			}
		})
	}
	return arms
}

// follow takes an edge. It returns next if that must be emitted here.
func (l *lifter) follow(v, next *vertex) *vertex {
	switch {
	case next.flag != nil:
		l.emit(&ir.Assign{At: v.at.where(), Dst: next.flag, Src: ir.Truth(true)})
	case next.entries == 1 && next.lift != nil:
		return next
	}
	return nil
}

// branch makes v a choice between two successors.
func (l *lifter) branch(v *vertex, test func() ir.Expr, then, otherwise *vertex) {
	yes, no := v.arm(then), v.arm(otherwise)
	v.lift = func(arms [][]ir.Stmt) {
		s := &ir.If{At: v.at.where(), Cond: test(), Then: arms[yes], Else: arms[no]}
		if len(s.Then) == 0 {
			s.Cond, s.Then, s.Else = ir.NewUnary(ir.Not, s.Cond), s.Else, nil
		}
		if len(s.Then) > 0 {
			l.emit(s)
		}
	}
}
