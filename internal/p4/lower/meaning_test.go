package lower

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

var randomPrograms = flag.Uint64("programs", 40, "how many random programs to lower")

// memory holds scalars by their paths, and runs the lowered form of a random program.
type memory struct {
	values map[string]ir.Expr
	params []*ir.Var
}

func (m memory) path(place ir.Expr) string {
	switch place := place.(type) {
	case *ir.FieldRef:
		return m.path(place.X) + "." + place.Field.Name
	case *ir.Index:
		return fmt.Sprintf("%s[%s]", m.path(place.X), m.eval(place.Index).(*ir.Const).Value)
	}
	v := ir.Root(place)
	if slices.Contains(m.params, v) {
		return v.Name
	}
	return fmt.Sprintf("%p", v)
}

func (m memory) eval(e ir.Expr) ir.Expr {
	if ir.Root(e) != nil {
		return m.values[m.path(e)]
	}
	var operands []ir.Expr
	for _, operand := range ir.Operands(e) {
		operands = append(operands, m.eval(operand))
	}
	return ir.Fold(ir.WithOperands(e, operands))
}

// run reports whether body ran to its end. Every table misses.
func (m memory) run(body []ir.Stmt) bool {
	return !slices.ContainsFunc(body, func(s ir.Stmt) bool {
		switch s := s.(type) {
		case *ir.Assign:
			m.values[m.path(s.Dst)] = m.eval(s.Src)
			return false
		case *ir.If:
			if isTrue(m.eval(s.Cond)) {
				return !m.run(s.Then)
			}
			return !m.run(s.Else)
		case *ir.CallAction:
			return !m.run(s.Action.Body)
		case *ir.Apply:
			return !m.run(s.Table.Default.Action.Body) || !m.run(s.Miss)
		default:
			return true
		}
	})
}

func TestRandomProgramsKeepTheirMeaning(t *testing.T) {
	var tooLarge uint64
	for seed := range *randomPrograms {
		random := rand.New(rand.NewPCG(seed, 0))
		written := randomProgram(random)
		program, err := lowerText(t, written.text)
		if err != nil && strings.Contains(err.Error(), "past the limit") {
			tooLarge++
			continue
		} else if err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, written.text)
		}
		ingress := program.Main.Args[2].(*ir.Control)
		for range 8 {
			want, got := cells{"result": new(uint8)}, memory{map[string]ir.Expr{}, ingress.Params}
			for _, name := range ingressCells {
				want[name] = new(uint8(random.IntN(256)))
				got.values[name] = ir.Number(ir.Bits{Width: 8}, int64(*want[name]))
			}
			written.run(want)
			got.run(ingress.Body)
			for _, name := range ingressCells {
				if !ir.Equal(got.values[name], ir.Number(ir.Bits{Width: 8}, int64(*want[name]))) {
					t.Fatalf("seed %d: %s = %v, want %d\n%s", seed, name, got.values[name], *want[name], written.text)
				}
			}
		}
	}
	if t.Logf("%d programs are past the limit", tooLarge); tooLarge*10 > *randomPrograms {
		t.Error("too few programs were run")
	}
}
