package conformance

import (
	"strings"
	"testing"
)

func TestThePlanHasEachProgramInEachCompanyWithSharingOnAndOff(t *testing.T) {
	programs := strings.Split("abcdefghijklmnopqrs", "")
	type meeting struct {
		program string
		company Company
		sharing bool
	}
	met, sizes := map[meeting]bool{}, map[Company]int{Pair: 2, Twins: 2, Eight: 8}
	for _, c := range Plan(programs) {
		if len(c.Programs) != sizes[c.Company] || c.Company == Twins && c.Programs[0] != c.Programs[1] {
			t.Errorf("%s has %v", c.Name(), c.Programs)
		}
		for _, program := range c.Programs {
			met[meeting{program, c.Company, c.Sharing}] = true
		}
	}
	if want := len(programs) * len(sizes) * 2; len(met) != want {
		t.Errorf("the plan has %d of %d meetings", len(met), want)
	}
}
