package compose_test

import (
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/finding"
	"github.com/sublet-p4/sublet/internal/compose/headers"
)

// pair extracts the headers x and y.
func pair(deparser string) grammar {
	return grammar{Headers: "one_t x; two_t y;", Deparser: deparser,
		Parser: "state start { packet.extract(hdr.x); packet.extract(hdr.y); transition accept; }"}
}

const bothInOrder = "packet.emit(hdr.x); packet.emit(hdr.y);"

func TestEachSwitchEmitsItsOwnHeadersInItsOwnOrder(t *testing.T) {
	l := startLab(t, nil, grammars(t, pair(bothInOrder), pair("packet.emit(hdr.y); packet.emit(hdr.x);"), pair("packet.emit(hdr.x);"))...)
	expectGroups(t, l.result.Report.Shared.Headers, "a.x b.x c.x")
	expectApart(t, l.result.Report.NotShared.Headers, "b", "y", headers.EmitOrder)
	expectApart(t, l.result.Report.NotShared.Headers, "c", "y", headers.NotEmitted)
	l.expectParse("a", words{1, 2, 3, 4}, "0 1 2 3 4")
	l.expectParse("b", words{1, 2, 3, 4}, "0 2 3 1 4")
	l.expectParse("c", words{1, 2, 3, 4}, "0 1 4")
}

func TestUnionsAndPartsOfStacksAreShared(t *testing.T) {
	either := func(deparser string) grammar {
		return grammar{Top: "header_union either_t { one_t short; two_t long; }", Headers: "either_t either; one_t[2] tags;", Deparser: "packet.emit(hdr.either);" + deparser,
			Parser: "state start { packet.extract(hdr.either.long); packet.extract(hdr.tags.next); packet.extract(hdr.tags.next); transition accept; }"}
	}
	changing := either("packet.emit(hdr.tags[1]);")
	changing.Ingress = "hdr.either.short = { 8 };"
	l := startLab(t, nil, grammars(t, either("packet.emit(hdr.tags);"), either("packet.emit(hdr.tags[1]);"), changing)...)
	expectGroups(t, l.result.Report.Shared.Headers, "a.either b.either c.either", "b.tags c.tags")
	l.expectParse("a", words{1, 2, 3, 4}, "0 1 2 3 4")
	l.expectParse("b", words{1, 2, 3, 4}, "0 1 2 4")
	l.expectParse("c", words{1, 2, 3, 4}, "0 8 4")
}

// The software switch leaves nothing behind a packet, so this reads the source.
// Package referee sends the packets, to BMv2.
func TestWhatMayBeReadWhileInvalidIsCleared(t *testing.T) {
	const inIngress, inEgress = "if (!hdr.shared_y.isValid()) {", "if (meta.standard.instance_type != 32w0) {"
	for name, c := range map[string]struct {
		ingress, egress string
		first, again    bool
	}{
		"guarded":           {ingress: "if (hdr.y.isValid() && hdr.y.a == 1) { hdr.x = { hdr.y.b }; }"},
		"unguarded":         {ingress: "hdr.x = { hdr.y.b };", first: true},
		"wrongly guarded":   {ingress: "if (hdr.y.isValid() || hdr.x.isValid()) { hdr.x = { hdr.y.b }; }", first: true},
		"guarded too early": {ingress: "if (hdr.y.isValid()) { hdr.y.setInvalid(); hdr.x = { hdr.y.b }; }", first: true},
		"in egress":         {egress: "hdr.x = { hdr.y.b };", first: true},
		"in a replica":      {ingress: "std.mcast_grp = 1;", egress: "hdr.x = { hdr.y.b };", first: true, again: true},
	} {
		t.Run(name, func(t *testing.T) {
			reader := pair(bothInOrder)
			reader.Ingress, reader.Egress = c.ingress, c.egress
			l := startLab(t, nil, grammars(t, pair(bothInOrder), reader)...)
			expectGroups(t, l.result.Report.Shared.Headers, "a.x b.x", "a.y b.y")
			expectSource(t, l, map[string]bool{inIngress: c.first, "hdr.shared_y.b = 16w0;": c.first, inEgress: c.again})
		})
	}
}

