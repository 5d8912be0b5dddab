// Package p4info describes a lowered program to the control plane.
//
// The P4Info is the one that p4c makes, down to its IDs and its order, so that a
// file which a controller already has stays valid.
package p4info

import (
	"regexp"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// maxErrors is the most faults that are reported.
const maxErrors = 20

// Generate returns a program's P4Info. The error is a source.Diagnostics.
func Generate(program *ir.Program) (*p4configv1.P4Info, error) {
	g := &generator{
		program: program, info: &p4configv1.P4Info{}, symbols: newSymbols(),
		actions: map[string]*ir.Action{}, types: map[string]ir.Type{}, described: map[symbolKey]source.Pos{},
	}
	target, ok := architectureOf(g)
	if !ok {
		return nil, source.Diagnostics{source.Errorf(program.Main.Pos, "the architecture %q has no P4Info", program.Architecture.Name)}
	}
	headers := controllerHeaders(program)
	g.collect(target, headers)
	g.symbols.assignIDs()
	g.describe(target, headers)
	if len(g.errors) > 0 {
		return nil, g.errors
	}
	return g.info, nil
}

// architecture describes what differs between architectures: extern objects,
// extern functions and table properties. Each object is first collected, so
// that IDs and aliases can be worked out from all names, and then described.
type architecture interface {
	collectInstance(*ir.Instance)
	collectCall(*ir.Call)
	describeInstance(*ir.Instance)
	describeCall(*ir.Call)
	describeProperties(*ir.Table, *p4configv1.Table)
}

func architectureOf(g *generator) (architecture, bool) {
	if g.program.Architecture.Name == "v1model" {
		return newV1Model(g), true
	}
	return nil, false
}

type generator struct {
	program *ir.Program
	info    *p4configv1.P4Info
	symbols *symbols
	// actions has the action that stands for all those of its name.
	actions map[string]*ir.Action
	// types has the type that each name in the type_info stands for.
	types     map[string]ir.Type
	described map[symbolKey]source.Pos
	errors    source.Diagnostics
}

func (g *generator) errorf(pos source.Pos, format string, args ...any) {
	if len(g.errors) < maxErrors {
		g.errors.Add(pos, format, args...)
	}
}

func (g *generator) collect(target architecture, headers []*ir.Record) {
	for _, instance := range g.program.Instances {
		target.collectInstance(instance)
	}
	for _, block := range g.program.Main.Blocks() {
		for _, instance := range ir.ScopeOf(block).Instances {
			target.collectInstance(instance)
		}
		switch block := block.(type) {
		case *ir.Parser:
			for _, set := range block.ValueSets {
				g.addSymbol(p4configv1.P4Ids_VALUE_SET, &set.Decl)
			}
		case *ir.Control:
			for _, action := range block.Actions {
				g.collectAction(action)
			}
			for _, table := range block.Tables {
				g.addSymbol(p4configv1.P4Ids_TABLE, &table.Decl)
			}
			for _, body := range ir.Bodies(block) {
				functionCalls(*body, target.collectCall)
			}
		}
	}
	for _, header := range headers {
		g.addSymbol(p4configv1.P4Ids_CONTROLLER_HEADER, publicDecl(&header.Decl))
	}
}

// describe goes through the program breadth first, as p4c does.
func (g *generator) describe(target architecture, headers []*ir.Record) {
	for _, instance := range g.program.Instances {
		target.describeInstance(instance)
	}
	blocks := g.program.Main.Blocks()
	for _, block := range blocks {
		switch block := block.(type) {
		case *ir.Parser:
			for _, set := range block.ValueSets {
				g.valueSet(set)
			}
		case *ir.Control:
			for _, action := range block.Actions {
				g.action(action)
				functionCalls(action.Body, target.describeCall)
			}
			functionCalls(block.Body, target.describeCall)
		}
	}
	for _, block := range blocks {
		for _, instance := range ir.ScopeOf(block).Instances {
			target.describeInstance(instance)
		}
		if control, ok := block.(*ir.Control); ok {
			for _, table := range control.Tables {
				if !isHidden(&table.Decl) {
					target.describeProperties(table, g.table(table))
				}
			}
		}
	}
	for _, header := range headers {
		g.controllerHeader(header)
	}
	g.packageInfo()
}

// functionCalls visits the calls of extern functions.
func functionCalls(body []ir.Stmt, visit func(*ir.Call)) {
	ir.Walk(body, func(s ir.Stmt) bool {
		if call, ok := s.(*ir.Call); ok && call.Object == nil {
			visit(call)
		}
		return true
	})
}

func isHidden(decl *ir.Decl) bool {
	return decl.ControlPlaneName == "" || decl.Annotations.Has("hidden")
}

func (g *generator) packageInfo() {
	main := &g.program.Main.Decl
	info := &p4configv1.PkgInfo{Arch: g.program.Architecture.Name, Doc: g.doc(main.Annotations)}
	g.info.PkgInfo = info
	info.Annotations, info.StructuredAnnotations = g.annotations(main.Annotations, "pkginfo", "platform_property")
	texts := map[string]*string{
		"name": &info.Name, "version": &info.Version, "arch": &info.Arch,
		"organization": &info.Organization, "contact": &info.Contact, "url": &info.Url,
	}
	for _, a := range main.Annotations {
		for _, v := range a.Values {
			if field := texts[v.Key]; a.Name == "pkginfo" && field != nil {
				*field = g.text(&a, v.Value)
			}
		}
	}
	if a := main.Annotations.Find("platform_property"); a != nil {
		properties := &p4configv1.PlatformProperties{}
		info.PlatformProperties = properties
		numbers := map[string]*int32{
			"multicast_group_table_size":                   &properties.MulticastGroupTableSize,
			"multicast_group_table_total_replicas":         &properties.MulticastGroupTableTotalReplicas,
			"multicast_group_table_max_replicas_per_entry": &properties.MulticastGroupTableMaxReplicasPerEntry,
		}
		for _, v := range a.Values {
			if field := numbers[v.Key]; field != nil {
				*field = g.count(a, v.Value)
			}
		}
	}
}

// The protobuf library varies the space after a field's name on purpose.
var (
	messageField = regexp.MustCompile(`(?m)^( *\w+): +\{`)
	scalarField  = regexp.MustCompile(`(?m)^( *\w+): +`)
)

// Text returns a P4Info in protobuf's text format. Equal messages give equal bytes.
func Text(info *p4configv1.P4Info) []byte {
	text := []byte(prototext.MarshalOptions{Multiline: true, Indent: "  "}.Format(info))
	text = scalarField.ReplaceAll(messageField.ReplaceAll(text, []byte("$1 {")), []byte("$1: "))
	return append([]byte("# proto-file: p4/config/v1/p4info.proto\n# proto-message: p4.config.v1.P4Info\n\n"), text...)
}
