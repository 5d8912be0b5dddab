package types_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/types"
)

// chain returns first, and then n lines in which %[1]d is the line's number and
// %[2]d that of the line before.
func chain(first, line string, n int) string {
	var b strings.Builder
	b.WriteString(first + "\n")
	for i := 1; i <= n; i++ {
		fmt.Fprintf(&b, line+"\n", i, i-1)
	}
	return b.String()
}

func TestProgramsPastALimitAreRefused(t *testing.T) {
	tests := map[string]struct{ program, want string }{
		"width":          {"typedef bit<(1 << 40)> t;", "a width must be from 0 to 65536"},
		"stack":          {"header h {} typedef h[100000] t;", "must be from 0 to 65536"},
		"nested arrays":  {"typedef bit<1>[60000] row; typedef row[60000] t;", "fields and elements"},
		"bits of a type": {"typedef bit<65536>[1000] t;", "larger than the limit of 16777216 bits"},
		"shift":          {"const int n = 1 << 99999999999999999999;", "larger than the limit of 65536 bits"},
		"squares":        {chain("const int n0 = 3;", "const int n%[1]d = n%[2]d * n%[2]d;", 60), "65536 bits"},
		"concatenation":  {chain("const bit<65536> n = 1;", "const bool b%[1]d_%[2]d = n ++ n == 0;", 1), "wider than"},
		"strings":        {chain(`const string s0 = "ab";`, "const string s%[1]d = s%[2]d ++ s%[2]d;", 60), "65536 bytes"},
		"doubling":       {chain("struct s0 { bit a; }", "struct s%[1]d { s%[2]d a; s%[2]d b; }", 60), "fields and elements"},
		"depth":          {chain("typedef bit t0;", "typedef tuple<t%[2]d> t%[1]d;", 100), "nested deeper"},
		"new types":      {chain("type bit t0;", "type t%[2]d t%[1]d;", 100), "nested deeper"},
		"specializations": {
			chain("struct s0<T> {}", "struct s%[1]d<T> { s%[2]d<tuple<T>>[0] a; s%[2]d<tuple<T, bit>>[0] b; }", 30),
			"too complex",
		},
		"wide constants": {chain("", "const bit<65536> n%[1]d_%[2]d = -1;", 10000), "too complex"},
		"defaults":       {chain("typedef bit[60000] t;", "const t n%[1]d_%[2]d = ...;", 1000), "too complex"},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			got := diagnostics(t, mustParse(t, test.program))
			if len(got) == 0 || !strings.Contains(got[0].Message, test.want) || got[0].Pos.Line == 0 {
				t.Errorf("got %v, want a positioned error with %q", got, test.want)
			}
		})
	}
}

func TestSharedTypesAreNotWalkedOverAndOver(t *testing.T) {
	program := chain("struct s0 {}", "struct s%[1]d { s%[2]d[0] a; s%[2]d[0] b; s%[2]d[0] c; }", 30) +
		"header h { s30 f; } const h x = { ... }; const int size = h.minSizeInBits();"
	if got := diagnostics(t, mustParse(t, program)); got != nil {
		t.Error(got)
	}
}

func TestALongOrdinaryProgramIsWithinTheBudget(t *testing.T) {
	program := chain("extern void note<T>(in T value);",
		"action a%[1]d(inout bit<48> x, bit<48> y) { note({x, y + %[2]d}); }", 10000)
	if got := diagnostics(t, mustParse(t, program)); got != nil {
		t.Error(got)
	}
}

func TestCheckingStopsAfterManyErrors(t *testing.T) {
	got := diagnostics(t, mustParse(t, chain("", "const bool b%[1]d = %[2]d;", 100)))
	if len(got) != types.MaxErrors+1 || !strings.Contains(got[types.MaxErrors].Message, "too many errors") {
		t.Errorf("got %d errors:\n%v", len(got), got)
	}
}
