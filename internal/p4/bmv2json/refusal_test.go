package bmv2json_test

import (
	"bytes"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/bmv2json"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

func wantRefusal(t *testing.T, data []byte, want string) {
	t.Helper()
	if _, err := p4.Lift("x.json", data, nil); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %.500v, want %q", err, want)
	}
}

func TestARefusalSaysWhereAndWhy(t *testing.T) {
	wantRefusal(t, []byte("{\n  \"a\": ]"), "x.json:2:8: this is not valid JSON")
	wantRefusal(t, []byte(`{"target": "bmv2"}`), "this is not BMv2 JSON")
	for want, d := range map[string]document{
		`actions["act"].primitives[0].parameters[0].value[1]: there is no field "c"`: document{}.running(increment("h.c")),
		`main.p4:12:5: actions["act"].primitives[0]: a v1model switch has no primitive "fly"`: document{}.running(
			`{'op': 'fly', 'source_info': {'filename': 'main.p4', 'line': 12, 'column': 4}}`),
		"lies on a cycle":                 document{}.running(step("_jump_if_zero", field("h.a"), number(3)), increment("h.a"), step("_jump", number(0))),
		"only a field can be written":     document{}.running(assign("h.$valid$", number(1))),
		"only a parser can look ahead":    document{}.running(assign("h.a", operand("lookahead", "[0, 8]"))),
		"numbers that are not negative":   document{}.running(assign("h.a", operation("/", field("h.s"), number(3)))),
		"only the program's own metadata": document{"field_lists": `[{'id': 1, 'elements': [` + field("h.a") + `]}]`}.running(step("resubmit", number(1))),
		"only version 2":                  {"__meta__": `{'version': [3, 0]}`},
		`has no extern "Hash"`:            {"extern_instances": `[{'name': 'x', 'type': 'Hash'}]`},
		`there is no pipeline "ingress"`:  {"pipelines": `[{'name': 'main'}]`},
		"headers: this must be an array":  {"headers": "7"},
		`"h" is declared twice`:           {"headers": list(baseHeaders, `{'name': 'h', 'header_type': 'h_t'}`)},
	} {
		wantRefusal(t, d.json(), want)
	}
}

func TestADocumentPastALimitIsRefusedInLittleMemory(t *testing.T) {
	doubling := field("h.s")
	for range 40 {
		doubling = operation("sat_cast", operation("*", doubling, field("h.s")), number(8))
	}
	var tables, nested []string
	for i := range 1000 {
		tables = append(tables, plainTable(fmt.Sprint(i), 0, "act", fmt.Sprintf("'tbl_%d'", i+1)))
		nested = append(nested, step("_jump_if_zero", field("h.a"), number(int64(2000-i))))
	}
	nested = append(nested, slices.Repeat([]string{increment("h.a")}, 1001)...)
	repeated := document{}.running(slices.Repeat([]string{increment("h.a")}, 1000)...)
	repeated["pipelines"] = ingress("'tbl_0'", strings.Join(append(tables, plainTable("1000", 0, "act", "null")), ","), "")
	wide := operation("<<", number(1), field("standard_metadata.instance_type"))
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"the limit is 16 MiB", bytes.Repeat([]byte(" "), bmv2json.MaxSize+1)},
		{"values", []byte("[" + strings.Repeat("0,", bmv2json.MaxValues) + "0]")},
		{"nested deeper", []byte(strings.Repeat("[", 500) + strings.Repeat("]", 500))},
		{"string is longer", []byte(`"` + strings.Repeat("a", bmv2json.MaxString) + `"`)},
		{"limit of 65536", document{"header_types": `[{'name': 'x', 'fields': [['f', 65537]]}]`}.json()},
		{"wider than the limit", document{}.running(assign("h.a", operation(">", wide, number(1)))).json()},
		{"limit of 1024 MiB", document{"register_arrays": `[{'name': 'r', 'size': 2000000000, 'bitwidth': 8}]`}.json()},
		{"branches are nested deeper", document{}.running(nested...).json()},
		{"16384 primitives", document{}.running(slices.Repeat([]string{step("no_op")}, bmv2json.MaxNodes+1)...).json()},
		{"steps of lifting", document{}.running(assign("h.a", doubling)).json()},
		{"steps of lifting", repeated.json()},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		wantRefusal(t, c.data, c.want)
		runtime.ReadMemStats(&after)
		if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; allocated > 200 {
			t.Errorf("%s: the refusal allocated %d MiB", c.want, allocated)
		}
	}
}

func seeds() []document { return []document{parsing(), managed(), ranked(), copying()} }

// liftFully takes whatever is accepted through the later phases. It goes round
// p4.Lift, which would turn a panic into an error.
func liftFully(t *testing.T, data []byte, info *p4configv1.P4Info) {
	program, err := bmv2json.Lift("x.json", data, info)
	if err != nil {
		return
	}
	must(t, ir.Validate(program))
	if s, err := v1model.Open(program); err != nil || s.Memory() > 1<<20 {
		return
	}
	if _, err := p4info.Generate(program); err != nil {
		return
	}
	printer.Print(program)
	if _, err := engine.Load(program, engine.Options{}); err != nil {
		t.Errorf("the engine refuses %s: %v", data, err)
	}
}

func FuzzLift(f *testing.F) {
	for _, seed := range seeds() {
		f.Add(seed.json(), false)
		f.Add(seed.json(), true)
	}
	info := parseInfo(f, managedInfo)
	f.Fuzz(func(t *testing.T, data []byte, described bool) {
		if described {
			liftFully(t, data, info)
		} else {
			liftFully(t, data, nil)
		}
	})
}

func TestNoWrongValueCausesAPanic(t *testing.T) {
	info := parseInfo(t, managedInfo)
	// A scalar, or an array of scalars, that is not a key.
	values := regexp.MustCompile(`[:\[,]("[^"]*"|\d+|true|false|null)[,\]}]|:(\[[^\[\]{}]*\]|\[\{[^\[\]{}]*\}\])`)
	for _, seed := range seeds() {
		data := seed.json()
		for _, at := range values.FindAllSubmatchIndex(data, -1) {
			from, to := max(at[2], at[4]), max(at[3], at[5])
			for _, wrong := range []string{`null`, `0`, `[]`, `"h"`, `"$valid$"`, `"*"`} {
				changed := slices.Concat(data[:from], []byte(wrong), data[to:])
				liftFully(t, changed, nil)
				liftFully(t, changed, info)
			}
		}
	}
}
