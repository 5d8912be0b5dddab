package bmv2json_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// sample is an expression with its value for the header's fields, by BMv2's rules.
type sample struct {
	json  string
	value func(fields map[string]int64) *big.Int
}

func constantSample(value int64) sample {
	return sample{number(value), func(map[string]int64) *big.Int { return big.NewInt(value) }}
}

func fieldSample(name string) sample {
	return sample{field(name), func(fields map[string]int64) *big.Int { return big.NewInt(fields[name]) }}
}

func apply(op string, x, y *big.Int) *big.Int {
	z := new(big.Int)
	power := func(less int64) *big.Int { return new(big.Int).Lsh(big.NewInt(1), uint(y.Int64()-less)) }
	clamp := func(least, beyond *big.Int) *big.Int {
		if x.Cmp(least) < 0 {
			return least
		} else if x.Cmp(beyond) >= 0 {
			return z.Sub(beyond, big.NewInt(1))
		}
		return x
	}
	switch op {
	case "<<":
		return z.Lsh(x, uint(y.Int64()))
	case ">>":
		return z.Rsh(x, uint(y.Int64()))
	case "~":
		return z.Not(y)
	case "two_comp_mod":
		return z.Sub(z.Mod(z.Add(x, power(1)), power(0)), power(1))
	case "usat_cast":
		return clamp(new(big.Int), power(0))
	case "sat_cast":
		return clamp(new(big.Int).Neg(power(1)), power(1))
	case "<", ">=", "==":
		return ir.Truth(map[string]bool{"<": x.Cmp(y) < 0, ">=": x.Cmp(y) >= 0, "==": x.Cmp(y) == 0}[op]).Value
	}
	return map[string]func(x, y *big.Int) *big.Int{"+": z.Add, "-": z.Sub, "*": z.Mul, "&": z.And, "|": z.Or, "^": z.Xor}[op](x, y)
}

func pick[T any](random *rand.Rand, items ...T) T { return items[random.IntN(len(items))] }

func randomSample(random *rand.Rand, depth int) sample {
	if depth == 0 || random.IntN(8) == 0 {
		constant := constantSample(pick[int64](random, 0, 1, -1, 5, 15, 127, 128, -128, 255, 256, 1<<40-1))
		return pick(random, constant, constant, fieldSample("h.a"), fieldSample("h.b"), fieldSample("h.s"))
	}
	op := pick(random, strings.Fields("+ - * & & | ^ << >> ~ two_comp_mod usat_cast sat_cast < >= ==")...)
	x, y := randomSample(random, depth-1), randomSample(random, depth-1)
	switch op {
	case "<<", ">>":
		y = pick(random, constantSample(random.Int64N(12)), constantSample(70), fieldSample("h.b"))
	case "two_comp_mod", "usat_cast", "sat_cast":
		y = constantSample(pick[int64](random, 1, 4, 8, 9, 64))
	case "~":
		x.json = "null"
	}
	return sample{operation(op, x.json, y.json), func(fields map[string]int64) *big.Int { return apply(op, x.value(fields), y.value(fields)) }}
}

func TestExpressionsHaveTheValuesOfUnboundedIntegers(t *testing.T) {
	random, d := rand.New(rand.NewPCG(1, 2)), start(t)
	for range 30 {
		var samples []sample
		var widths []int
		var fields []string
		steps := []string{step("add_header", named("header", "out"))}
		for i := range 30 {
			samples, widths = append(samples, randomSample(random, 3)), append(widths, pick(random, 8, 16, 72))
			fields = append(fields, fmt.Sprintf("['f%d', %d]", i, widths[i]))
			steps = append(steps, assign(fmt.Sprintf("out.f%d", i), samples[i].json))
		}
		d.push(t, document{
			"header_types": list(baseTypes, `{'name': 'out_t', 'fields': `+list(fields...)+`}`),
			"headers":      list(baseHeaders, `{'name': 'out', 'id': 3, 'header_type': 'out_t'}`), "deparsers": `[{'order': ['out']}]`,
		}.running(steps...), nil)
		for range 8 {
			draw := func() uint8 { return pick(random, 0, 1, 127, 128, 255, uint8(random.Uint32())) }
			a, b, s, want := draw(), draw(), draw(), ""
			for i, e := range samples {
				value := e.value(map[string]int64{"h.a": int64(a), "h.b": int64(b), "h.s": int64(int8(s))})
				want += fmt.Sprintf("%0*x", widths[i]/4, ir.NewConst(ir.Bits{Width: widths[i]}, value).Value)
			}
			d.expect(t, fmt.Sprintf("%x", []byte{a, b, s}), want)
		}
	}
}

func TestMaskedArithmeticKeepsItsNaturalWidth(t *testing.T) {
	masked := func(op, x, y string) string { return operation("&", operation(op, x, y), number(255)) }
	value := masked("*", masked("<<", field("h.a"), field("h.b")), masked("-", field("h.b"), number(1)))
	program, err := p4.Load(document{}.running(assign("h.a", operation("usat_cast", operation("+", value, field("h.a")), number(8)))).json(), nil)
	must(t, err)
	operators := 0
	ir.WalkBlockExprs(program.IR.Main, func(e ir.Expr) bool {
		if _, ok := e.(*ir.Binary); ok {
			if operators++; e.Type() != (ir.Bits{Width: 8}) {
				t.Errorf("an operation has the type %v", e.Type())
			}
		}
		return true
	})
	if operators != 4 {
		t.Errorf("%d operators, want 4", operators)
	}
}
