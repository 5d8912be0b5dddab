package compose_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

// tabler makes programs that are all tables, and entries for them. Every action
// and every branch leaves a mark in D that depends on the marks before it.
type tabler struct {
	*rand.Rand
	locals strings.Builder
	tables int
}

const tablerActions = `action one(bit<8> x) { D = D * 3 + (bit<16>) x; }
	action two() { D = D * 5 + 1; }
	action turn(bit<8> x) { A = A + (bit<16>) x; }
	action quit() { D = D * 7; exit; }
	action idle() {}
`

// tablerKeys are narrow, so that entries often match. The tag is invalid, and holds a stale value.
var tablerKeys = []struct {
	text  string
	width int
}{{"A[1:0]", 2}, {"(bit<3>) B", 3}, {"C[4:4]", 1}, {"(bit<4>) (A ^ B)", 4}, {"hdr.tags[0].value[1:0]", 2}, {"(nibble_t) C[3:0]", 4}}

func oneOf[T any](g *tabler, list ...T) T { return list[g.IntN(len(list))] }

func (g *tabler) program() probe {
	g.locals.Reset()
	g.tables = 0
	return probe{
		Top:     "type bit<4> nibble_t;",
		Ingress: "hdr.tags[0].setValid(); hdr.tags[0].value = 3; hdr.tags[0].setInvalid(); " + g.block(0) + g.block(0),
		Locals:  tablerActions + g.locals.String(),
	}
}

func (g *tabler) block(depth int) string {
	var text strings.Builder
	for range 1 + g.IntN(2) {
		inner := func() string { return "{ " + g.block(depth+1) + "}" }
		switch choice := g.IntN(6); {
		case choice == 0 || depth > 2 || g.tables > 5:
		case choice == 1:
			fmt.Fprintf(&text, "if (B[%[1]d:%[1]d] == 1) %s else %s ", g.IntN(4), inner(), inner())
		case choice == 2:
			fmt.Fprintf(&text, "if (%s.apply().%s) %s ", g.table(), oneOf(g, "hit", "miss"), inner())
		case choice == 3:
			fmt.Fprintf(&text, "switch (%s.apply().action_run) { one: idle: %s NoAction: %s default: %s } ", g.table(), inner(), inner(), inner())
		default:
			fmt.Fprintf(&text, "%s.apply(); ", g.table())
		}
		if g.IntN(2) == 0 {
			fmt.Fprintf(&text, "D = D * 11 + %d; ", g.IntN(100))
		}
	}
	return text.String()
}

func (g *tabler) table() string {
	g.tables++
	kinds := oneOf(g, []string{"exact"}, []string{"exact", "exact"}, []string{"lpm"}, []string{"exact", "lpm"},
		[]string{"ternary"}, []string{"optional", "lpm", "exact"}, []string{"range", "ternary"})
	var keys, labels, entries string
	for i, kind := range kinds {
		key := tablerKeys[g.IntN(len(tablerKeys))]
		keys += fmt.Sprintf("%s: %s @name(\"k%d\"); ", key.text, kind, i)
		label := map[string][]string{
			"exact": {"0", "1"}, "optional": {"_", "1"}, "ternary": {"1 &&& 1", "0", "_"}, "range": {"0 .. 1", "1"},
			"lpm": {fmt.Sprintf("0 &&& %d", 1<<(key.width-1)), "1", "_"},
		}[kind]
		if labels += oneOf(g, label...) + ", "; strings.Contains(key.text, "nibble_t") {
			entries = "// No label has the key's type."
		}
	}
	if entries == "" && g.IntN(2) == 0 {
		entries = fmt.Sprintf("%s entries = { (%s): %s; }", oneOf(g, "", "const"), strings.TrimSuffix(labels, ", "), oneOf(g, "one(9)", "two()"))
	}
	fmt.Fprintf(&g.locals, "table t%d { key = { %s} actions = { one; two; turn; quit; idle; NoAction; } %s default_action = %s; size = %d; %s\n}\n",
		g.tables, keys, oneOf(g, "", "const"), oneOf(g, "one(4)", "two", "idle", "NoAction"), oneOf(g, 16, 100, 256), entries)
	return fmt.Sprint("t", g.tables)
}

