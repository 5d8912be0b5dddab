package v1switch

import (
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// stage is a set of a V1Switch's blocks, in their order.
type stage uint8

const (
	inParser stage = 1 << iota
	inVerifyChecksum
	inIngress
	inEgress
	inComputeChecksum
	inDeparser

	// inCode are the blocks in which the frame can choose one switch's code.
	inCode = inParser | inIngress | inEgress
)

func (s stage) String() string {
	var names []string
	for i, name := range []string{"the parser", "checksum verification", "ingress", "egress", "checksum computation", "the deparser"} {
		if s&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " or ")
}

// The functions that a pass looks for.
const (
	markToDrop    = "mark_to_drop"
	clone         = "clone"
	cloneWithList = "clone_preserving_field_list"
	resubmit      = "resubmit_preserving_field_list"
	recirculate   = "recirculate_preserving_field_list"
	truncate      = "truncate"
	assert        = "assert"
	assume        = "assume"
	digest        = "digest"
	logMessage    = "log_msg"
)

// functions are all that a switch may call, and where. Each either touches only
// its arguments, or is rewritten by a pass. A function that v1model.Open comes to
// accept stays refused here until it is known to be one or the other.
var functions = map[string]stage{
	"hash": inCode, "random": inCode, logMessage: inCode,
	digest: inCode, markToDrop: inCode, truncate: inCode, assert: inCode, assume: inCode,
	clone: inIngress | inEgress, cloneWithList: inIngress | inEgress, resubmit: inIngress, recirculate: inEgress,
	"verify_checksum": inVerifyChecksum, "verify_checksum_with_payload": inVerifyChecksum,
	"update_checksum": inComputeChecksum, "update_checksum_with_payload": inComputeChecksum,
}

// object is the form of an extern object in the frame's version of v1model.p4.
type object struct {
	typeArgs int
	// index has, for each method that takes an index, that argument's place.
	index map[string]int
}

// objects are all that a switch may declare.
var objects = map[string]object{
	"counter":         {typeArgs: 1, index: map[string]int{"count": 0}},
	"meter":           {typeArgs: 1, index: map[string]int{"execute_meter": 0}},
	"register":        {typeArgs: 2, index: map[string]int{"read": 1, "write": 0}},
	"direct_counter":  {},
	"direct_meter":    {typeArgs: 1},
	"action_profile":  {},
	"action_selector": {},
}

// properties are the table properties that v1model gives a meaning.
var properties = []string{"implementation", "counters", "meters", "support_timeout"}

func eachCall(block ir.Block, visit func(*ir.Call)) {
	ir.WalkBlock(block, func(s ir.Stmt) bool {
		if call, ok := s.(*ir.Call); ok {
			visit(call)
		}
		return true
	})
}
