package types_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

func mustCheck(t *testing.T, text string) *types.Info {
	t.Helper()
	info, err := types.Check(mustParse(t, text))
	if err != nil {
		t.Fatal(err)
	}
	return info
}

// declared returns the object with a name that the program declares once.
func declared(t *testing.T, info *types.Info, name string) *types.Object {
	t.Helper()
	for _, o := range info.Defs {
		if o.Name == name {
			return o
		}
	}
	t.Fatalf("%q is not declared", name)
	return nil
}

func initializer(t *testing.T, info *types.Info, variable string) syntax.Expr {
	t.Helper()
	return declared(t, info, variable).Decl.(*syntax.VarDecl).Value
}

func TestConstantsHaveTheValuesOfTheSpecification(t *testing.T) {
	const prelude = `
		error { NoError }
		enum color { red, green }
		enum bit<4> level { low = 1, high = low + 8 }
		header tag { bit<3> kind; varbit<10> rest; }
		header word { bit<16> value; }
		header_union either { tag t; word w; }
		struct pair { int<8> a; color c; word w; error e; }
		const pair some = { w = { 7 }, a = -2, ... };`
	tests := []struct{ of, expr, want string }{
		{"bit<8>", "-1", "255"},
		{"int<8>", "200", "-56"},
		{"bit<8>", "8w200 + 100", "44"},
		{"bit<8>", "8w200 |+| 100", "255"},
		{"bit<8>", "8w3 |-| 4", "0"},
		{"int<8>", "-8s100 |-| 100", "-128"},
		{"bit<8>", "~8w15", "240"},
		{"int<8>", "-8s8 >> 1", "-4"},
		{"bit<8>", "8w1 << 99999999999", "0"},
		{"int", "1 << 70", "1180591620717411303424"},
		{"int", "17 / 5 * 10 + 17 % 5", "32"},
		{"int", "(6 & 3) | (8 ^ 24)", "18"},
		{"bit<8>", "4w1 ++ -4s1", "31"},
		{"int<8>", "-4s1 ++ 4w0", "-16"},
		{"bit<4>", "8w0xab[7:4]", "10"},
		{"bit<4>", "(-8s1)[2 +: 4]", "15"},
		{"int<16>", "(int<16>)(int<8>)8w255", "-1"},
		{"bit<1>", "(bit<1>)(8w1 == 257)", "1"},
		{"bool", "-8s1 < 0 && 2 >= 2 && !(2 > 2) && (false || 1 <= 2)", "true"},
		{"bool", "{ 1, 8w2 } != { 8w1, 2 }", "false"},
		{"int", "(bool)1w0 ? 1 : 2", "2"},
		{"string", `"sub" ++ "let"`, "sublet"},
		{"bit<4>", "level.high", "9"},
		{"pair", "some", "[-2 red [7] NoError]"},
		{"pair", "{ 1, color.green, ... }", "[1 green {} NoError]"},
		{"bit<16>", "some.w.value", "7"},
		{"bool", "some.w.isValid() && !((word){#}).isValid()", "true"},
		{"word[2]", "{ { 5 }, ... }", "[[5] {}]"},
		{"int", "tag.minSizeInBits() * 100 + tag.maxSizeInBits()", "313"},
		{"int", "either.maxSizeInBytes() * 10 + tag.minSizeInBytes()", "21"},
	}
	for _, test := range tests {
		info := mustCheck(t, fmt.Sprintf("%s const %s result = %s;", prelude, test.of, test.expr))
		if got := fmt.Sprint(declared(t, info, "result").Value); got != test.want {
			t.Errorf("%s as %s is %s, want %s", test.expr, test.of, got, test.want)
		}
	}
}

