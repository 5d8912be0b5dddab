package cli

import (
	"strings"

	"github.com/spf13/cobra"
)

// bmv2Flag is a flag of simple_switch_grpc that is taken and does nothing.
type bmv2Flag struct {
	name string
	// bare says that it takes no value, and harmless that nobody would miss its effect.
	bare, harmless bool
}

func bmv2Flags() []bmv2Flag {
	return []bmv2Flag{
		{name: "thrift-port"}, {name: "nanolog"}, {name: "notifications-addr"}, {name: "debugger", bare: true}, {name: "debugger-addr"},
		{name: "pcap"}, {name: "dump-packet-data"}, {name: "log-file"}, {name: "disable-swap", bare: true},
		{name: "log-console", bare: true, harmless: true}, {name: "log-flush", bare: true, harmless: true},
		{name: "log-file-max-size", harmless: true}, {name: "log-file-max-files", harmless: true},
		{name: "max-port-count", harmless: true}, {name: "max-mc-groups", harmless: true},
		{name: "max-l1-entries", harmless: true}, {name: "max-l2-entries", harmless: true},
	}
}

func registerBMv2Flags(command *cobra.Command) {
	flags := command.Flags()
	for _, flag := range bmv2Flags() {
		if flag.bare {
			flags.Bool(flag.name, false, "")
		} else {
			flags.String(flag.name, "", "")
		}
		flags.Lookup(flag.name).Hidden = true
	}
	// BMv2 has the same names for its log levels.
	flags.VarP(flags.Lookup("log-level").Value, "bmv2-log-level", "L", "")
	flags.Lookup("bmv2-log-level").Hidden = true
}

// ignoredBMv2Flags returns the given flags that would have had an effect on BMv2.
func ignoredBMv2Flags(command *cobra.Command) (ignored []string) {
	for _, flag := range bmv2Flags() {
		if !flag.harmless && command.Flags().Changed(flag.name) {
			ignored = append(ignored, "--"+flag.name)
		}
	}
	return ignored
}

// plainBMv2Args drops the "--" that stands before simple_switch_grpc's own flags,
// and gives a value to a --pcap that has none.
func plainBMv2Args(args []string) (plain []string) {
	for i, arg := range args {
		switch {
		case arg == "--":
		case arg == "--pcap" && (i+1 == len(args) || strings.HasPrefix(args[i+1], "-") || strings.HasSuffix(args[i+1], ".json") || strings.HasSuffix(args[i+1], ".p4")):
			plain = append(plain, "--pcap=.")
		default:
			plain = append(plain, arg)
		}
	}
	return plain
}
