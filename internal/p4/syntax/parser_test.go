package syntax_test

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

func parse(text string) (*syntax.File, error) {
	tokens, err := preprocess.Run(source.Single("main.p4", []byte(text)))
	if err != nil {
		return nil, err
	}
	return syntax.Parse(tokens)
}

// shape writes a tree as nested lists, without positions and zero values.
func shape(node any) string {
	switch node := node.(type) {
	case *syntax.Ident:
		return node.Name
	case *syntax.Name:
		return map[bool]string{true: "."}[node.Global] + node.Name
	case *syntax.IntLit:
		return node.Value.String()
	case syntax.At:
		return ""
	case syntax.Named:
		return node.Name.Name
	}
	value := reflect.Indirect(reflect.ValueOf(node))
	var parts []string
	switch value.Kind() {
	case reflect.Slice:
		for i := range value.Len() {
			parts = append(parts, shape(value.Index(i).Interface()))
		}
		return "[" + strings.Join(parts, " ") + "]"
	case reflect.Struct:
		for field, part := range value.Fields() {
			if field.IsExported() && !part.IsZero() && field.Name != "At" {
				parts = append(parts, shape(part.Interface()))
			}
		}
		return value.Type().Name() + "(" + strings.Join(parts, " ") + ")"
	default:
		return fmt.Sprint(node)
	}
}

func inFunction(body string) string {
	return "struct T {} control C<X>(); const int a = 0; const int b = 0; void f() {\n" + body + "\n}"
}

func firstStmt(t *testing.T, body string) syntax.Stmt {
	t.Helper()
	file, err := parse(inFunction(body))
	if err != nil {
		t.Fatalf("%s: %v", body, err)
	}
	return file.Decls[len(file.Decls)-1].(*syntax.FunctionDecl).Body.Stmts[0]
}

var expressions = map[string]string{
	"a - b - 1":             "Binary(- Binary(- a b) 1)",
	"a & b == 1 || !a":      "Binary(|| Binary(== Binary(& a b) 1) Unary(! a))",
	"a | b ^ 1 & 2 << 3":    "Binary(| a Binary(^ b Binary(& 1 Binary(<< 2 3))))",
	"a ++ b |+| 1 * 2":      "Binary(|+| Binary(++ a b) Binary(* 1 2))",
	"a >> 1 > b":            "Binary(> Binary(>> a 1) b)",
	"a ? b : 1 ? 2 : 3":     "Conditional(Conditional(a b 1) 2 3)",
	"(T) - a":               "Cast(NamedType(T) Unary(- a))",
	"(b) - a":               "Binary(- b a)",
	"(Unknown) a":           "Cast(NamedType(Unknown) a)",
	"(.T) .a.b":             "Cast(NamedType(T true) Member(.a b))",
	"(T.x) + 1":             "Binary(+ Member(T x) 1)",
	"(T[2]) {#}":            "Cast(ArrayType(NamedType(T) 2) Invalid())",
	"(bit<(a > b)>) a":      "Cast(BitsType(Binary(> a b)) a)",
	"a < b > (1)":           "Binary(> Binary(< a b) 1)",
	"a < T.x":               "Binary(< a Member(T x))",
	"a < error.x":           "Binary(< a Member(TypeExpr(BaseType(1)) x))",
	"a<bit<8>, _>(x = _)":   "Call(a [BitsType(8) BaseType(6)] [Argument(x DontCare())])",
	"(C<tuple<T>>())":       "Call(C [TupleType([NamedType(T)])])",
	"a[1][2:0][b +: 1].key": "Member(PlusSlice(Slice(Index(a 1) 2 0) b 1) key)",
	"{a, ...}":              "ListExpr([a Dots()])",
	"{x = 1, ...,}":         "StructExpr([KeyValue(x 1)] true)",
}

