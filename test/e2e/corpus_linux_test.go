package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
	"github.com/sublet-p4/sublet/test/cluster"
)

// firstCorpusPort is the physical port of the first corpus program's port 0.
const firstCorpusPort = 16

// corpusPair returns two programs whose cases have entries, keep no state in the
// data plane, and send frames that Ethernet can carry.
func corpusPair(t *testing.T) []corpus.Program {
	programs := slices.DeleteFunc(corpus.Programs(t, "v1model"), func(p corpus.Program) bool {
		return p.Name != "v1model/basic_routing-bmv2" && p.Name != "v1model/issue1352-bmv2"
	})
	equal(t, "the number of programs", len(programs), 2)
	return programs
}

func corpusSwitch(index int, program corpus.Program, more string) string {
	var ports []string
	for virtual := range corpus.Ports {
		ports = append(ports, fmt.Sprintf("%d: %d", virtual, firstCorpusPort+index*corpus.Ports+virtual))
	}
	return fmt.Sprintf("{name: s, tenant: t%d, device: lab, program: %q, ports: {%s}, %s}", index, program.Path(".p4"), strings.Join(ports, ", "), more)
}

// runCases runs a program's cases, each with only its own entries. The exchange
// works on physical ports.
func runCases(t *testing.T, c *cluster.Controller, index int, program corpus.Program, exchange func(send corpus.Packet, expected int) []corpus.Packet) {
	t.Helper()
	offset, cases := uint32(firstCorpusPort+index*corpus.Ports), program.Cases(t)
	for i, test := range cases {
		var inserts, deletes []*p4v1.Update
		for _, entity := range test.Entities {
			inserts, deletes = append(inserts, client.Insert(entity)), slices.Insert(deletes, 0, client.Delete(entity))
		}
		cluster.Check(t, c.Write(cluster.Context(t), inserts...))
		got := exchange(corpus.Packet{Port: test.Send.Port + offset, Data: test.Send.Data}, len(test.Expect))
		for i := range got {
			got[i].Port -= offset
		}
		if err := test.Verify(got); err != nil {
			t.Errorf("%s, case %d: %v", program.Name, i, err)
		}
		cluster.Check(t, c.Write(cluster.Context(t), deletes...))
	}
	t.Logf("%s: %d cases", program.Name, len(cases))
}
