package machine

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// A parser may enter each of its states once, and beyond that baseStates and
// statesPerByte for each byte of the packet. It then ends with error.ParserTimeout.
const (
	baseStates    = 1024
	statesPerByte = 4
)

// state is a compiled parser state.
type state struct {
	source *ir.State
	body   Step
	// pick returns an index of next, or len(next) if no case matches. It is nil
	// if the state has no keys.
	pick func(*Frame) int
	// next is nil for accept and reject.
	next []*state
}

// Parser compiles a parser. Its result reads the frame's Packet from the start,
// and sets Offset and Error. As on BMv2, neither a transition to reject nor a
// select that matches no case is an error.
func (c *Compiler) Parser(parser *ir.Parser) func(*Frame) {
	for _, set := range parser.ValueSets {
		c.valueSet(set)
	}
	states := map[*ir.State]*state{}
	for _, s := range parser.States {
		states[s] = &state{source: s}
	}
	for _, s := range parser.States {
		c.state(states[s], states)
	}
	start := states[parser.States[0]]
	noError, timeout := c.errors["NoError"], c.errors["ParserTimeout"]
	allowance := len(states) + baseStates
	return func(f *Frame) {
		f.Offset, f.Error = 0, noError
		budget := allowance + statesPerByte*len(f.Packet)
		for s := start; s != nil; budget-- {
			if budget == 0 {
				f.fail(timeout)
				break
			}
			s = s.run(f)
		}
		f.failed = false
	}
}

func (c *Compiler) state(s *state, states map[*ir.State]*state) {
	c.pos = s.source.Pos
	s.body = c.block(s.source.Body)
	labels, sets := make([][]ir.KeySet, len(s.source.Cases)), map[int]*ir.ValueSet{}
	for i, transition := range s.source.Cases {
		s.next, labels[i] = append(s.next, states[transition.Next]), transition.Sets
		if transition.ValueSet != nil {
			sets[i] = transition.ValueSet
		}
	}
	if len(s.source.Keys) > 0 {
		s.pick = c.selector(s.source.Keys, labels, sets)
	}
}

// run returns the next state, or nil at the end of parsing.
func (s *state) run(f *Frame) *state {
	if f.Trace != nil {
		f.Trace(Event{State: s.source})
	}
	if !s.body(f) {
		return nil
	}
	index := 0
	if s.pick != nil {
		index = s.pick(f)
	}
	if index == len(s.next) || f.failed {
		return nil
	}
	return s.next[index]
}

// fail ends parsing with an error, unless it has ended already. It returns
// false, as a Step then does.
func (f *Frame) fail(code uint64) bool {
	if !f.failed {
		f.failed, f.Error = true, code
	}
	return false
}

// peek returns the next length bytes of the packet, and at least bitvec.Slack
// bytes after them. It returns nil if the packet is too short.
func (f *Frame) peek(length int) []byte {
	rest := f.Packet[f.Offset:]
	switch {
	case len(rest) < length:
		return nil
	case len(rest) >= length+bitvec.Slack:
		return rest
	}
	f.padded = append(append(f.padded[:0], rest[:length]...), make([]byte, bitvec.Slack)...)
	return f.padded
}

func (c *Compiler) extract(s *ir.Extract) Step {
	p, format := c.destination(s.Header), c.format(s.Header.Type())
	tooShort, advance := c.errors["PacketTooShort"], c.advanceCursor(s.Header)
	checkVarbit := c.varbitWidth(s, format)
	return func(f *Frame) bool {
		address, extra := p.address(f), 0
		if checkVarbit != nil {
			extra = checkVarbit(f)
		}
		length := (format.width + extra) / 8
		data := f.peek(length)
		if data == nil || f.failed {
			return f.fail(tooShort)
		}
		format.read(f.State[address:], data, extra)
		p.invalidateRivals(f, address)
		f.Offset += length
		if advance != nil {
			f.State[advance.address(f)]++
		}
		return true
	}
}

// advanceCursor returns the stack whose next index an extract into header
// advances, or nil.
func (c *Compiler) advanceCursor(header ir.Expr) *place {
	if member, ok := header.(*ir.FieldRef); ok && ir.IsRecord(member.X.Type(), ir.Union) {
		header = member.X
	}
	if cursor, ok := header.(*ir.Cursor); ok && cursor.Kind == ir.Next {
		stack := c.place(cursor.Stack)
		return &stack
	}
	return nil
}

// varbitWidth compiles the width of an extract's varbit and its checks, which
// stand in BMv2's order. It returns nil for a header of fixed width.
func (c *Compiler) varbitWidth(s *ir.Extract, format *format) func(*Frame) int {
	if s.VarbitWidth == nil {
		return nil
	}
	width := c.byteWidth(s.VarbitWidth)
	packetTooShort, headerTooShort := c.errors["PacketTooShort"], c.errors["HeaderTooShort"]
	return func(f *Frame) int {
		bits := width(f)
		switch {
		case (format.width+bits)/8 > len(f.Packet)-f.Offset:
			f.fail(packetTooShort)
		case bits > format.varbitLimit:
			f.fail(headerTooShort)
		}
		return bits
	}
}

// byteWidth compiles a number of bits, which ends parsing unless it is one of whole bytes.
func (c *Compiler) byteWidth(e ir.Expr) func(*Frame) int {
	value, invalid := c.Scalar(e), c.errors["ParserInvalidArgument"]
	return func(f *Frame) int {
		bits := value(f)
		if bits%8 != 0 {
			f.fail(invalid)
		}
		return int(min(bits, 1<<30))
	}
}

func (c *Compiler) lookahead(s *ir.Lookahead) Step {
	format, store, tooShort := c.format(s.Dst.Type()), c.StoreVector(s.Dst), c.errors["PacketTooShort"]
	size := c.shape(s.Dst.Type()).size
	address, length := c.Reserve(size), (format.width+7)/8
	// p4c fills a header from a lookahead after a setValid, which adds to the packet's
	// length on BMv2. It mostly optimizes a local header away.
	var setValid Step
	if isHeader(s.Dst.Type()) && ir.Root(s.Dst).Direction != ir.None {
		setValid = c.setValid(s.Dst, true)
	}
	return func(f *Frame) bool {
		data := f.peek(length)
		if data == nil {
			return f.fail(tooShort)
		}
		if setValid != nil && !setValid(f) {
			return false
		}
		value := f.State[address : address+size]
		format.read(value, data, 0)
		store(f, value)
		return !f.failed
	}
}

func (c *Compiler) advance(s *ir.Advance) Step {
	width, tooShort := c.byteWidth(s.Bits), c.errors["PacketTooShort"]
	return func(f *Frame) bool {
		length := width(f) / 8
		if f.failed || length > len(f.Packet)-f.Offset {
			return f.fail(tooShort)
		}
		f.Offset += length
		return true
	}
}

func (c *Compiler) verify(s *ir.Verify) Step {
	condition, code := c.Test(s.Cond), c.Scalar(s.Error)
	return func(f *Frame) bool {
		if !condition(f) {
			return f.fail(code(f))
		}
		return !f.failed
	}
}
