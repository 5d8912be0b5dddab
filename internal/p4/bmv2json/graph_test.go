package bmv2json_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

func conditional(name, test, then, otherwise string) string {
	return fmt.Sprintf(`{'name': '%s', 'expression': %s, 'true_next': %s, 'false_next': %s}`, name, test, then, otherwise)
}

// Each vertex folds its number into h.b and then branches on a bit of h.a, so the
// packet that leaves tells the path.
func TestAnyAcyclicGraphRunsAlongItsEdges(t *testing.T) {
	const size = 8
	random, d := rand.New(rand.NewPCG(3, 4)), start(t)
	name := func(i int) string {
		if i == size {
			return "null"
		}
		return fmt.Sprintf("'tbl_%d'", i)
	}
	for range 40 {
		var edges [size][2]int
		var actions, tables, conditionals, steps []string
		for i := range size {
			edges[i] = [2]int{i + 1 + random.IntN(min(3, size-i)), i + 1 + random.IntN(size-i)}
			mark := assign("h.b", operation("+", operation("*", field("h.b"), number(5)), number(int64(i+1))))
			test, id := operation("&", field("h.a"), number(1<<i)), fmt.Sprint(i)
			actions, tables = append(actions, action(i, id, "", mark)), append(tables, plainTable(id, i, id, "'if"+id+"'"))
			conditionals = append(conditionals, conditional("if"+id, test, name(edges[i][1]), name(edges[i][0])))
			steps = append(steps, mark, step("_jump_if_zero", test, number(int64(3*edges[i][0]))), step("_jump", number(int64(3*edges[i][1]))))
		}
		pipeline := document{"actions": list(actions...), "pipelines": ingress(name(0), strings.Join(tables, ","), ", 'conditionals': "+list(conditionals...))}
		for _, program := range []document{pipeline, document{}.running(steps...)} {
			d.push(t, program, nil)
			for range 10 {
				a, b := uint8(random.Uint32()), uint8(0)
				for i := 0; i < size; i = edges[i][a>>i&1] {
					b = b*5 + uint8(i+1)
				}
				d.expect(t, fmt.Sprintf("%02x0000", a), fmt.Sprintf("%02x%02x00", a, b))
			}
		}
	}
}

func TestNestedBranchesNeedNoFlags(t *testing.T) {
	program, err := p4.Load(document{}.running(
		step("_jump_if_zero", field("h.a"), number(5)), step("_jump_if_zero", field("h.b"), number(3)),
		increment("h.a"), increment("h.b"), step("_jump", number(6)), increment("h.s"), increment("h.s"),
	).json(), nil)
	must(t, err)
	if locals := program.IR.Main.Args[2].(*ir.Control).Locals; len(locals) > 0 {
		t.Errorf("ingress has %d variables", len(locals))
	}
}

func TestALoopRunsAsFarAsItsCounterGoes(t *testing.T) {
	d := start(t)
	d.push(t, document{}.running(
		assign("scalars.i", number(0)),
		step("_jump_if_zero", operation("<", field("scalars.i"), field("h.a")), number(9)),
		assign("scalars.j", number(0)),
		step("_jump_if_zero", operation("<", field("scalars.j"), number(2)), number(7)),
		increment("h.b"), increment("scalars.j"), step("_jump", number(3)),
		increment("scalars.i"), step("_jump", number(1)),
		assign("h.s", field("scalars.i")),
	), nil)
	d.expect(t, "000000", "000000")
	d.expect(t, "050000", "050a05")
	d.expect(t, "ff0000", "fffeff")
}

func TestALongLoopWithABreakStaysShallowEnoughToPrint(t *testing.T) {
	d := start(t)
	d.push(t, document{}.running(
		assign("scalars.i", number(0)),
		step("_jump_if_zero", operation("<", field("scalars.i"), field("h.a")), number(5)),
		step("_jump_if_zero", operation("!=", field("scalars.i"), field("h.b")), number(5)),
		increment("scalars.i"), step("_jump", number(1)),
		assign("h.s", field("scalars.i")),
	), nil)
	d.expect(t, "ff0300", "ff0303")
	d.expect(t, "32ff00", "32ff32")
	d.expect(t, "ffe000", "ffe0e0")
	d.expect(t, "ffff00", "ffffff")
}

func TestAnActionIsFinishedBeforeItsExitCounts(t *testing.T) {
	d := start(t)
	d.push(t, document{
		"actions": list(
			action(0, "first", "", step("_jump_if_zero", field("h.a"), number(2)), step("exit"), increment("h.b")),
			action(1, "second", "", increment("h.s"))),
		"pipelines": ingress("'tbl_1'", plainTable("1", 0, "first", "'tbl_2'")+","+plainTable("2", 1, "second", "null"), ""),
	}, nil)
	d.expect(t, "000000", "000101")
	d.expect(t, "010000", "010100")
}
