package ir

import (
	"reflect"
	"strings"
	"testing"
)

var byteType = Bits{Width: 8}

// sample is a small valid program with its parts at hand.
type sample struct {
	*Program
	parser  *Parser
	control *Control
	headers *Record
	hdr     Expr
}

func newSample() sample {
	header := &Record{Decl: Decl{Name: "h_t"}, Kind: Header, Fields: []*Field{{Decl{Name: "a"}, byteType}, {Decl{Name: "b"}, byteType}}}
	union := &Record{Decl: Decl{Name: "u_t"}, Kind: Union, Fields: []*Field{{Decl{Name: "x"}, header}, {Decl{Name: "y"}, header}}}
	headers := &Record{Decl: Decl{Name: "headers"}, Fields: []*Field{
		{Decl{Name: "h"}, header}, {Decl{Name: "stack"}, &Stack{header, 2}}, {Decl{Name: "u"}, union},
	}}
	parsed := &Var{Decl: Decl{Name: "hdr"}, Type: headers, Direction: Out}
	start := &State{Decl: Decl{Name: "start"}, Keys: []Expr{Select(&Ref{parsed}, "h", "a")}, Body: []Stmt{
		&Extract{Header: Select(&Ref{parsed}, "h")},
		&Verify{Cond: &IsValid{Select(&Ref{parsed}, "h")}, Error: &Symbol{Error, "Bad"}},
	}}
	start.Cases = []Transition{{Sets: []KeySet{{Kind: Value, A: Number(byteType, 1)}}, Next: start}, {Next: Accept}}
	parser := &Parser{Scope: Scope{Params: []*Var{parsed}}, States: []*State{start}}

	hdr := &Ref{&Var{Decl: Decl{Name: "hdr"}, Type: headers, Direction: InOut}}
	data := &Var{Decl: Decl{Name: "value"}, Type: byteType}
	store := &Instance{Decl: Decl{Name: "store"}, Type: &Extern{Name: "register", TypeArgs: []Type{header}}}
	set := &Action{Decl: Decl{Name: "set"}, Params: []*Var{data}, Body: []Stmt{&Assign{Dst: Select(hdr, "h", "b"), Src: &Ref{data}}}}
	table := &Table{
		Decl: Decl{Name: "t"}, Keys: []*Key{{Expr: Select(hdr, "h", "a"), MatchKind: "exact"}},
		Actions: []*TableAction{{Action: set}}, Default: ActionCall{set, []Expr{Number(byteType, 0)}},
		Entries: []*Entry{{Sets: []KeySet{{Kind: Value, A: Number(byteType, 1)}}, Call: ActionCall{set, []Expr{Number(byteType, 2)}}}},
	}
	control := &Control{Scope: Scope{Params: []*Var{hdr.Var}}, Actions: []*Action{set}, Tables: []*Table{table}, Body: []Stmt{
		&Apply{Table: table, Cases: []ActionCase{{Actions: []*Action{set}, Body: []Stmt{&Exit{}}}}},
		&Call{Object: &InstanceRef{store}, Name: "read", Args: []Arg{{Out, Select(hdr, "h")}}},
	}}
	return sample{
		Program: &Program{
			Errors: []string{"NoError", "Bad"}, Instances: []*Instance{store}, Types: []Type{header, union, headers},
			Main: &Package{Args: []Block{parser, control}},
		},
		parser: parser, control: control, headers: headers, hdr: hdr,
	}
}

func TestValidateFindsEachBrokenRule(t *testing.T) {
	if err := Validate(newSample().Program); err != nil {
		t.Fatal(err)
	}
	add := func(s sample, stmt Stmt) { s.control.Body = append(s.control.Body, stmt) }
	for want, spoil := range map[string]func(sample){
		"stands at two places": func(s sample) { add(s, s.control.Body[1]) },
		"cannot stand here":    func(s sample) { add(s, &Extract{Header: Select(s.hdr, "h")}) },
		"is needed":            func(s sample) { add(s, &Assign{Dst: Select(s.hdr, "h", "a"), Src: Truth(true)}) },
		"is not well typed":    func(s sample) { add(s, &Assign{Dst: Select(s.hdr, "h", "a"), Src: Number(byteType, 256)}) },
		"is not a place":       func(s sample) { add(s, &Assign{Dst: Truth(true), Src: Truth(true)}) },
		`variable "value" is not declared`: func(s sample) {
			add(s, &Assign{Dst: Select(s.hdr, "h", "a"), Src: &Ref{s.control.Actions[0].Params[0]}})
		},
		"overlap": func(s sample) {
			add(s, &Call{Args: []Arg{{Out, Select(s.hdr, "h", "a")}, {InOut, Select(s.hdr, "h")}}})
		},
		`table "t" is not declared`: func(s sample) { s.control.Tables = nil },
		"does not list":             func(s sample) { s.control.Tables[0].Actions = nil },
		"branches both":             func(s sample) { s.control.Body[0].(*Apply).Hit = []Stmt{&Exit{}} },
		"no keys and 2 cases":       func(s sample) { s.parser.States[0].Keys = nil },
	} {
		s := newSample()
		spoil(s)
		if err := Validate(s.Program); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a fault that says %q", err, want)
		}
	}
}

