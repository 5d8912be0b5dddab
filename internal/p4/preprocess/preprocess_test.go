package preprocess_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func single(text string) source.Bundle { return source.Single("main.p4", []byte(text)) }

func mustRun(t *testing.T, bundle source.Bundle) []syntax.Token {
	t.Helper()
	tokens, err := preprocess.Run(bundle)
	if err != nil {
		t.Fatal(err)
	}
	return tokens
}

func spell(tokens []syntax.Token) string {
	texts := make([]string, len(tokens))
	for i, token := range tokens {
		texts[i] = token.Text
	}
	return strings.Join(texts, " ")
}

var expansions = []struct{ name, text, want string }{
	{"object-like", "#define N 4\nbit<N> x;", "bit < 4 > x ;"},
	{"function-like", "#define ADD(a, b) a + b\nADD((1, 2), f(3))", "( 1 , 2 ) + f ( 3 )"},
	{"a space before the parenthesis", "#define A (x) x\nA", "( x ) x"},
	{"a name without arguments", "#define F(x) x\nF + F\n(1)", "F + 1"},
	{"no parameters", "#define F() 1\nF()", "1"},
	{"empty arguments", "#define F(a, b) [a|b]\nF(,)", "[ | ]"},
	{"self-reference", "#define A A B\n#define B A\nA", "A A"},
	{"self-reference through an argument", "#define A A + 1\n#define F(x) x\nF(F(A))", "A + 1"},
	{"arguments after an expansion", "#define F(x) <x>\n#define G F\nG(1)", "< 1 >"},
	{"pasting", "#define W(n, v) n##w##v\n#define N 8\nW(16, 0x1) W(N, 2)", "16w0x1 Nw2"},
	{"pasting after expansion", "#define J(a, b) a##b\n#define K(a, b) J(a, b)\n#define N 8\nK(N, w1)", "8w1"},
	{"pasting nothing", "#define J(a, b, c) x a##b##c\nJ(,,) J(1,,2) J(,3,)", "x x 12 x 3"},
	{"pasting makes a macro", "#define AB 1\n#define J(a, b) a##b\nJ(A, B)", "1"},
	{"pasting that makes no token", "#define F(h, f) h.##f\nF(a, b)", "a . b"},
	{"stringizing", "#define S(x) #x\nS( a+b   \"c\\n\" )", `"a+b \"c\\n\""`},
	{"variadic", "#define F(a, ...) a(__VA_ARGS__)\nF(f, 1, 2) F(g)", "f ( 1 , 2 ) g ( )"},
	{"named variadic", "#define F(rest...) {rest}\nF(1, 2)", "{ 1 , 2 }"},
	{"comma before no arguments", "#define F(a, ...) f(a, ##__VA_ARGS__)\nF(1) F(1, 2)", "f ( 1 ) f ( 1 , 2 )"},
	{"optional tokens", "#define F(a, ...) a __VA_OPT__(, (__VA_ARGS__))\nF(1) F(1, 2)", "1 1 , ( 2 )"},
	{"continuations", "#define A 1 \\\n 2 \\ \n 3\nA fo\\\no // \\\n gone", "1 2 3 foo"},
	{"comments", "#define A 1 /* x\n y */ 2 // z\nA /* #define B */ \"// A\"", `1 2 "// A"`},
	{"undef and redefinition", "#define A 1\n#define A 2\nA\n#undef A\nA", "2 A"},
	{"branches", "#if 0\na\n#elif 1\nb\n#elif 1/0\nc\n#else\nd\n#endif", "b"},
	{"skipped text", "#ifdef A\n#if (\n#error no\n#else\n\"it's\n#endif\n#else\nb\n#endif", "b"},
	{"directives among arguments", "#define F(x) x\nF(\n#if 0\na\n#else\nb\n#endif\n)", "b"},
	{"pragmas and unknown directives", "#pragma once\n#\n# a remark\n#warning w\na", "a"},
	{"predefined macros", "__TARGET_BMV2__\n__LINE__ __FILE__ __COUNTER__ __COUNTER__", `1 2 "main.p4" 0 1`},
	{"line", "#line 70 \"x.p4\"\n__LINE__ __FILE__\n# 5 \"y.p4\" 2\n__LINE__", `70 "x.p4" 5`},
	{"the empty header", "x = {#};", "x = { # } ;"},
	{
		"a string of several lines", "#define N 4\n(\"N\n  a  ==  N; // N  N\n#if 0\n  b\n#endif\n\n  \") N",
		"( \"N\n  a == 4; // N  N\n\n\n\n\n  \" ) 4",
	},
}

