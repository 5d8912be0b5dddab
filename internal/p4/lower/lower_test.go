package lower

import (
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

var update = flag.Bool("update", false, "rewrite the expected results in testdata")

//go:embed testdata/prelude.p4
var prelude []byte

// lowerText lowers a switch around text, which declares a PARSER or an INGRESS.
// Line 1 of text is line 1 of case.p4.
func lowerText(t *testing.T, text string) (*ir.Program, error) {
	t.Helper()
	parser, ingress := "NoParser", "I"
	if strings.Contains(text, "PARSER") {
		parser, ingress = "P", "NoControl"
	}
	main := "#include \"prelude.p4\"\n#include \"case.p4\"\n"
	if !strings.Contains(text, " main;") {
		main += fmt.Sprintf("V1Switch(%s(), NoChecksum(), %s(), NoControl(), NoChecksum(), NoDeparser()) main;", parser, ingress)
	}
	file, info, err := check(source.Bundle{Main: "main.p4", Files: map[string][]byte{
		"main.p4": []byte(main), "prelude.p4": prelude, "case.p4": []byte(text),
	}})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return Program(file, info)
}

var blockUnderTest = regexp.MustCompile(`(?ms)^(?:parser P|control I)\(.*?\{\n(.*?)^\}`)

// result returns the refusal of text, or else the inside of its block as printed.
func result(t *testing.T, text string) string {
	t.Helper()
	program, err := lowerText(t, text)
	if err != nil {
		return err.Error() + "\n"
	}
	printed := printer.Print(program)
	if _, _, err := check(source.Single("printed.p4", printed)); err != nil {
		t.Errorf("%v\n%s", err, printed)
	}
	inside := blockUnderTest.FindSubmatch(printed)
	if inside == nil {
		t.Fatalf("no block P or I in\n%s", printed)
	}
	return strings.ReplaceAll(string(inside[1]), "\n\n", "\n")
}

// Each case of a file is "=== behaviour", a program, "---" and its result.
func TestPrograms(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, file := range files {
		content, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		var updated []string
		for section := range strings.SplitSeq(strings.TrimPrefix(string(content), "=== "), "\n=== ") {
			name, rest, _ := strings.Cut(section, "\n")
			text, want, _ := strings.Cut(rest, "---\n")
			got := want
			t.Run(name, func(t *testing.T) {
				got = result(t, text)
				if diff := cmp.Diff(want, got); diff != "" && !*update {
					t.Errorf("%s (-want +got):\n%s", file, diff)
				}
			})
			updated = append(updated, "=== "+name+"\n"+text+"---\n"+got)
		}
		if *update {
			if err := os.WriteFile(file, []byte(strings.Join(updated, "\n")), 0o644); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestProgramWithoutASwitchIsToldApart(t *testing.T) {
	for _, text := range []string{"const bit<8> x = 1;", "package Other(); Other() main;"} {
		file, info, err := check(source.Single("main.p4", []byte(text)))
		if err != nil {
			t.Fatal(err)
		}
		if _, err := Program(file, info); !errors.Is(err, ErrNoSwitch) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

// doubling returns levels declarations, each of which is step with the numbers of
// itself and of the one before.
func doubling(levels int, first, step string) string {
	for i := 1; i <= levels; i++ {
		first += strings.NewReplacer("$this", fmt.Sprint(i), "$last", fmt.Sprint(i-1)).Replace(step) + "\n"
	}
	return first
}

func TestGrowthIsRefusedWithAPosition(t *testing.T) {
	for name, text := range map[string]string{
		"functions": doubling(60, "void f0(inout bit<8> x) { x = x + 1; }", "void f$this(inout bit<8> x) { f$last(x); f$last(x); }") +
			"INGRESS { apply { f60(m.a); } }",
		"instances": doubling(60, "control C0() { apply {} }", "control C$this() { C$last() a; C$last() b; apply {} }") +
			"INGRESS { C60() c; apply {} }",
		"parsers": doubling(60, "parser S0() { state start { transition accept; } }",
			"parser S$this() { S$last() s; state start { s.apply(); s.apply(); transition accept; } }") +
			"PARSER { state start { S60.apply(); transition accept; } }",
		"types": doubling(40, "void f0<T>(in T x) {}", "void f$this<T>(in T x) { tuple<T, T> y = {x, x}; f$last(y); }") +
			"INGRESS { apply { f40(m.a); } }",
		"numbers": doubling(40, "bit<8> f0(int x) { return 0; }", "bit<8> f$this(int x) { return f$last(x * x); }") +
			"INGRESS { apply { m.a = f40(3); } }",
		"depth": doubling(2000, "void f0() {}", "void f$this() { f$last(); }") + "INGRESS { apply { f2000(); } }",
		"loops": "INGRESS { apply { for (bit<16> i in 0 .. 999) for (bit<16> j in 0 .. 999) m.a = m.a + 1; } }",
	} {
		t.Run(name, func(t *testing.T) {
			_, err := lowerText(t, text)
			if err == nil || !strings.HasPrefix(err.Error(), "case.p4:") || !strings.Contains(err.Error(), "the limit of") {
				t.Errorf("got %v", err)
			}
		})
	}
}