func TestCloneIsEqualAndIndependent(t *testing.T) {
	original := newSample().Program
	clone := Clone(original)
	if !reflect.DeepEqual(clone, original) {
		t.Fatal("the clone differs")
	}
	for _, named := range clone.Types {
		named.(*Record).Name = "changed"
		named.(*Record).Fields[0].Name = "changed"
	}
	clone.Instances[0].Name, clone.Errors[1] = "changed", "changed"
	control := clone.Main.Args[1].(*Control)
	control.Params[0].Name, control.Actions[0].Name, control.Tables[0].Entries[0].Priority = "changed", "changed", 7
	Rewriter{
		Expr: func(Expr) Expr { return &Text{} },
		Stmt: func(s Stmt) []Stmt { return []Stmt{s, s} },
	}.Program(clone)
	if !reflect.DeepEqual(original, newSample().Program) {
		t.Error("changing the clone changed the original")
	}
}

func TestClonerReplacesTypesAndRenamesErrors(t *testing.T) {
	first, second := newSample(), newSample()
	clone := Cloner{
		Type: func(named Type) Type {
			if named == second.Types[0] {
				return first.Types[0]
			}
			return nil
		},
		Error: func(name string) string { return "red_" + name },
	}.Program(second.Program)
	if err := Validate(clone); err != nil {
		t.Fatal(err)
	}
	if got := clone.Types[2].(*Record).Field("h").Type; got != first.Types[0] || clone.Errors[1] != "red_Bad" {
		t.Errorf("got the type %v and the errors %v", got, clone.Errors)
	}
}

func TestRewriterReachesEveryExpression(t *testing.T) {
	s := newSample()
	other := &Var{Decl: Decl{Name: "other"}, Type: Clone(s.Program).Types[2]}
	s.control.Params, s.control.Body = []*Var{other}, s.control.Body[:1]
	Rewriter{Expr: func(e Expr) Expr {
		if Equal(e, s.hdr) {
			return &Ref{other}
		}
		return e
	}}.Block(s.control)
	if err := Validate(s.Program); err != nil {
		t.Error(err)
	}
	uses := 0
	WalkBlockExprs(s.control, func(e Expr) bool {
		if Equal(e, &Ref{other}) {
			uses++
		}
		return true
	})
	if uses != 2 {
		t.Errorf("found %d uses, want the key's and the action's", uses)
	}
}

func TestOverlapIsCautious(t *testing.T) {
	hdr := newSample().hdr
	a, stack := Select(hdr, "h", "a"), Select(hdr, "stack")
	for name, test := range map[string]struct {
		x, y Expr
		want bool
	}{
		"a whole and its part":  {hdr, a, true},
		"two fields":            {a, Select(hdr, "h", "b"), false},
		"two variables":         {hdr, newSample().hdr, false},
		"two elements":          {Element(stack, 0), Element(stack, 1), false},
		"an unknown element":    {Element(stack, 0), &Index{stack, a}, true},
		"the next element":      {&Cursor{stack, Next}, Element(stack, 1), true},
		"members of a union":    {Select(hdr, "u", "x", "a"), Select(hdr, "u", "y", "b"), true},
		"slices that are apart": {NewSlice(a, 3, 0), NewSlice(a, 7, 4), false},
		"slices that meet":      {NewSlice(a, 4, 0), NewSlice(a, 7, 4), true},
	} {
		if Overlap(test.x, test.y) != test.want || Overlap(test.y, test.x) != test.want {
			t.Errorf("%s: want %v", name, test.want)
		}
	}
}