func TestMacrosAndDirectivesWorkAsInC(t *testing.T) {
	for _, test := range expansions {
		t.Run(test.name, func(t *testing.T) {
			if got := spell(mustRun(t, single(test.text))); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestConditionsFollowTheArithmeticOfC(t *testing.T) {
	for _, condition := range []string{
		"1 + 2 * 3 == 7", "(1 | 2 == 2) == 1", "-1 < 0", "-1 > 0u", "010 == 8 && 0x10 == 16L", "-7 / 2 == -3 && -7 % 2 == -1",
		"1 << 4 >> 2 == 4", "-8 >> 1 == -4", "~0 == -1 && !0 && +1", "(6 & 3 ^ 1) == 3", "2 >= 2 && 2 <= 2 && 2 != 3",
		"UNKNOWN == 0", "defined A && defined(F) && !defined B", "F(A) == 4", "HAS_A", "1 || 1 / 0", "!(0 && 1 / 0)",
		"(0 ? 1 / 0 : 0 ? 2 : 3) == 3", "0xffffffffffffffff > 0",
	} {
		text := "#define A 2\n#define F(x) x * x\n#define HAS_A defined(A)\n#if " + condition + "\nyes\n#endif"
		if got := spell(mustRun(t, single(text))); got != "yes" {
			t.Errorf("%s is false", condition)
		}
	}
}

func TestTokensKeepTheirAuthorsPositions(t *testing.T) {
	var got []string
	for _, token := range mustRun(t, single("#define F(x) \\\n  [x\n/* a\n b */ one F(\n   two) \\\n three")) {
		got = append(got, fmt.Sprint(token.Text, " ", token.Pos))
	}
	if want := []string{"one main.p4:4:7", "[ main.p4:4:11", "two main.p4:5:4", "three main.p4:6:2"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestGatherFindsExactlyWhatIsIncluded(t *testing.T) {
	disk := map[string]string{
		"src/main.p4":  "#include \"sub/a.p4\"\n#include <b.p4>\n#include NAME\n#ifdef NO\n#include \"never.p4\"\n#endif\nVALUE FLAG",
		"src/sub/a.p4": "#include \"../c.p4\"\na",
		"src/c.p4":     "#pragma once\nc",
		"src/b.p4":     "wrong", "second/b.p4": "b", "third/b.p4": "wrong", "src/never.p4": "wrong",
	}
	bundle, err := preprocess.Gather("./src/main.p4", []string{"first", "second/", "third"}, []string{`NAME="c.p4"`, "VALUE=1+2", "FLAG"},
		func(name string) ([]byte, error) {
			if text, ok := disk[name]; ok {
				return []byte(text), nil
			}
			return nil, fs.ErrNotExist
		})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := slices.Sorted(maps.Keys(bundle.Files)), []string{"second/b.p4", "src/c.p4", "src/main.p4", "src/sub/a.p4"}; !slices.Equal(got, want) {
		t.Errorf("gathered %q, want %q", got, want)
	}
	if got, want := spell(mustRun(t, bundle)), "c a b 1 + 2 1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestGatherSaysWhyAFileCannotBeRead(t *testing.T) {
	bundle, err := preprocess.Gather("main.p4", nil, nil, func(name string) ([]byte, error) {
		if name == "main.p4" {
			return []byte(`#include "secret.p4"`), nil
		}
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrPermission}
	})
	if want := `main.p4:1:10: cannot read the included file "secret.p4": permission denied`; fmt.Sprint(err) != want || len(bundle.Files) != 1 {
		t.Errorf("got %v with %d files, want %s with 1", err, len(bundle.Files), want)
	}
}

func TestOnlyACopyOfABuiltInFileGivesWayToIt(t *testing.T) {
	bundle := single("#include \"lib/core.p4\"\n#include \"own/core.p4\"")
	bundle.Files["lib/core.p4"] = []byte("extern packet_in { }")
	bundle.Files["own/core.p4"] = []byte("mine")
	tokens := mustRun(t, bundle)
	if first, last := tokens[0], tokens[len(tokens)-1]; first.Pos.File != arch.CoreFile || last.Text != "mine" || arch.IsBuiltin(last.Pos) {
		t.Errorf("the tokens run from %v to %v", first, last)
	}
}

func TestMacrosCannotAlterBuiltInFiles(t *testing.T) {
	const include = "#include <v1model.p4>"
	if spell(mustRun(t, single("#define egress_spec x\n#define bit int\n"+include))) != spell(mustRun(t, single(include))) {
		t.Error("the declarations changed")
	}
}

var faults = map[string]string{
	"\n#error stop  here":                 "main.p4:2:1: #error stop here",
	"#if 1\na":                            "main.p4:1:1: this #if has no #endif",
	"#endif":                              "this #endif has no #if",
	"#if 1\n#else\n#else\n#endif":         "main.p4:3:1: this #else follows the #else of the #if at line 1",
	"#if 1 +\n#endif":                     "expected a number at the end",
	"#if (1\n#endif":                      `expected ")"`,
	"#if 1 2\n#endif":                     "main.p4:1:7: expected an operator",
	"#if 8w1\n#endif":                     "expected a C integer",
	"#if 1 / 0\n#endif":                   "divides by zero",
	"#if defined(\n#endif":                `write "defined NAME"`,
	"#ifdef\n#endif":                      "#ifdef needs the name of a macro",
	"#define F(a, a)":                     `parameter "a" twice`,
	"#define F(a,)":                       "expected the name of a macro parameter",
	"#define F(..., a)":                   `expected ")"`,
	"#define F(a":                         `have no ")"`,
	"#define F(a) a ##":                   `"##" cannot start or end`,
	"#define F(a) a\n F(1, 2)":            `main.p4:2:2: the macro "F" has 1 parameters, but is given 2 arguments`,
	"#define F(a) a\nF(1":                 `the arguments of the macro "F" have no ")"`,
	"a /* b":                              "main.p4:1:3: this comment is never closed",
	"a \"b\nc":                            "main.p4:1:3: this string is never closed",
	"#include":                            "#include needs",
	"#include \"/etc/passwd\"":            `cannot find the included file "/etc/passwd"`,
	"#include <v1modle.p4>":               `did you mean "v1model.p4"?`,
	"#include <bmv2/psa.p4>":              "Portable Switch Architecture",
	"#include <tna.p4>":                   "Tofino Native Architecture",
	"#include \"main.p4\"":                "includes nest more than 64 deep",
	"#line 1 \"<built-in>/v1model.p4\"\n": "reserved",
	"#line x":                             "#line needs a line number",
}

func expectFault(t *testing.T, bundle source.Bundle, want string) {
	t.Helper()
	_, err := preprocess.Run(bundle)
	if _, ok := errors.AsType[source.Diagnostics](err); !ok || !strings.Contains(err.Error(), want) {
		t.Errorf("%.40q: got %v, want %s", bundle.Files[bundle.Main], err, want)
	}
}

func TestFaultsAreReportedWithTheirPlace(t *testing.T) {
	for text, want := range faults {
		expectFault(t, single(text), want)
	}
	expectFault(t, source.Single(arch.CoreFile, nil), "reserved")
	expectFault(t, source.Bundle{Main: "absent.p4"}, "absent.p4: cannot read the program")
}

// doubling returns macros of which each uses the one before twice.
func doubling(first string) string {
	text := "#define M0 " + first + "\n"
	for i := range 60 {
		text += fmt.Sprintf("#define M%d M%d M%d\n", i+1, i, i)
	}
	return text + "M60"
}

func TestHostileProgramsAreRefusedInBoundedMemory(t *testing.T) {
	nested := func(name string, depth int) string {
		return strings.Repeat(name+"(", depth) + "x" + strings.Repeat(")", depth)
	}
	includes := single(`#include "0"`)
	for i := range 40 {
		includes.Files[fmt.Sprint(i)] = fmt.Appendf(nil, "#include \"%d\"\n#include \"%[1]d\"", i+1)
	}
	includes.Files["40"] = nil
	for name, test := range map[string]struct {
		bundle source.Bundle
		want   string
	}{
		"doubling macros":       {single(doubling("x")), "limit of 500000 tokens"},
		"doubling to nothing":   {single(doubling("")), "limit of 500000 tokens"},
		"doubling a long text":  {single(doubling(`"` + strings.Repeat("x", 1<<20) + `"`)), "limit of 16 MiB"},
		"doubling arguments":    {single("#define D(x) x x\n" + nested("D", 60)), "limit of 500000 tokens"},
		"doubling by pasting":   {single("#define J(x) x##x\n#define D(x) J(x)\n" + nested("D", 60)), "limit of 16 MiB"},
		"doubling by quoting":   {single("#define S(x) #x\n#define D(x) S(x)\n" + nested("D", 60)), "limit of 16 MiB"},
		"doubling includes":     {includes, "limit of 50000 included files"},
		"nested arguments":      {single("#define F(x) x\n" + nested("F", 300)), "nest more than 200"},
		"nested conditions":     {single("#if " + nested("", 10_000)), "nest more than 200"},
		"nested directives":     {single(strings.Repeat("#if 1\n", 10_000)), "nest more than 200"},
		"many tokens":           {single(strings.Repeat(";", 2_000_000)), "limit of 1000000 tokens"},
		"a long directive":      {single("#define A " + strings.Repeat(";", 2_000_000)), "limit of 500000 tokens"},
		"a long name":           {single(strings.Repeat("x", 2000)), "limit of 1024 characters"},
		"a file that is larger": {single(strings.Repeat(" ", preprocess.MaxSourceBytes+1)), "limit of 16 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			expectFault(t, test.bundle, test.want)
			runtime.ReadMemStats(&after)
			if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; allocated > 200 {
				t.Errorf("allocated %d MiB", allocated)
			}
		})
	}
}

func TestPlainTokensNeedNoAllocation(t *testing.T) {
	bundle := single(strings.Repeat("hdr.ipv4.ttl = hdr.ipv4.ttl - 8w1; // remark\n", 10_000))
	if allocations := testing.AllocsPerRun(1, func() { mustRun(t, bundle) }); allocations > 100 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzRun(f *testing.F) {
	for _, test := range expansions {
		f.Add(test.text)
	}
	for text := range faults {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		tokens, err := preprocess.Run(single(text))
		if list, ok := errors.AsType[source.Diagnostics](err); err != nil && (!ok || !list[0].Pos.IsValid()) {
			t.Errorf("the error has no position: %v", err)
		}
		for _, token := range tokens {
			if !token.Pos.IsValid() || token.Text == "" {
				t.Errorf("malformed token %v", token)
			}
		}
	})
}
