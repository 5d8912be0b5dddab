package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/stf"
)

type testOptions struct {
	programFlags
	namedPortsOnly bool
	with           []string
}

func newTestCommand() *cobra.Command {
	var options testOptions
	command := &cobra.Command{
		Use:   "test PROGRAM.p4 CASES.stf... [--with OTHER.p4]...",
		Short: "Run packet tests in STF on a P4 program",
		Long: `Test runs files in STF, the format of p4c's packet tests and of p4testgen, each
on a fresh software switch. It needs no server, no root and no p4c. A failure
shows the bytes that differ and the packet's path through the program, and the
exit status is then 1. With --with, the program runs composed beside the others,
on other physical ports, and a packet on a neighbour's port is a failure too.

  add routes hdr.ipv4.destination:10.0.0.0/8 route(port:2, next_hop:0x020000000002)
  packet 1 020000000001 020000000009 0800 45...
  expect 2 020000000002 ************ 0800`,
		Example: `  sublet test examples/two-tenants/router.p4 examples/two-tenants/router.stf
  sublet test -Iinclude -DWITH_ACL router.p4 tests/*.stf
  sublet test router.p4 router.stf --with bridge.p4 --with router.p4`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 || strings.EqualFold(filepath.Ext(args[0]), ".stf") {
				return errors.New("test takes a program and then its cases; try: sublet test PROGRAM.p4 CASES.stf")
			}
			if i := slices.IndexFunc(args[1:], func(arg string) bool { return strings.EqualFold(filepath.Ext(arg), ".p4") }); i >= 0 {
				return fmt.Errorf("%s is a program, not cases; to run beside it, write --with %[1]s", args[1+i])
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error { return options.run(command, args[0], args[1:]) },
	}
	options.register(command)
	command.Flags().BoolVar(&options.namedPortsOnly, "named-ports-only", false, "as p4c does, let pass a packet that leaves a port which the file never names")
	command.Flags().StringArrayVar(&options.with, "with", nil, "run composed beside the program `OTHER.p4`; may be repeated")
	return command
}

func (o *testOptions) run(command *cobra.Command, path string, files []string) error {
	program, bundle, err := o.compile(path)
	if err != nil {
		return err
	}
	options, failed := stf.Options{Program: bundle, NamedPortsOnly: o.namedPortsOnly}, 0
	for _, other := range o.with {
		var neighbour stf.Neighbour
		if neighbour.Program, neighbour.Files, err = o.compile(other); err != nil {
			return err
		}
		options.With = append(options.With, neighbour)
	}
	for _, file := range files {
		if err := testFile(command, options, program, file); len(files) == 1 {
			return err
		} else if err != nil {
			fmt.Fprintln(command.ErrOrStderr(), err)
			failed++
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d files failed", failed, len(files))
	}
	return nil
}

func (o *testOptions) compile(path string) (*p4.Program, source.Bundle, error) {
	bundle, err := o.gather(path)
	if err != nil {
		return nil, bundle, err
	}
	program, err := p4.Compile(bundle)
	if err != nil {
		return nil, bundle, programError(err, bundle)
	}
	return program, bundle, nil
}

func testFile(command *cobra.Command, options stf.Options, program *p4.Program, file string) error {
	content, err := os.ReadFile(file)
	if err != nil {
		return fmt.Errorf("cannot read the cases: %w", err)
	}
	summary, err := options.Test(program, file, content)
	if len(summary.Warnings) > 0 {
		fmt.Fprintln(command.ErrOrStderr(), source.Render(summary.Warnings, source.Bundle{}))
	}
	if len(summary.Readings) > 0 {
		fmt.Fprintln(command.OutOrStdout(), summary.Readings.Error())
	}
	if err == nil {
		fmt.Fprintf(command.OutOrStdout(), "PASS %s: %s\n", file, summary)
	}
	return err
}
