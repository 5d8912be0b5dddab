package preprocess

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// number is a value of a condition, which C computes in 64 bits.
type number struct {
	bits     uint64
	unsigned bool
}

func truth(value bool) number {
	if value {
		return number{bits: 1}
	}
	return number{}
}

// evaluator computes the condition of an #if, by the rules of C and not of P4.
type evaluator struct {
	*preprocessor
	pos    source.Pos
	tokens []token
	// dead is set in an operand whose value cannot matter, where dividing by
	// zero is no error.
	dead bool
}

func (p *preprocessor) evaluate(pos source.Pos, line []token) bool {
	e := &evaluator{preprocessor: p, pos: pos}
	input := &expander{preprocessor: p, pending: []pendingTokens{{tokens: line}}}
	for next := input.next(); next.Kind != syntax.EOF; next = input.next() {
		if next.Text == "defined" {
			next.Kind, next.Text = syntax.Number, strconv.FormatUint(truth(input.defined(next.Pos)).bits, 10)
		}
		if last := len(e.tokens) - 1; next.Kind == syntax.Greater && !next.Spaced && last >= 0 && e.tokens[last].Kind == syntax.Greater {
			e.tokens[last].Kind = syntax.ShiftRight
			continue
		}
		e.tokens = appendToken(e.tokens, next)
	}
	value := e.conditional()
	if len(e.tokens) > 0 {
		e.expected("an operator")
	}
	return value.bits != 0
}

// defined reads the operand of the operator at pos.
func (e *expander) defined(pos source.Pos) bool {
	name, closed := e.raw(), true
	if name.Kind == syntax.LeftParen {
		name = e.raw()
		closed = e.raw().Kind == syntax.RightParen
	}
	if name.Kind != syntax.Word || !closed {
		fail(pos, `write "defined NAME" or "defined(NAME)"`)
	}
	return e.macros[name.Text] != nil
}

func (e *evaluator) expected(what string) {
	if len(e.tokens) == 0 {
		fail(e.pos, "expected %s at the end of this condition", what)
	}
	fail(e.tokens[0].Pos, "expected %s in this condition, found %.40q", what, e.tokens[0].Text)
}

func (e *evaluator) accept(kind syntax.Kind) bool {
	if len(e.tokens) == 0 || e.tokens[0].Kind != kind {
		return false
	}
	e.tokens = e.tokens[1:]
	return true
}

func (e *evaluator) expect(kind syntax.Kind) {
	if !e.accept(kind) {
		e.expected(strconv.Quote(kind.String()))
	}
}

// operand reads a nested part of the condition, which matters only if live.
func (e *evaluator) operand(live bool, read func() number) number {
	e.enter(e.pos)
	outer := e.dead
	e.dead = outer || !live
	value := read()
	e.dead = outer
	e.leave()
	return value
}

func (e *evaluator) conditional() number {
	test := e.binary(1)
	if !e.accept(syntax.Question) {
		return test
	}
	chosen := e.operand(test.bits != 0, e.conditional)
	e.expect(syntax.Colon)
	other := e.operand(test.bits == 0, e.conditional)
	if test.bits == 0 {
		chosen, other = other, chosen
	}
	return number{chosen.bits, chosen.unsigned || other.unsigned}
}

var precedences = map[syntax.Kind]int{
	syntax.Or: 1, syntax.And: 2, syntax.BitOr: 3, syntax.BitXor: 4, syntax.BitAnd: 5,
	syntax.Equal: 6, syntax.NotEqual: 6,
	syntax.Less: 7, syntax.LessEqual: 7, syntax.Greater: 7, syntax.GreaterEqual: 7,
	syntax.ShiftLeft: 8, syntax.ShiftRight: 8, syntax.Plus: 9, syntax.Minus: 9,
	syntax.Star: 10, syntax.Slash: 10, syntax.Percent: 10,
}

func (e *evaluator) binary(precedence int) number {
	x := e.unary()
	for len(e.tokens) > 0 && precedences[e.tokens[0].Kind] >= precedence {
		op := e.tokens[0]
		e.tokens = e.tokens[1:]
		decided := op.Kind == syntax.And && x.bits == 0 || op.Kind == syntax.Or && x.bits != 0
		y := e.operand(!decided, func() number { return e.binary(precedences[op.Kind] + 1) })
		if (op.Kind == syntax.Slash || op.Kind == syntax.Percent) && y.bits == 0 {
			if !e.dead {
				fail(op.Pos, "this condition divides by zero")
			}
			y.bits = 1
		}
		x = apply(op.Kind, x, y)
	}
	return x
}

func (e *evaluator) unary() number {
	switch {
	case e.accept(syntax.Not):
		return truth(e.operand(true, e.unary).bits == 0)
	case e.accept(syntax.Complement):
		x := e.operand(true, e.unary)
		return number{^x.bits, x.unsigned}
	case e.accept(syntax.Minus):
		x := e.operand(true, e.unary)
		return number{-x.bits, x.unsigned}
	case e.accept(syntax.Plus):
		return e.operand(true, e.unary)
	case e.accept(syntax.LeftParen):
		x := e.operand(true, e.conditional)
		e.expect(syntax.RightParen)
		return x
	case e.accept(syntax.Word):
		return number{} // a name that is no macro
	default:
		return e.literal()
	}
}

func (e *evaluator) literal() number {
	if len(e.tokens) == 0 || e.tokens[0].Kind != syntax.Number {
		e.expected("a number")
	}
	text := e.tokens[0].Text
	digits := strings.TrimRight(text, "uUlL")
	bits, err := strconv.ParseUint(digits, 0, 64)
	if err != nil {
		e.expected("a C integer of at most 64 bits")
	}
	e.tokens = e.tokens[1:]
	return number{bits, int64(bits) < 0 || strings.ContainsAny(text[len(digits):], "uU")}
}

func apply(op syntax.Kind, x, y number) number {
	unsigned := x.unsigned || y.unsigned
	switch op {
	case syntax.And:
		return truth(x.bits != 0 && y.bits != 0)
	case syntax.Or:
		return truth(x.bits != 0 || y.bits != 0)
	case syntax.ShiftLeft:
		return number{x.bits << y.bits, x.unsigned}
	case syntax.ShiftRight:
		if x.unsigned {
			return number{x.bits >> y.bits, true}
		}
		return number{uint64(int64(x.bits) >> y.bits), false}
	default:
		if unsigned {
			return arithmetic(op, x.bits, y.bits, true)
		}
		return arithmetic(op, int64(x.bits), int64(y.bits), false)
	}
}

func arithmetic[T int64 | uint64](op syntax.Kind, x, y T, unsigned bool) number {
	var result T
	switch op {
	case syntax.Plus:
		result = x + y
	case syntax.Minus:
		result = x - y
	case syntax.Star:
		result = x * y
	case syntax.Slash:
		result = x / y
	case syntax.Percent:
		result = x % y
	case syntax.BitAnd:
		result = x & y
	case syntax.BitOr:
		result = x | y
	case syntax.BitXor:
		result = x ^ y
	default:
		return truth(holds(op, cmp.Compare(x, y)))
	}
	return number{uint64(result), unsigned}
}

func holds(comparison syntax.Kind, order int) bool {
	switch comparison {
	case syntax.Equal:
		return order == 0
	case syntax.NotEqual:
		return order != 0
	case syntax.Less:
		return order < 0
	case syntax.LessEqual:
		return order <= 0
	case syntax.Greater:
		return order > 0
	default:
		return order >= 0
	}
}
