package syntax

// meaning is as much as the parser must know of a name. P4's grammar, like C's,
// depends on which names are types: "(a) - b" is a cast or a difference.
type meaning uint8

const (
	undeclared meaning = iota
	valueName
	typeName
)

// scopes holds the meaning of each visible name.
type scopes struct {
	visible map[string]meaning
	global  map[string]meaning
	// hidden has an element for each local declaration, to undo it.
	hidden []binding
	// starts has the length of hidden at the start of each open scope.
	starts []int
}

type binding struct {
	name    string
	meaning meaning
}

func newScopes() *scopes {
	return &scopes{visible: map[string]meaning{}, global: map[string]meaning{}}
}

func (s *scopes) level() int { return len(s.starts) }

func (s *scopes) open() { s.starts = append(s.starts, len(s.hidden)) }

func (s *scopes) close() { s.closeTo(s.level() - 1) }

func (s *scopes) closeTo(level int) {
	if level == s.level() {
		return
	}
	start := s.starts[level]
	for i := len(s.hidden) - 1; i >= start; i-- {
		s.visible[s.hidden[i].name] = s.hidden[i].meaning
	}
	s.hidden, s.starts = s.hidden[:start], s.starts[:level]
}

func (s *scopes) declare(name *Ident, m meaning) {
	if s.level() == 0 {
		s.global[name.Name] = m
	} else {
		s.hidden = append(s.hidden, binding{name.Name, s.visible[name.Name]})
	}
	s.visible[name.Name] = m
}