func TestExpressionsGroupAsInP4c(t *testing.T) {
	for text, want := range expressions {
		if got := shape(firstStmt(t, "return "+text+";").(*syntax.ReturnStmt).Value); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

var statements = map[string]string{
	"a >>= 1;":                        "AssignStmt(>> a 1)",
	"a |-|= 1;":                       "AssignStmt(|-| a 1)",
	"T[2] x;":                         "VarDecl(x ArrayType(NamedType(T) 2))",
	"T x[2];":                         "VarDecl(x ArrayType(NamedType(T) 2))",
	"Unknown x = 1;":                  "VarDecl(x NamedType(Unknown) 1)",
	"C<T>.apply();":                   "CallStmt(Call(Member(TypeExpr(NamedType(C [NamedType(T)])) apply)))",
	"{ bit T; T = 1; }":               "BlockStmt([VarDecl(T BitsType(1)) AssignStmt(= T 1)])",
	"{ { bit T; } T x; }":             "BlockStmt([BlockStmt([VarDecl(T BitsType(1))]) VarDecl(x NamedType(T))])",
	"if (a) if (b) exit; else ;":      "IfStmt(a IfStmt(b ExitStmt() EmptyStmt()))",
	"switch (a) { 1: default: {} }":   "SwitchStmt(a [SwitchCase(1) SwitchCase(DontCare() BlockStmt())])",
	"for (T i in 0..3) break;":        "ForInStmt(VarDecl(i NamedType(T)) Binary(.. 0 3) BreakStmt())",
	"for (T i, a = 1; b; ) continue;": "ForStmt([VarDecl(i NamedType(T)) AssignStmt(= a 1)] b ContinueStmt())",
}

func TestStatementsAreToldFromDeclarations(t *testing.T) {
	for text, want := range statements {
		if got := shape(firstStmt(t, text)); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestKeysetsAreToldFromParenthesizedExpressions(t *testing.T) {
	for text, want := range map[string]string{
		"(1) + 2":            "Keyset([Binary(+ 1 2)])",
		"(f(1, 2))":          "Keyset([Call(f [Argument(1) Argument(2)])])",
		"(_)":                "Keyset([DontCare()] true)",
		"(1 &&& 2, default)": "Keyset([Binary(&&& 1 2) DontCare()] true)",
		"(bit)1 .. 2":        "Keyset([Binary(.. Cast(BitsType(1) 1) 2)])",
	} {
		file, err := parse("parser P() { state start { transition select(x) { " + text + ": accept; } } }")
		if err != nil {
			t.Fatal(err)
		}
		if got := shape(file.Decls[0].(*syntax.ParserDecl).States[0].Select.Cases[0].Keyset); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestIntegerLiteralsKeepWidthSignAndBase(t *testing.T) {
	for text, want := range map[string]string{
		"010": "10 false 0 false 10", "0XfF": "255 false 0 false 16", "8w0b1_0": "2 true 8 false 2", "4s0o7": "7 true 4 true 8",
		"0w0d0": "0 true 0 false 10", "65w0x1_0000_0000_0000_0000": "18446744073709551616 true 65 false 16",
	} {
		literal := firstStmt(t, "return "+text+";").(*syntax.ReturnStmt).Value.(*syntax.IntLit)
		if got := fmt.Sprint(literal.Value, literal.Sized, literal.Width, literal.Signed, literal.Base); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestAnnotationBodiesAreReadOnRequest(t *testing.T) {
	file, err := parse("@a(1, (x)) @b(k = 2) @c(::$ bit) @d[k = 1] @e[] \n@pragma f 3\nstruct S {}")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, a := range file.Decls[0].(*syntax.StructDecl).Annotations {
		exprs, exprsErr := a.Exprs()
		pairs, pairsErr := a.KeyValues()
		got = append(got, fmt.Sprintf("%s %d %s %t %s %t %t %s",
			a.Name, len(a.Body), shape(exprs), exprsErr == nil, shape(pairs), pairsErr == nil, a.Structured, shape(a.Pairs)))
	}
	want := []string{
		"a 5 [1 x] true [] false false []", "b 3 [] false [KeyValue(k 2)] true false []", "c 4 [] false [] false false []",
		"d 0 [] true [] true true [KeyValue(k 1)]", "e 0 [] true [] true true []", "f 1 [3] true [] false false []",
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}

var faults = map[string]string{
	"header h {\n  bit<8> a\n  bit<8> b;\n}":                   `2:11: missing ";" after "a"`,
	"header h { bit<8> in; }":                                  `1:19: expected a field's name, found the keyword "in"`,
	"haeder h { bit<8> a; }":                                   `1:1: unexpected name "haeder"; did you mean "header"?`,
	"control c() { tabel t { } apply { } }":                    `1:15: unexpected name "tabel"; did you mean "table"?`,
	"control c() { table t { keys = { a: b; } } apply { } }":   `1:25: unexpected name "keys"; did you mean "key"?`,
	"control c() { table t { size = 1; size = 2; } apply {} }": `1:35: the table "t" has the property "size" twice`,
	"control c() { }":                                          `1:9: the control "c" has no apply block; add "apply { }"`,
	"control c() {\n apply { if (a) {\n }\n }":                 `1:13: this "{" is never closed`,
	"parser p() { state start { exit; } }":                     `1:28: a parser state cannot use "exit"`,
	"parser p() { state start { transtion accept; } }":         `1:28: unexpected name "transtion"; did you mean "transition"?`,
	"extern e { f(); }":                                        `1:12: the method "f" has no result type; a constructor must be named "e"`,
	"enum e { a = 1 }":                                         `1:12: only an enum with an underlying type has values; write "enum bit<8> e"`,
	"const bit a = 8w0xg;":                                     `1:15: "8w0xg" is not a valid number; write it like 42, 0x2a, 0b1010, 8w42 or 8s42`,
	"const bit a = 99999999999999999999w1;":                    `1:15: the width of "99999999999999999999w1" is more than the limit of 65536 bits`,
	"const bit a = “1”;":                                       `1:15: the character "\u201c" cannot appear in P4 outside a string or comment`,
	"struct s {} const bit a = s;":                             `1:27: "s" is a type, but a value is needed here`,
	"void f() { a == 1; }":                                     `1:14: expected an assignment or a call, found "=="`,
	"void f() { if (a) bit b; }":                               `1:19: a declaration cannot stand alone here; put it in braces`,
	"@a(( struct s {}":                                         `1:3: this "(" is never closed`,
	"}":                                                        `1:1: expected a declaration, found "}"`,
	"const bit a =":                                            `1:14: expected an expression, found the end of the file`,
	"header_type h { fields { a : 8; } }\ncontrol ingress { apply(t); }": "1:1: this is a P4_14 program, and only P4_16 is supported; " +
		`convert it with "p4test --std p4-14 --pp OUT.p4"`,
}

func TestEachFaultGetsOneClearMessage(t *testing.T) {
	for text, want := range faults {
		if _, err := parse(text); fmt.Sprint(err) != "main.p4:"+want {
			t.Errorf("%s:\n got %v\nwant main.p4:%s", text, err, want)
		}
	}
}

func TestParsingGoesOnAfterAFault(t *testing.T) {
	_, err := parse(`struct s { bit<8 a; bit b; }
		control c(in s) { apply { } }
		control d() {
			action a() { x = ; y = 1; }
			table t { key = { x exact; } actions = { a; } }
			apply {
				if (x +) { y = 1; } else { y = 2; }
				for (bit i = ; i < 1; i = i + 1) { }
				f({1, 2} 3);
				y = 3
			}
		}
		const bit good = 1;`)
	list, _ := errors.AsType[source.Diagnostics](err)
	var lines []int32
	for _, fault := range list {
		lines = append(lines, fault.Pos.Line)
	}
	if want := []int32{1, 2, 4, 5, 7, 8, 9, 10}; !reflect.DeepEqual(lines, want) {
		t.Errorf("want faults on the lines %v, got\n%v", want, err)
	}
}

func TestParsingStopsAtTheLimitOfErrors(t *testing.T) {
	_, err := parse(strings.Repeat("const = ;\n", 1000))
	if list, _ := errors.AsType[source.Diagnostics](err); len(list) != syntax.MaxErrors {
		t.Errorf("got %d errors", len(list))
	}
}

func TestDeepTreesAndHugeNumbersAreRefused(t *testing.T) {
	repeat := func(text string) string { return strings.Repeat(text, 20_000) }
	const deep = "nests more than 1000 levels"
	for name, test := range map[string]struct{ body, want string }{
		"parentheses":      {"a = " + repeat("("), deep},
		"prefixes":         {"a = " + repeat("-"), deep},
		"casts":            {"a = " + repeat("(T)"), deep},
		"operators":        {"a = a" + repeat("+a"), deep},
		"conditionals":     {"a = a" + repeat("?a:a"), deep},
		"chains of chains": {"a = " + strings.Repeat("(", 100) + "a" + strings.Repeat(strings.Repeat("+a", 100)+")", 100), deep},
		"members":          {"a" + repeat(".a"), deep},
		"lists":            {"a = " + repeat("{"), deep},
		"blocks":           {repeat("{"), deep},
		"else if":          {repeat("if (a) ; else "), deep},
		"types":            {repeat("tuple<"), deep},
		"dimensions":       {"T x" + repeat("[1]"), deep},
		"instances":        {repeat("T() x = {"), deep},
		"digits":           {"a = " + repeat("9999999999"), "larger than the limit of 65536 bits"},
	} {
		if _, err := parse(inFunction(test.body)); !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range expressions {
		f.Add(inFunction("return " + text + ";"))
	}
	for text := range statements {
		f.Add(inFunction(text))
	}
	for text := range faults {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		file, err := parse(text)
		list, _ := errors.AsType[source.Diagnostics](err)
		if (file == nil) == (len(list) == 0) {
			t.Fatalf("got the tree %v and the error %v", file, err)
		}
		for _, fault := range list {
			if !fault.Pos.IsValid() {
				t.Errorf("%v has no position", fault)
			}
		}
	})
}