// updates returns valid updates for each table, with priorities that never tie.
func (g *tabler) updates(schema *p4rt.Schema, info *p4configv1.P4Info) (updates []*p4v1.Update) {
	state := p4rt.NewState(schema)
	try := func(update func(*p4v1.Entity) *p4v1.Update, entry *p4v1.TableEntry) {
		if change, err := state.Apply(update(&p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}})); err == nil {
			updates = append(updates, change.Update)
		}
	}
	for _, described := range info.GetTables() {
		table := schema.Tables.Named(described.GetPreamble().GetName())
		for _, initial := range table.Initial {
			try(oneOf(g, client.Delete, client.Insert), p4rt.EntryKey(initial))
		}
		for _, priority := range g.Perm(6) {
			entry := &p4v1.TableEntry{TableId: described.GetPreamble().GetId(), Action: g.action(schema), IsDefaultAction: priority == 0}
			if entry.IsDefaultAction {
				try(oneOf(g, client.Modify, client.Insert), entry)
				continue
			}
			if entry.Match = g.match(table.Fields); table.Prioritized {
				entry.Priority = int32(100 + priority)
			}
			try(client.Insert, entry)
		}
	}
	return updates
}

func (g *tabler) action(schema *p4rt.Schema) *p4v1.TableAction {
	chosen := schema.Actions.Named(oneOf(g, "I.one", "I.one", "I.two", "I.two", "I.turn", "I.turn", "I.quit", "I.idle", "NoAction"))
	action := &p4v1.Action{ActionId: chosen.GetPreamble().GetId()}
	for _, param := range chosen.Fields {
		action.Params = append(action.Params, &p4v1.Action_Param{ParamId: param.ID, Value: []byte{byte(g.IntN(256))}})
	}
	return &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}}
}

func (g *tabler) match(fields []p4rt.Field) (matches []*p4v1.FieldMatch) {
	for _, field := range fields {
		values := int64(1) << field.Width
		a, b := g.Int64N(values), g.Int64N(values)
		switch field.Match {
		case p4configv1.MatchField_LPM:
			b = values - 1<<g.IntN(field.Width+1)
		case p4configv1.MatchField_OPTIONAL:
			b = oneOf(g, 0, values-1)
		case p4configv1.MatchField_RANGE:
			a, b = min(a, b), max(a, b)
		default:
		}
		if match := field.Matching(big.NewInt(a), big.NewInt(b)); match != nil {
			matches = append(matches, match)
		}
	}
	return matches
}

func TestSharedTablesMatchAndReadAsDedicatedOnes(t *testing.T) {
	dedicated, shared := switchtest.Start(t, softswitch.Config{}, 1), 0
	for seed := range uint64(24) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := &tabler{Rand: rand.New(rand.NewPCG(seed, 0))}
			var probes []probe
			var switches []compose.Switch
			for n := range uint32(2 + seed%3) {
				probes = append(probes, g.program())
				switches = append(switches, compose.Switch{Name: fmt.Sprint("s", n), Number: n + 1, Program: probes[n].compile(t), Ports: map[uint32]uint32{0: n}})
			}
			l := startLab(t, nil, switches...)
			updates := make([][]*p4v1.Update, len(switches))
			for n, s := range switches {
				updates[n] = g.updates(l.schema(s.Name), s.Program.Info)
				l.write(s.Name, updates[n]...)
			}
			for n, s := range switches {
				dedicated.Load(t, probes[n].text(t))
				dedicated.Write(t, updates[n]...)
				compareWithDedicated(l, s, dedicated, g.Rand)
			}
			r, predicted := l.result.Report, 0
			for _, table := range r.Shared.Tables {
				if predicted, shared = predicted+table.BlocksBefore-table.BlocksAfter, shared+len(table.Members); table.BlocksAfter >= table.BlocksBefore {
					t.Errorf("%v saves nothing", table)
				}
			}
			expectEqual(t, r.Before.Blocks-r.After.Blocks, predicted)
		})
	}
	if shared < 120 {
		t.Errorf("only %d tables were shared, too few to test sharing", shared)
	}
}

func compareWithDedicated(l *lab, s compose.Switch, dedicated *switchtest.Switch, r *rand.Rand) {
	t := l.t
	for range 24 {
		packet := words{uint16(r.Uint32()), uint16(r.Uint32()), uint16(r.Uint32()), 1}
		want := dedicated.Send(t, 0, packet.bytes())[0]
		expect(t, fmt.Sprint(s.Name, packet), l.send(s.Name, 0, packet), describe(s.Name, want.Port, want.Data))
	}
	// Const entries have their priorities from their places in the whole table.
	for _, table := range slices.DeleteFunc(slices.Clone(s.Program.Info.GetTables()), (*p4configv1.Table).GetIsConstTable) {
		filter := entity(t, fmt.Sprintf("table_entry { table_id: %d }", table.GetPreamble().GetId()))
		want, err := dedicated.Client.Read(switchtest.Context(t), filter)
		must(t, err)
		expectEqual(t, l.read(s.Name, filter), want, inAnyOrder)
	}
}
