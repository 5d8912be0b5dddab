package p4_test

import (
	"fmt"
	"io/fs"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// report does what "sublet check main.p4" does, and returns the errors as they are shown.
func report(files map[string]string) string {
	bundle, err := p4.Gather("main.p4", nil, nil, func(name string) ([]byte, error) {
		if text, ok := files[name]; ok {
			return []byte(text), nil
		}
		return nil, fs.ErrNotExist
	})
	if err == nil {
		_, err = p4.Check(bundle)
	}
	if err == nil {
		return ""
	}
	return source.Render(err, bundle)
}

// numbered returns n lines in which "$" is the line's number and "`" the next one.
func numbered(line string, n int) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(strings.ReplaceAll(line, "$", strconv.Itoa(i)), "`", strconv.Itoa(i+1)) + "\n")
	}
	return text.String()
}

// inSwitch returns a program with declarations at its top and a body for its ingress.
func inSwitch(declarations, body string) string {
	return include + declarations + "\n" + strings.Replace(blocks, "mark_to_drop(s);", body, 1)
}

// Allocated bytes include garbage, so they bound the peak, and unlike time they
// are the same on every machine.
func TestHostileProgramsAreRefusedCheaply(t *testing.T) {
	const (
		mostBytes = 200 << 20

		text      = "larger than the limit of 16 MiB"
		expansion = "more than the limit of 500000 tokens"
		nesting   = "nests more than 1000 levels"
		size      = "larger than the limit of 500000 expressions, statements and declarations"
		checking  = "too complex"
		lowering  = "past the limit of 524288 operations"
		handled   = "used whole come to more than the limit of 16 MiB"

		row = "header h_t { bit<8> a; } typedef h_t[60000] row;"
	)
	repeat := strings.Repeat
	for name, test := range map[string]struct{ program, want string }{
		"text":                {repeat(" ", 17<<20), text},
		"tokens":              {repeat(";", 2<<20), "longer than the limit of 1000000 tokens"},
		"a name":              {repeat("n", 2000), "longer than the limit of 1024 characters"},
		"including itself":    {`#include "main.p4"`, "includes nest more than 64 deep"},
		"doubling macros":     {numbered("#define A$ A` A`", 40) + "A0", expansion},
		"doubling arguments":  {"#define F(x) x x\n" + repeat("F(", 100) + "1" + repeat(")", 100), expansion},
		"doubling by pasting": {"#define C(a) a##a\n#define D(a) C(a)\n" + repeat("D(", 60) + "x" + repeat(")", 60), text},
		"empty directives":    {repeat("#\n", 1<<20), expansion},
		"lines of a string":   {`@a("` + repeat("\n", 1<<20), expansion},

		"parentheses":    {"const int x = " + repeat("(", 5000), nesting},
		"blocks":         {inSwitch("", repeat("{", 5000)+repeat("}", 5000)), nesting},
		"a long number":  {"const int x = " + repeat("9", 1<<20) + ";", "larger than the limit of 65536 bits"},
		"calls":          {inSwitch("action a() {}", repeat("a();", 80_000)), size},
		"members":        {"enum e {" + repeat("m,", 110_000) + "z}", size},
		"cases":          {inSwitch("", "switch (s.priority) {"+repeat("1: {}", 80_000)+"}"), size},
		"annotations":    {repeat("@a", 110_000) + " struct s {}", size},
		"an annotation":  {"@a(" + repeat("1,", 130_000) + "1) struct s {}", size},
		"errors far in":  {repeat("\n", 1<<20) + numbered("const bool b$ = 1;", 30), "too many errors"},
		"errors far out": {repeat(" ", 4<<20) + repeat("const bool b = 1;", 30), "too many errors"},

		"a width":       {"typedef bit<70000> t;", "a width must be from 0 to 65536"},
		"a list":        {"const bit[9] t = {" + repeat("1,", 270_000) + "1};", checking},
		"overloads":     {inSwitch(numbered("extern void f(in bit p$);", 1000), repeat("f(p1 = 1);", 1000)), checking},
		"wide products": {"const int a = (1 << 32000) - 1;" + numbered("const bool b$ = a * a == 1;", 2000), checking},

		"doubling functions": {
			inSwitch("void f0(inout bit x) { x = ~x; }"+numbered("void f`(inout bit x) { f$(x); f$(x); }", 40), "bit v = 0; f40(v);"),
			lowering,
		},
		"doubling controls": {
			inSwitch("control c0() { apply {} }"+numbered("control c`() { c$() a; c$() b; apply { a.apply(); b.apply(); } }", 40), "c40.apply();"),
			lowering,
		},
		"nested loops": {inSwitch("", "for (bit<16> i in 0..4000) { for (bit<16> j in 0..4000) { s.priority = 1; } }"), lowering},

		"registers":       {inSwitch("register<bit<64>>(1000000000) r;", "r.write(0, 1);"), "more than the limit of 1024 MiB"},
		"packet state":    {inSwitch("typedef bit<64>[60000] row;", numbered("row v$; v$[1] = 1; s.priority = v$[s.priority][2:0];", 20)), "more than the limit of 8 MiB"},
		"misused externs": {inSwitch("", repeat("mark_to_drop();", 20_000)), "no longer runs"},
		"stack shifts":    {inSwitch(row, "row k;"+repeat("k.push_front(50000);", 1000)), handled},
		"hash inputs": {
			inSwitch("struct wide {"+numbered("bit<8> f$;", 5000)+"}", "wide w;"+repeat("hash(s.priority, HashAlgorithm.crc32, 3w0, w, 3w5);", 1000)),
			handled,
		},
	} {
		t.Run(name, func(t *testing.T) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			got := report(map[string]string{"main.p4": test.program})
			runtime.ReadMemStats(&after)
			if !strings.HasPrefix(got, "main.p4:") || !strings.Contains(got, test.want) {
				t.Errorf("got %.300q, want %q", got, test.want)
			}
			if len(got) > 20<<10 {
				t.Errorf("the report has %d bytes", len(got))
			}
			if allocated := after.TotalAlloc - before.TotalAlloc; allocated > mostBytes {
				t.Errorf("the refusal allocated %d MiB", allocated>>20)
			}
		})
	}
}

func TestOtherLanguagesAndArchitecturesAreNamed(t *testing.T) {
	programs := map[string]string{"header_type h { fields { a : 8; } }\nparser start { return ingress; }": "P4_14"}
	for file, name := range map[string]string{"psa": "PSA", "bmv2/psa": "PSA", "pna": "PNA", "tna": "TNA", "ebpf_model": "eBPF", "ubpf_model": "uBPF"} {
		programs[fmt.Sprintf("#include <core.p4>\n#include <%s.p4>\n", file)] = name
	}
	for program, want := range programs {
		if got := report(map[string]string{"main.p4": program}); !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q in it", program, got, want)
		}
	}
}