func TestImplicitConversionsAreRecorded(t *testing.T) {
	info := mustCheck(t, `
		enum bit<8> code { ok = 1 }
		header flags { bit<4> value; }
		void f(in code c) {
			bit<8> sum = c + 2;
			flags built = { 3 };
		}`)
	sum := initializer(t, info, "sum").(*syntax.Binary)
	built := initializer(t, info, "built").(*syntax.ListExpr)
	var got []string
	for _, e := range []syntax.Expr{sum.X, sum.Y, built, built.Elems[0]} {
		got = append(got, fmt.Sprint(info.Exprs[e].Type, " as ", info.Exprs[e].Converted))
	}
	want := []string{"code as bit<8>", "int as bit<8>", "flags as flags", "int as bit<4>"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestACallHasItsOverloadAndItsArgumentsInParameterOrder(t *testing.T) {
	info := mustCheck(t, `
		extern bool pick(in bool only);
		extern T pick<T>(in T first, in T second, in bit<2> bias = 1);
		void f() { bit<9> chosen = pick(second = 9w4, first = 3); }`)
	call := info.Calls[initializer(t, info, "chosen")]
	got := []string{fmt.Sprint(call.Kind == types.CallExternFunction, call.TypeArgs, call.Result)}
	for _, arg := range call.Args {
		got = append(got, fmt.Sprint(arg.Param.Name, " ", arg.Type, info.Exprs[arg.Value].Value, arg.Order))
	}
	want := []string{"true [bit<9>] bit<9>", "first bit<9> 3 1", "second bit<9> 4 0", "bias bit<2> 1 -1"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestALaterUseInfersTheTypeArgumentsOfAnInstance(t *testing.T) {
	info := mustCheck(t, `
		control clear<T>(out T value) { apply { value = ...; } }
		control outer(out bit<5> x) { clear() inner; apply { inner.apply(x); } }`)
	inner := declared(t, info, "inner")
	want := types.Bits{Width: 5}
	if got := info.Calls[inner.Decl].TypeArgs[0]; got != want || inner.Type.(*types.Block).TypeArgs[0] != want {
		t.Errorf("the instance is a %s, made with %s; want %s in both", inner.Type, got, want)
	}
}

func TestSubstitutionGivesTheVeryTypeThatTheProgramSpells(t *testing.T) {
	info := mustCheck(t, `
		struct box<E> { E[2] items; }
		void f<T>(in box<tuple<T>> open, in box<tuple<bool>> closed) {}`)
	got := info.Substitute(declared(t, info, "open").Type, types.Substitution{declared(t, info, "f").TypeParams[0]: types.Bool})
	if want := declared(t, info, "closed").Type; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
	if items := got.(*types.Record).Fields[0].Type.String(); items != "tuple<bool>[2]" {
		t.Errorf("its field is %s", items)
	}
}

func TestEvalFollowsConstructorParameters(t *testing.T) {
	info := mustCheck(t, `
		control scale<T>(in T sample)(int divisor) {
			const int share = 1200 / divisor;
			bit<8> result = share + sample.minSizeInBits();
			apply {}
		}`)
	eval := func(divisor constant.Value) (constant.Value, error) {
		return info.Eval(initializer(t, info, "result"), types.Env{
			Types: types.Substitution{declared(t, info, "scale").TypeParams[0]: types.Bits{Width: 3}},
			Value: func(*types.Object) constant.Value { return divisor },
		})
	}
	if got, err := eval(constant.MakeInt(4)); err != nil || !constant.Equal(got, constant.MakeInt(303-256)) {
		t.Errorf("with 4: got %v, %v", got, err)
	}
	if got, err := eval(nil); got != nil || err != nil {
		t.Errorf("with no value: got %v, %v", got, err)
	}
	if _, err := eval(constant.MakeInt(0)); err == nil || !strings.HasPrefix(err.Error(), "main.p4:3:27: division by zero") {
		t.Errorf("with 0: got %v", err)
	}
}

func TestAnnotationBodiesAreEvaluatedWhereTheyAreConstants(t *testing.T) {
	info := mustCheck(t, `
		enum bit<8> keep { across = 2 }
		@name("a" ++ "b") @id(0x10 + 1) @field_list(keep.across, 3) @owner(team = "net")
		@shape[rows = 2] @prose(not a constant) @later(unknown)
		const bit marked = 0;`)
	got := map[string]string{}
	for annotation, values := range info.Annotations {
		got[annotation.Name] = fmt.Sprint(values)
	}
	later, _ := declared(t, info, "marked").Decl.(*syntax.ConstDecl).Annotations.Find("later").Exprs()
	if value, err := info.Eval(later[0], types.Env{}); value != nil || err != nil {
		t.Errorf("an undeclared name evaluates to %v, %v", value, err)
	}
	want := map[string]string{
		"name": "[{ string ab}]", "id": "[{ int 17}]", "field_list": "[{ keep 2} { int 3}]",
		"owner": "[{team string net}]", "shape": "[{rows int 2}]",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
