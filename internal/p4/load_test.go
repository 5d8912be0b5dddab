package p4_test

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/printer"
)

const leastJSON = `{
	"header_types": [{"name": "std", "fields": [["egress_spec", 9]]}],
	"headers": [{"name": "standard_metadata", "id": 0, "header_type": "std", "metadata": true}],
	"register_arrays": [{"name": "cells", "size": 4, "bitwidth": 8}],
	"parsers": [{"init_state": "start", "parse_states": [{"name": "start"}]}],
	"pipelines": [{"name": "ingress"}, {"name": "egress"}], "deparsers": [{}]
}`

func TestLoadTakesEachFormOfADeviceConfig(t *testing.T) {
	lifted, err := p4.Lift("least.json", []byte(leastJSON), nil)
	if err != nil {
		t.Fatal(err)
	}
	wrap := func(text string) []byte {
		return protowire.AppendString(protowire.AppendTag(nil, 3, protowire.BytesType), text)
	}
	reassign := protowire.AppendVarint(protowire.AppendTag(nil, 1, protowire.VarintType), 1)
	for form, config := range map[string][]byte{
		"source":               printer.Print(lifted.IR),
		"JSON":                 []byte(leastJSON),
		"JSON from Windows":    []byte("\uFEFF\r\n" + strings.ReplaceAll(leastJSON, "\n", "\r\n")),
		"wrapped JSON":         wrap(leastJSON),
		"wrapped after a flag": slices.Concat(reassign, wrap(leastJSON)),
	} {
		program, err := p4.Load(config, lifted.Info)
		if err != nil || len(program.Info.GetRegisters()) != 1 {
			t.Errorf("%s: got %v, %v", form, program, err)
		}
	}
	if _, err := p4.Load([]byte(" \n"), nil); err == nil || !strings.Contains(err.Error(), "is empty") {
		t.Errorf("an empty config: got %v", err)
	}
}
