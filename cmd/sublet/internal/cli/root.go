// Package cli is the command line.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/telemetry"
)

// Main runs a command and returns the process's exit code.
func Main(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)

	root := newRootCommand()
	root.SetArgs(args)
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if answer, ok := status.FromError(err); ok {
		err = errors.New(answer.Message())
	}
	fmt.Fprintln(os.Stderr, err)
	if !command.SilenceUsage {
		fmt.Fprintf(os.Stderr, "Run %q for usage.\n", command.CommandPath()+" --help")
	}
	return 1
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "sublet",
		Short: "A hypervisor for P4 switches",
		Long: `Sublet composes many tenants' P4 programs onto one switch, and gives each
tenant's controller a P4Runtime switch of its own.`,
		Example:       "  sublet demo\n  sublet up -f examples/two-tenants/sublet.yaml",
		SilenceErrors: true,
		SilenceUsage:  true,
		// What fails from here on is no fault of the command's words.
		PersistentPreRun: func(command *cobra.Command, _ []string) { command.SilenceUsage = true },
	}
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Run:", []*cobra.Command{newDemoCommand(), newUpCommand(), newServeCommand(), newSwitchCommand(), newAuthorityCommand()}},
		{"Operate:", []*cobra.Command{newApplyCommand(), newGetCommand(), newDeleteCommand(), newCredentialsCommand()}},
		{"Work on programs, with no server:", []*cobra.Command{newCheckCommand(), newTestCommand(), newComposeCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	return root
}

// logFlags are the flags of a command that logs.
type logFlags struct {
	level string
	json  bool
}

func (f *logFlags) add(command *cobra.Command, level string) {
	command.Flags().StringVar(&f.level, "log-level", level, "trace, debug, info, warn, error or off")
	command.Flags().BoolVar(&f.json, "log-json", false, "log in JSON")
}

func (f *logFlags) logger(command *cobra.Command) (hclog.Logger, error) {
	return telemetry.NewLogger(command.ErrOrStderr(), f.level, f.json)
}

// require marks flags that a command cannot do without.
func require(command *cobra.Command, flags ...string) {
	for _, flag := range flags {
		cobra.CheckErr(command.MarkFlagRequired(flag))
	}
}
