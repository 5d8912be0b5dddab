package v1switch

import (
	"fmt"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
)

// NameDigests gives the data of each digest a struct type whose control-plane
// name is the digest's, and returns these types. A digest of any other type is
// named by its place in the program, which would depend on the neighbours.
func (g *Guest) NameDigests() []*ir.Record {
	var records []*ir.Record
	names, byName := p4info.DigestNames(g.Program), map[string]*ir.Record{}
	eachCall(g.Program.Main, func(call *ir.Call) {
		name, ok := names[call]
		if !ok {
			return
		}
		data := &call.Args[1].Value
		parts := ir.Parts(*data)
		if _, tuple := (*data).Type().(*ir.Tuple); !tuple && !ir.IsRecord((*data).Type(), ir.Struct) {
			parts = []ir.Expr{*data}
		}
		record := byName[name]
		if record == nil {
			record = digestType(name, call, parts)
			records, byName[name] = append(records, record), record
		}
		if (*data).Type() != ir.Type(record) {
			*data = &ir.Composite{Of: record, Parts: parts}
		}
		call.TypeArgs, call.Alias = []ir.Type{record}, ""
	})
	return records
}

func digestType(name string, call *ir.Call, parts []ir.Expr) *ir.Record {
	// A struct that is named through a typedef may be another digest's as well.
	if record, ok := call.Args[1].Value.Type().(*ir.Record); ok && record.Kind == ir.Struct && !record.Builtin && call.Alias == "" {
		record.ControlPlaneName = name
		return record
	}
	record := &ir.Record{Decl: ir.Decl{Name: "digest_t", ControlPlaneName: name}}
	for i, part := range parts {
		addField(record, fmt.Sprintf("field_%d", i), part.Type())
	}
	return record
}
