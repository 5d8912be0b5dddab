package lower

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// This file makes random programs. Each piece is its text together with a
// function that does what the language says of that text.

// cells are the variables that a piece can name.
type cells map[string]*uint8

// outcome is how a statement ends.
type outcome int

const (
	proceeded outcome = iota
	continued
	broke
	returned
	exited
)

type piece[T any] struct {
	text string
	run  func(cells) T
}

// routine is a function, action or control with the parameters of signature.
type routine struct {
	callee string
	// params are the names of its parameters.
	params [3]string
	body   piece[outcome]
	// nested marks an action, which also sees its caller's variables.
	nested bool
}

func signature(params [3]string) string {
	return fmt.Sprintf("(inout bit<8> %s, out bit<8> %s, in bit<8> %s)", params[0], params[1], params[2])
}

// generator knows what may stand at a place in the program.
type generator struct {
	*rand.Rand
	writable, readable           []string
	functions, routines          []routine
	tables                       []piece[outcome]
	inFunction, inLoop, hasStack bool
	depth                        int
}

func pick[T any](g generator, list []T) T { return list[g.IntN(len(list))] }

func (g generator) place() piece[*uint8] {
	if g.depth++; g.hasStack && g.IntN(3) == 0 {
		index := g.value()
		return piece[*uint8]{"h.s[" + index.text + " & 1].v", func(c cells) *uint8 { return c[fmt.Sprintf("h.s[%d].v", index.run(c)&1)] }}
	}
	name := pick(g, g.writable)
	return piece[*uint8]{name, func(c cells) *uint8 { return c[name] }}
}

func (g generator) value() piece[uint8] {
	g.depth++
	switch choice := g.IntN(8); {
	case choice == 0:
		n := uint8(g.IntN(256))
		return piece[uint8]{fmt.Sprintf("8w%d", n), func(cells) uint8 { return n }}
	case choice < 4 || g.depth > 4 || choice < 7 && g.inFunction && g.depth > 2:
	case choice < 5:
		x, y := g.value(), g.value()
		return piece[uint8]{"(" + x.text + " - " + y.text + ")", func(c cells) uint8 { return x.run(c) - y.run(c) }}
	case choice == 5:
		cond, x, y := g.condition(), g.value(), g.value()
		return piece[uint8]{"(" + cond.text + " ? " + x.text + " : " + y.text + ")", func(c cells) uint8 {
			if cond.run(c) {
				return x.run(c)
			}
			return y.run(c)
		}}
	case len(g.functions) > 0:
		call := g.call(pick(g, g.functions))
		return piece[uint8]{call.text, func(c cells) uint8 { call.run(c); return *c["result"] }}
	}
	name := pick(g, slices.Concat(g.writable, g.readable))
	return piece[uint8]{name, func(c cells) uint8 { return *c[name] }}
}

func (g generator) condition() piece[bool] {
	if g.depth++; g.depth > 4 || g.IntN(3) > 0 {
		x, y := g.value(), g.value()
		return piece[bool]{"(" + x.text + " >= " + y.text + ")", func(c cells) bool { return x.run(c) >= y.run(c) }}
	}
	x, y := g.condition(), g.condition()
	if g.IntN(2) == 0 {
		return piece[bool]{"(" + x.text + " && " + y.text + ")", func(c cells) bool { return x.run(c) && y.run(c) }}
	}
	return piece[bool]{"(" + x.text + " || " + y.text + ")", func(c cells) bool { return x.run(c) || y.run(c) }}
}

func (g generator) call(r routine) piece[outcome] {
	x, y, z := g.place(), g.place(), g.value()
	return piece[outcome]{fmt.Sprintf("%s(%s, %s, %s)", r.callee, x.text, y.text, z.text), func(c cells) outcome {
		inner := cells{"result": c["result"], "v": new(uint8)}
		for name, cell := range c {
			if r.nested {
				inner[name] = cell
			}
		}
		first := x.run(c)
		inner[r.params[0]] = new(*first)
		second := y.run(c)
		inner[r.params[1]], inner[r.params[2]] = new(uint8), new(z.run(c))
		end := r.body.run(inner)
		*first = *inner[r.params[0]]
		*second = *inner[r.params[1]]
		if end == exited {
			return exited
		}
		return proceeded
	}}
}

func sequence(list ...piece[outcome]) piece[outcome] {
	var text strings.Builder
	for _, s := range list {
		text.WriteString(s.text + "\n")
	}
	return piece[outcome]{"{\n" + text.String() + "}", func(c cells) outcome {
		for _, s := range list {
			if end := s.run(c); end != proceeded {
				return end
			}
		}
		return proceeded
	}}
}

func (g generator) block() piece[outcome] {
	g.depth++
	var list []piece[outcome]
	for range 1 + g.IntN(3) {
		list = append(list, g.statement())
	}
	if g.depth > 1 && g.IntN(3) == 0 {
		list = append(list, g.jump())
	}
	return sequence(list...)
}

