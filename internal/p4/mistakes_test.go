package p4_test

import (
	"strings"
	"testing"
)

func TestACommonMistakeGetsOneMessageThatSaysWhatToDo(t *testing.T) {
	for program, want := range map[string]string{
		inSwitch("", "if (s.priority = 0) {}"):                     `to compare, write "=="`,
		inSwitch("", "s.priority++;"):                              `write "+= 1"`,
		inSwitch("", "s.priority = s.priority--;"):                 `or "-= 1"`,
		inSwitch("", "s.instance_type = 10.0.0.1;"):                "as in 0x0a000001",
		inSwitch("", "exit;\ntable t { actions = {} }"):            `declare it before "apply"`,
		inSwitch("header e {}", "e x; if (x.isValid) {}"):          "write isValid()",
		inSwitch("", "if (true) {"):                                `is a "}" missing above?`,
		"#include <core.p4>\ncontrol C(in standard_metadata_t s);": "add #include <v1model.p4>",
	} {
		if got := report(map[string]string{"main.p4": program}); !strings.Contains(got, want) || strings.Count(got, "main.p4:") != 1 {
			t.Errorf("got\n%s\nwant one error with %q", got, want)
		}
	}
}
