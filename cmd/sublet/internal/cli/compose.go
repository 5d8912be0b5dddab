package cli

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/internal/compose"
)

type composeOptions struct {
	programFlags
	manifest  string
	device    string
	output    string
	cpuPort   uint32
	noSharing bool
}

// composePlan is what the command line asks to compose.
type composePlan struct {
	devices []composeDevice
	// inputs are the files that were read, which no output may replace.
	inputs []string
	// explain puts the refusal of a switch into the terms of the user's files.
	explain func(*compose.SwitchError) error
}

type composeDevice struct {
	compose.Device
	// folder is where its files go within the output folder.
	folder string
	// summary is its report in short, once it is composed.
	summary string
}

func newComposeCommand() *cobra.Command {
	var options composeOptions
	command := &cobra.Command{
		Use:   "compose (-f MANIFEST | A.p4 B.p4 ...) -o DIR",
		Short: "Compose switches into one P4 program, with no server",
		Long: `Compose switches into the one P4 program that their device would run, and write:

  composed.p4             plain P4_16, for any v1model compiler
  composed.p4info.txtpb   its P4Info
  mapping.json            where each switch's ports, tables and IDs lie in it
  report.txt, .json       what was shared, what was not and why, and the memory saved
  parser-*.dot            its parser before and after sharing, for Graphviz
  controls-*.dot          likewise the order of its tables
  SWITCH.p4info.txtpb     the P4Info that each switch's controller sees

If a manifest has switches on several devices, each device gets a folder in DIR.
With plain programs, each is a switch with the virtual ports 0 to 7: the first on
the physical ports 0 to 7, the second on 8 to 15, and so on.

After an error, nothing is written.`,
		Example: `  sublet compose -f examples/two-tenants/sublet.yaml -o composed
  sublet compose -f fleet.yaml --device edge -o composed
  sublet compose -Iinclude -DWITH_ACL router.p4 router.p4 firewall.p4 -o composed`,
		Args: cobra.ArbitraryArgs,
		RunE: options.run,
	}
	options.register(command)
	flags := command.Flags()
	flags.StringVarP(&options.manifest, "file", "f", "", "compose the switches of this `MANIFEST`")
	flags.StringVar(&options.device, "device", "", "compose only the manifest's device of this `NAME`")
	flags.StringVarP(&options.output, "output", "o", "", "write to the folder `DIR`, which is made if need be")
	flags.Uint32Var(&options.cpuPort, "cpu-port", 0, "the `PORT` that plain programs use for packet-in and packet-out")
	flags.BoolVar(&options.noSharing, "no-sharing", false, "share nothing but what programs ask for with @VirtShared")
	return command
}

func (o *composeOptions) run(command *cobra.Command, programs []string) error {
	plan, err := o.plan(command, programs)
	if err != nil {
		return err
	}
	files := composeFiles{}
	for i, device := range plan.devices {
		for j := range device.Switches {
			device.Switches[j].NoSharing = device.Switches[j].NoSharing || o.noSharing
		}
		result, err := compose.Compose(device.Device)
		if refusal, ok := errors.AsType[*compose.SwitchError](err); ok {
			return plan.explain(refusal)
		} else if err != nil {
			return err
		}
		if err := files.addDevice(filepath.Join(o.output, device.folder), device.Device, result); err != nil {
			return err
		}
		plan.devices[i].summary = result.Report.Summary()
	}
	for path := range files {
		if err := programIsSpared(path, plan.inputs); err != nil {
			return err
		}
	}
	if err := files.write(); err != nil {
		return fmt.Errorf("cannot write to %s: %w", o.output, err)
	}
	return plan.print(command.OutOrStdout(), o.output)
}

func (o *composeOptions) plan(command *cobra.Command, programs []string) (*composePlan, error) {
	hasCPUPort := command.Flags().Changed("cpu-port")
	switch {
	case o.manifest == "" && len(programs) == 0:
		return nil, errors.New("nothing to compose; give -f MANIFEST, or one or more programs")
	case o.manifest != "" && len(programs) > 0:
		return nil, fmt.Errorf("give either -f MANIFEST or programs, but not both; %q is extra", programs[0])
	case o.output == "":
		return nil, errors.New("give the folder to write to, with -o DIR")
	case o.manifest != "" && (hasCPUPort || len(o.includeDirs)+len(o.defines) > 0):
		return nil, errors.New("-I, -D and --cpu-port are for plain programs; in a manifest, give a switch include_dirs, defines or cpu_port")
	case o.manifest != "":
		return o.planManifest(command.ErrOrStderr())
	case o.device != "":
		return nil, errors.New("--device names a device of a manifest; give -f MANIFEST")
	case hasCPUPort:
		return o.planPrograms(programs, &o.cpuPort)
	default:
		return o.planPrograms(programs, nil)
	}
}

// print shows where each switch's ports lie, and what sharing saved.
func (p *composePlan) print(out io.Writer, output string) error {
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	for i, device := range p.devices {
		if i > 0 {
			fmt.Fprintln(table)
		}
		fmt.Fprintln(table, "SWITCH\tPORTS (VIRTUAL:PHYSICAL)\tP4INFO")
		for _, s := range device.Switches {
			fmt.Fprintf(table, "%s\t%s\t%s\n", s.Name, composePortRuns(s.Ports), composeInfoFile(s.Name))
		}
		fmt.Fprint(table, device.summary)
		fmt.Fprintf(table, "wrote %s\n", filepath.Join(output, device.folder, composedName+".p4"))
	}
	return table.Flush()
}

// composePortRuns returns such as "0-7:8-15 20:3".
func composePortRuns(ports map[uint32]uint32) string {
	if len(ports) == 0 {
		return "none"
	}
	var runs []string
	for virtual := slices.Sorted(maps.Keys(ports)); len(virtual) > 0; {
		first, length := virtual[0], uint32(1)
		for int(length) < len(virtual) && virtual[length] == first+length && ports[first+length] == ports[first]+length {
			length++
		}
		if length == 1 {
			runs = append(runs, fmt.Sprintf("%d:%d", first, ports[first]))
		} else {
			runs = append(runs, fmt.Sprintf("%d-%d:%d-%d", first, first+length-1, ports[first], ports[first]+length-1))
		}
		virtual = virtual[length:]
	}
	return strings.Join(runs, " ")
}