func (g generator) jump() piece[outcome] {
	end := pick(g, []outcome{continued, broke, returned, returned, exited})
	switch {
	case g.inFunction && (end >= returned || !g.inLoop):
		return g.returnValue()
	case end < returned && !g.inLoop:
		end = returned
	}
	return piece[outcome]{[]string{"", "continue;", "break;", "return;", "exit;"}[end], func(cells) outcome { return end }}
}

func (g generator) returnValue() piece[outcome] {
	x := g.value()
	return piece[outcome]{"return " + x.text + ";", func(c cells) outcome { n := x.run(c); *c["result"] = n; return returned }}
}

func (g generator) statement() piece[outcome] {
	switch choice := g.IntN(10); {
	case choice < 3 && g.depth < 3:
		cond, then, otherwise := g.condition(), g.block(), g.block()
		return piece[outcome]{"if (" + cond.text + ") " + then.text + " else " + otherwise.text, func(c cells) outcome {
			if cond.run(c) {
				return then.run(c)
			}
			return otherwise.run(c)
		}}
	case choice == 3 && g.depth < 3:
		return g.loop()
	case choice == 4 && len(g.tables) > 0 && g.depth < 3:
		table, then := pick(g, g.tables), g.block()
		return piece[outcome]{"if (" + table.text + ".apply().miss) " + then.text, sequence(table, then).run}
	case choice < 7 && len(g.routines) > 0:
		call := g.call(pick(g, g.routines))
		return piece[outcome]{call.text + ";", call.run}
	}
	dst, src := g.place(), g.value()
	return piece[outcome]{dst.text + " += " + src.text + ";", func(c cells) outcome {
		cell := dst.run(c)
		old := *cell
		*cell = old + src.run(c)
		return proceeded
	}}
}

func (g generator) loop() piece[outcome] {
	i := fmt.Sprintf("i%d", g.Uint32())
	g.inLoop, g.readable = true, append(slices.Clip(g.readable), i)
	body := g.block()
	return piece[outcome]{fmt.Sprintf("for (bit<8> %s = 0; %[1]s < 2; %[1]s += 1) %s", i, body.text), func(c cells) outcome {
		for n := range uint8(2) {
			c[i] = &n
			if end := body.run(c); end == broke {
				break
			} else if end > broke {
				return end
			}
		}
		return proceeded
	}}
}

// enter returns the generator for a routine's body, and the statement that gives
// its out parameter a value.
func (g generator) enter(params [3]string) (generator, piece[outcome]) {
	g.writable = append(slices.Clip(g.writable), params[0], params[1])
	g.readable = append(slices.Clip(g.readable), params[2])
	return g, piece[outcome]{params[1] + " = " + params[2] + ";", func(c cells) outcome {
		*c[params[1]] = *c[params[2]]
		return proceeded
	}}
}

// members returns a control's actions and table, and lets g use them.
func (g *generator) members() (text string) {
	var actions []routine
	for _, name := range []string{"a", "b"} {
		r := routine{callee: name, params: [3]string{name + "x", name + "y", name + "z"}, nested: true}
		inner, first := g.enter(r.params)
		inner.routines, inner.depth = actions, 1
		r.body = sequence(first, inner.block())
		text += "action " + name + signature(r.params) + r.body.text + "\n"
		actions = append(actions, r)
	}
	plain := *g
	plain.depth = 4
	call := plain.call(pick(*g, actions))
	g.routines, g.tables = slices.Concat(g.routines, actions), []piece[outcome]{{"t", call.run}}
	return text + fmt.Sprintf("table t { actions = { %s; } default_action = %[1]s; }\n", call.text)
}

var ingressCells = []string{"m.a", "m.b", "m.c", "h.s[0].v", "h.s[1].v"}

// randomProgram returns functions, two controls and an INGRESS that works on ingressCells.
func randomProgram(random *rand.Rand) piece[outcome] {
	g, params := generator{Rand: random}, [3]string{"x", "y", "z"}
	var text, instances string
	for _, name := range []string{"f", "g"} {
		inner, first := g.enter(params)
		inner.inFunction, inner.depth, inner.functions = true, 1, inner.functions[:g.IntN(len(g.functions)+1)]
		body := sequence(first, inner.statement(), inner.returnValue())
		text += "bit<8> " + name + signature(params) + body.text + "\n"
		g.functions = append(g.functions, routine{callee: name, params: params, body: body})
	}
	for _, name := range []string{"C", "D"} {
		inner, first := g.enter(params)
		inner.writable = append(inner.writable, "v")
		members := inner.members()
		body := sequence(first, inner.block())
		text += fmt.Sprintf("control %s%s {\n%sbit<8> v = 0;\n%sapply %s }\n", name, signature(params), instances, members, body.text)
		instances += fmt.Sprintf("%s() the%[1]s;\n", name)
		g.routines = append(g.routines, routine{callee: "the" + name + ".apply", params: params, body: body})
	}
	g.writable, g.hasStack = ingressCells[:3], true
	members := g.members()
	body := sequence(g.block(), g.block())
	return piece[outcome]{text + "INGRESS {\n" + instances + members + "apply " + body.text + " }\n", body.run}
}
