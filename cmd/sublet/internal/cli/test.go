package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/stf"
)

type testOptions struct {
	programFlags
	namedPortsOnly bool
}

func newTestCommand() *cobra.Command {
	var options testOptions
	command := &cobra.Command{
		Use:   "test PROGRAM.p4 CASES.stf...",
		Short: "Run packet tests in STF on a P4 program",
		Long: `Test runs files in STF, the format of p4c's packet tests and of p4testgen, each
on a fresh software switch. It needs no server, no root and no p4c. A failure
shows the bytes that differ and the packet's path through the program, and the
exit status is then 1.

  add routes hdr.ipv4.destination:10.0.0.0/8 route(port:2, next_hop:0x020000000002)
  packet 1 020000000001 020000000009 0800 45...
  expect 2 020000000002 ************ 0800`,
		Example: `  sublet test examples/two-tenants/router.p4 examples/two-tenants/router.stf
  sublet test -Iinclude -DWITH_ACL router.p4 tests/*.stf`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 || strings.EqualFold(filepath.Ext(args[0]), ".stf") {
				return errors.New("test takes a program and then its cases; try: sublet test PROGRAM.p4 CASES.stf")
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error { return options.run(command, args[0], args[1:]) },
	}
	options.register(command)
	command.Flags().BoolVar(&options.namedPortsOnly, "named-ports-only", false, "as p4c does, let pass a packet that leaves a port which the file never names")
	return command
}

func (o *testOptions) run(command *cobra.Command, path string, files []string) error {
	bundle, err := o.gather(path)
	if err != nil {
		return err
	}
	program, err := p4.Compile(bundle)
	if err != nil {
		return programError(err, bundle)
	}
	options, failed := stf.Options{Program: bundle, NamedPortsOnly: o.namedPortsOnly}, 0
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