func TestAHeaderThatCannotBeKeptSafeIsNotShared(t *testing.T) {
	for reason, change := range map[finding.Reason]func(*grammar){
		headers.ReadEarly: func(g *grammar) { g.Verify = "verify_checksum(true, { hdr.y.a }, hdr.y.b, HashAlgorithm.csum16);" },
		headers.KeepsValues: func(g *grammar) {
			g.Ingress, g.Egress = "std.mcast_grp = 1; hdr.y.setInvalid();", "hdr.x = { hdr.y.a };"
		},
		headers.RunsForAll: func(g *grammar) { g.Deparser = "packet.emit(hdr.x); two_t copy = hdr.y; packet.emit(copy);" },
		headers.Described:  func(g *grammar) { g.Top, g.Ingress = "struct news_t { two_t y; }", "digest<news_t>(1, { hdr.y });" },
		headers.Unclearable: func(g *grammar) {
			g.Headers, g.Parser, g.Ingress = "one_t x; two_t[40] y;", "state start { transition accept; }", "hdr.x = { hdr.y[0].a };"
		},
	} {
		t.Run(string(reason), func(t *testing.T) {
			g := pair(bothInOrder)
			change(&g)
			r := composed(t, grammars(t, g, g)...).Report
			expectGroups(t, r.Shared.Headers, "a.x b.x")
			expectApart(t, r.NotShared.Headers, "a", "y", reason)
		})
	}
}

func TestSharedStorageCarriesNothingOverALink(t *testing.T) {
	counting := func(ingress string) grammar {
		g := pair("packet.emit(hdr.x);")
		g.Metadata, g.Ingress = "@field_list(1) bit<16> sum;", ingress
		g.Parser = `state start { packet.extract(hdr.x); meta.sum = meta.sum + 1; transition select(hdr.x.a) { 5: more; default: accept; } }
			state more { packet.extract(hdr.y); transition accept; }`
		return g
	}
	switches := grammars(t,
		counting("hdr.verdict.setInvalid(); hdr.x.a = 0; std.egress_spec = 7; if (meta.sum == 1) { resubmit_preserving_field_list(1); }"),
		counting("hdr.x.a = hdr.y.a + meta.sum; if (meta.sum == 9) { resubmit_preserving_field_list(1); }"))
	l := startLab(t, []compose.Link{{{Switch: "a", Port: 7}, {Switch: "b", Port: 7}}}, switches...)
	expectGroups(t, l.result.Report.Shared.States, "a.start b.start", "a.more b.more")
	expect(t, "over the link", l.send("a", 0, words{5, 40, 41}), "b:1 0 1")
}

func TestAnIngressCloneIsParsedAgainAsItsOwnSwitchs(t *testing.T) {
	cloning := func(rest string) grammar {
		g := after(rest)
		g.Ingress = "mark_to_drop(std); clone(CloneType.I2E, 1);"
		return g
	}
	l := startLab(t, nil, grammars(t, cloning("transition second;"), cloning("transition select(hdr.first.a) { 2: second; }"))...)
	expectGroups(t, l.result.Report.Shared.States, "a.start b.start", "a.second b.second")
	for name, want := range map[string]string{"a": "1 2", "b": "1 2 3"} {
		l.configure(name, `{"clone_session_entries": [{"clone_session_id": 1, "replicas": [{"egress_port": 1, "instance": 1}]}]}`)
		l.expectParse(name, words{1, 2, 3}, want)
	}
}

// BMv2 gives that parse the metadata of an earlier packet.
func TestMetadataThatACloneMayReadUnwrittenIsNotShared(t *testing.T) {
	for statement, shared := range map[string]bool{"meta.m = hdr.first.a;": true, "hdr.first.a = meta.m;": false} {
		g := after(statement + " transition accept;")
		g.Metadata, g.Ingress = "bit<16> m;", "clone(CloneType.I2E, 1);"
		expectSource(t, startLab(t, nil, grammars(t, g, g)...), map[string]bool{"meta.shared_m": shared})
	}
}
