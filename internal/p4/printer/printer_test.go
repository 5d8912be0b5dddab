package printer_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

func compile(t rapid.TB, text string) *p4.Program {
	t.Helper()
	bundle := source.Single("main.p4", []byte(text))
	program, err := p4.Compile(bundle)
	if err != nil {
		t.Fatalf("%s\nin\n%s", source.Render(err, bundle), text)
	}
	return program
}

// layout returns a program that is written as the printer writes it.
func layout(t rapid.TB) string {
	text, err := os.ReadFile("testdata/layout.p4")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// reprint prints a program, and checks that the text has the program's P4Info.
func reprint(t rapid.TB, program *ir.Program) string {
	t.Helper()
	want, err := p4info.Generate(program)
	if err != nil {
		t.Fatal(err)
	}
	text := string(printer.Print(program))
	if diff := cmp.Diff(string(p4info.Text(want)), string(p4info.Text(compile(t, text).Info))); diff != "" {
		t.Fatalf("the P4Info changed:\n%s\nin\n%s", diff, text)
	}
	return text
}

// checkSeeded tries the same inputs in every run, unless -rapid.seed is given.
func checkSeeded(t *testing.T, property func(*rapid.T)) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}

func ingress(program *ir.Program) *ir.Control { return program.Main.Args[2].(*ir.Control) }

func expectText(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			t.Errorf("there is no %q in\n%s", want, text)
		}
	}
}

func TestAProgramInThePrintersLayoutPrintsAsItself(t *testing.T) {
	text := layout(t)
	if diff := cmp.Diff(text, reprint(t, compile(t, text).IR)); diff != "" {
		t.Error(diff)
	}
}

func TestActionsOfOneNameAreDeclaredOnce(t *testing.T) {
	text := strings.NewReplacer(
		"action discard(", "action bump(inout bit<16> value, bit<16> step) { value = value + step; }\naction discard(",
		"hdr.tags.push_front(1);", "bump(hdr.tags[0].kind, 1); bump(hdr.tags[1].kind, 2);",
		"apply {\n        discard(standard);", "apply { bump(standard.egress_rid, 3);",
	).Replace(layout(t))
	printed := reprint(t, compile(t, text).IR)
	if count := strings.Count(printed, "action bump"); count != 1 {
		t.Errorf("bump is declared %d times", count)
	}
	expectText(t, printed,
		"if (variant == 1) { hdr.tags[1].kind = hdr.tags[1].kind + step; }",
		"bump(32w1, hdr, unused_1, 16w2);", "bump(32w2, unused, standard, 16w3);")
}

func TestConstEntriesArePrintedInOrderOfPriority(t *testing.T) {
	program := compile(t, layout(t)).IR
	table := ingress(program).Tables[0]
	table.ConstEntries, table.Entries[1].Priority = true, 40
	expectText(t, reprint(t, program), "const entries = { (_, color_t.green): discard(standard); (16w1")
}

func TestUnlistedTypesAreDeclaredBeforeTheirUse(t *testing.T) {
	program := compile(t, layout(t)).IR
	program.Types = nil
	expectText(t, reprint(t, program), "header tag_t", "struct report_t")
}

func TestWhatHasNoControlPlaneNameStaysHidden(t *testing.T) {
	program := compile(t, layout(t)).IR
	ingress(program).Tables[0].ControlPlaneName = ""
	expectText(t, reprint(t, program), "@hidden table route")
}

// declarations returns those whose Name is only a hint.
func declarations(program *ir.Program) []*ir.Decl {
	decls := []*ir.Decl{&program.Instances[0].Decl}
	for _, t := range program.Types {
		if decl := t.(interface{ Declaration() *ir.Decl }).Declaration(); decl.Pos.File == "main.p4" {
			decls = append(decls, decl)
			if record, ok := t.(*ir.Record); ok {
				decls = appendDecls(decls, record.Fields)
			}
		}
	}
	for _, block := range program.Main.Blocks() {
		scope := ir.ScopeOf(block)
		decls = appendDecls(append(decls, block.Declaration()), slices.Concat(scope.Params, scope.Locals))
		switch block := block.(type) {
		case *ir.Parser:
			decls = appendDecls(appendDecls(decls, block.States), block.ValueSets)
		case *ir.Control:
			decls = appendDecls(appendDecls(decls, block.Tables), block.Actions)
			for _, action := range block.Actions {
				decls = appendDecls(decls, action.Params)
			}
		}
	}
	return decls
}

func appendDecls[T interface{ Declaration() *ir.Decl }](decls []*ir.Decl, list []T) []*ir.Decl {
	for _, element := range list {
		decls = append(decls, element.Declaration())
	}
	return decls
}

func TestAnyNamesGiveAValidProgram(t *testing.T) {
	text := layout(t)
	names := rapid.SampledFrom([]string{
		"x", "x", "x_1", "_", "1st", "a.b", "é", "} apply {", "table", "key", "list", "apply", "size", "main", "start", "accept",
		"hash", "exact", "NoAction", "verify", "packet_in", "variant", "V1MODEL_VERSION", "V1MODEL", "__LINE__", strings.Repeat("n", 5000),
	})
	checkSeeded(t, func(t *rapid.T) {
		program := compile(t, text).IR
		for _, decl := range declarations(program) {
			decl.Name = names.Draw(t, "name")
		}
		reprint(t, program)
	})
}

func TestStringsAndAnnotationsStayInTheirPlace(t *testing.T) {
	text := layout(t)
	pieces := rapid.SampledFrom([]string{
		`"`, `\`, "\n", "\r", "\x00", "\xff", " ", "(", ")", "]", "'", "/*", "*/", "//", "/", "*", "#", "@", "pragma", "a",
		"\n#error out\n", "__FILE__", "V1MODEL_VERSION", `") action injected() {} @a("`,
	})
	hostile := rapid.Map(rapid.SliceOfN(pieces, 1, 6), func(parts []string) string { return strings.Join(parts, "") })
	checkSeeded(t, func(t *rapid.T) {
		program := compile(t, text).IR
		table := ingress(program).Tables[0]
		value := func() []ir.AnnotationValue {
			return []ir.AnnotationValue{{Value: &ir.Text{Value: hostile.Draw(t, "string")}}, {Value: &ir.Text{Value: hostile.Draw(t, "string")}}}
		}
		table.ControlPlaneName = hostile.Draw(t, "name")
		table.Annotations = ir.Annotations{
			{Name: hostile.Draw(t, "annotation"), Tokens: rapid.SliceOfN(hostile, 0, 4).Draw(t, "tokens")},
			{Name: "plain", Values: value()},
			{Name: "structured", Structured: true, Values: value()},
			{Name: "command_line", Tokens: []string{`"--help"`}},
		}
		again := compile(t, string(printer.Print(program)))
		preamble := again.Info.Tables[0].Preamble
		got := fmt.Sprint(len(again.Info.Actions), len(preamble.Annotations), len(preamble.StructuredAnnotations))
		if got != "2 2 1" || strings.Contains(preamble.String(), "main.p4") || strings.Contains(preamble.String(), "20200408") {
			t.Fatalf("something got out of its place: %s actions and annotations, and the table is %v", got, preamble)
		}
	})
}

func TestAHarmlessStringKeepsItsLines(t *testing.T) {
	text := strings.Replace(layout(t), "table route", "@restriction(\"\n  // a remark\n  kind != 0;\n\", \"next\") table route", 1)
	if printed := reprint(t, compile(t, text).IR); !strings.Contains(printed, "\n  kind != 0;\n\"\n, \"next\")") {
		t.Error(printed)
	}
}
