package lower

import (
	"slices"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

func ingressOf(t *testing.T, text string) *ir.Control {
	t.Helper()
	program, err := lowerText(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return program.Main.Args[2].(*ir.Control)
}

func TestLargestPriorityWinsHoweverEntriesAreRanked(t *testing.T) {
	for _, test := range []struct {
		kind, properties string
		want             []int32
	}{
		{"exact", "const entries = { 1: a; 2: a; }", []int32{0, 0}},
		{"ternary", "const entries = { 1: a; 2: a; 3: a; }", []int32{3, 2, 1}},
		{"ternary", "const entries = { 1: a @priority(3); 2: a; 3: a @priority(1); }", []int32{1, 2, 3}},
		{"ternary", "const entries = { 1: a @priority(2); 2: a; }", []int32{2, 1}},
		{"range", "priority_delta = 10; entries = { 1: a; 2: a; }", []int32{11, 1}},
		{"optional", "largest_priority_wins = false; entries = { 1: a; 2: a; }", []int32{2, 1}},
		{"ternary", "priority_delta = 5; entries = { priority=20: 1: a; 2: a; priority=30: 3: a; }", []int32{20, 15, 30}},
		{"ternary", "largest_priority_wins = false; entries = { priority=10: 1: a; 2: a; priority=0: 3: a; }", []int32{2, 1, 12}},
	} {
		c := ingressOf(t, "INGRESS { action a() {} table t { key = { m.a: "+test.kind+"; } actions = { a; } "+
			test.properties+" } apply { t.apply(); } }")
		var got []int32
		for _, entry := range c.Tables[0].Entries {
			got = append(got, entry.Priority)
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", test.properties, got, test.want)
		}
	}
}

func TestOnlyListedActionsShowTheirData(t *testing.T) {
	c := ingressOf(t, `INGRESS {
		action listed(@name("port") bit<8> x) { m.a = x; }
		action called(bit<8> x) { m.b = x; }
		table t { actions = { listed; } default_action = listed(1); }
		apply { listed(m.c); called(m.c); t.apply(); } }`)
	var got []string
	for _, action := range c.Actions {
		got = append(got, action.ControlPlaneName+"("+action.Params[0].ControlPlaneName+")")
	}
	if want := []string{"I.listed(port)", "I.called()"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAnnotationsKeepTokensAndValues(t *testing.T) {
	c := ingressOf(t, `const bit<8> N = 2;
		INGRESS { @id(N + 1) @limits[most = 2 * 2] @note(any old ( text )) table t { actions = {} } apply { t.apply(); } }`)
	list := c.Tables[0].Annotations
	if id := list.Find("id"); !slices.Equal(id.Tokens, []string{"N", "+", "1"}) || !ir.Equal(id.Values[0].Value, ir.Number(ir.Bits{Width: 8}, 3)) {
		t.Errorf("got %+v", id)
	}
	if limits := list.Find("limits"); !limits.Structured || limits.Values[0].Key != "most" {
		t.Errorf("got %+v", limits)
	}
	if note := list.Find("note"); len(note.Tokens) != 5 || note.Values != nil {
		t.Errorf("got %+v", note)
	}
}

func TestWrittenArgumentsOfAnExternAreKeptApart(t *testing.T) {
	c := ingressOf(t, "extern void both(inout bit<8> x, out pair_t p); INGRESS { apply { both(h.p.x, h.p); } }")
	if len(c.Body) != 4 {
		t.Fatalf("got %d statements, want a copy in, the call and two copies out", len(c.Body))
	}
	for i, arg := range c.Body[1].(*ir.Call).Args {
		if !slices.Contains(c.Locals, ir.Root(arg.Value)) || !ir.Equal(c.Body[2+i].(*ir.Assign).Src, arg.Value) {
			t.Errorf("argument %d is not copied out of a variable in its turn", i+1)
		}
	}
}
