package p4info

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// kind is the kind of an object, which is also the top byte of its ID.
type kind = p4configv1.P4Ids_Prefix

const (
	kindShift = 24
	indexMask = 1<<kindShift - 1
)

type symbolKey struct {
	kind kind
	name string
}

// suffix is a node in the tree of names read backwards, one part an edge.
type suffix struct {
	parent *suffix
	part   string
}

// symbols gives each named object its ID and its alias.
type symbols struct {
	ids    map[symbolKey]uint32 // 0 until it is assigned
	owners map[uint32]symbolKey
	names  map[string]bool
	nodes  map[suffix]*suffix
	// sharing counts the names that end in each suffix.
	sharing map[*suffix]int
}

func newSymbols() *symbols {
	return &symbols{
		ids: map[symbolKey]uint32{}, owners: map[uint32]symbolKey{},
		names: map[string]bool{}, nodes: map[suffix]*suffix{}, sharing: map[*suffix]int{},
	}
}

func describeKind(k kind) string { return strings.ToLower(strings.ReplaceAll(k.String(), "_", " ")) }

// addSymbol collects an object. A hidden one counts too, as it does in p4c.
func (g *generator) addSymbol(k kind, decl *ir.Decl) {
	key := symbolKey{k, decl.ControlPlaneName}
	if _, seen := g.symbols.ids[key]; seen || key.name == "" {
		return
	}
	g.symbols.ids[key] = 0
	g.symbols.addName(key.name)
	id, given := g.givenID(decl.Annotations)
	if !given {
		return
	}
	if prefix := id >> kindShift; prefix != 0 && prefix != uint32(k) {
		g.errorf(decl.Pos, "the @id of the %s %q must fit in 24 bits, or have %#02x as its top byte", describeKind(k), key.name, uint32(k))
		return
	}
	id |= uint32(k) << kindShift
	if owner, taken := g.symbols.owners[id]; taken {
		g.errorf(decl.Pos, "the %s %q has the same @id as %q", describeKind(k), key.name, owner.name)
		return
	}
	g.symbols.ids[key], g.symbols.owners[id] = id, key
}

func (g *generator) givenID(annotations ir.Annotations) (uint32, bool) {
	a := annotations.Find("id")
	if a == nil {
		return 0, false
	}
	id, ok := g.number(a, only(a), math.MaxUint32)
	return uint32(id), ok
}

func (s *symbols) addName(name string) {
	if s.names[name] {
		return
	}
	s.names[name] = true
	var node *suffix
	for _, part := range slices.Backward(strings.Split(name, ".")) {
		edge := suffix{node, part}
		if s.nodes[edge] == nil {
			s.nodes[edge] = &edge
		}
		node = s.nodes[edge]
		s.sharing[node]++
	}
}

// alias returns the shortest suffix of name that no other name has.
func (s *symbols) alias(name string) string {
	parts := strings.Split(name, ".")
	var node *suffix
	for i, part := range slices.Backward(parts) {
		if node = s.nodes[suffix{node, part}]; s.sharing[node] < 2 {
			return strings.Join(parts[i:], ".")
		}
	}
	return name
}

// assignIDs hashes the names that have no @id. Of two that collide, the later
// in alphabetical order takes the next free ID.
func (s *symbols) assignIDs() {
	keys := slices.SortedFunc(maps.Keys(s.ids), func(a, b symbolKey) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.name, b.name))
	})
	for _, key := range keys {
		for index := hash(key.name); s.ids[key] == 0; index++ {
			id := uint32(key.kind)<<kindShift | index&indexMask
			if _, taken := s.owners[id]; !taken {
				s.ids[key], s.owners[id] = id, key
			}
		}
	}
}

// hash is Jenkins's one-at-a-time hash.
func hash(name string) uint32 {
	var sum uint32
	for _, char := range []byte(name) {
		sum += uint32(char)
		sum += sum << 10
		sum ^= sum >> 6
	}
	sum += sum << 3
	sum ^= sum >> 11
	return sum + sum<<15
}

func (g *generator) id(k kind, decl *ir.Decl) uint32 {
	return g.symbols.ids[symbolKey{k, decl.ControlPlaneName}]
}

// preamble describes an object, without the annotations that have fields of their own.
func (g *generator) preamble(k kind, decl *ir.Decl, without ...string) *p4configv1.Preamble {
	name := decl.ControlPlaneName
	key := symbolKey{k, name}
	if first, seen := g.described[key]; seen {
		g.errorf(decl.Pos, "two of the kind %s have the control-plane name %q; the other is at %s; tell them apart with @name",
			describeKind(k), name, first)
	}
	g.described[key] = decl.Pos
	preamble := &p4configv1.Preamble{Id: g.id(k, decl), Name: name, Alias: g.symbols.alias(name), Doc: g.doc(decl.Annotations)}
	preamble.Annotations, preamble.StructuredAnnotations = g.annotations(decl.Annotations, without...)
	return preamble
}

// memberIDs numbers keys, parameters or fields. One without @id takes the first
// free number that is at least its place in the list.
func memberIDs[T interface{ Declaration() *ir.Decl }](g *generator, members []T) []uint32 {
	ids := make([]uint32, len(members))
	taken := map[uint32]bool{}
	for i, member := range members {
		decl := member.Declaration()
		id, given := g.givenID(decl.Annotations)
		switch {
		case !given:
			continue
		case id == 0:
			g.errorf(decl.Pos, "the @id of %q cannot be 0", decl.Name)
		case taken[id]:
			g.errorf(decl.Pos, "%q has the @id %d, which an earlier one in its list has too", decl.Name, id)
		}
		ids[i], taken[id] = id, true
	}
	next := uint32(1)
	for i := range ids {
		if ids[i] != 0 {
			next++
			continue
		}
		for taken[next] {
			next++
		}
		ids[i], taken[next] = next, true
	}
	return ids
}
