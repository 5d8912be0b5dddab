package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
)

type checkOptions struct {
	programFlags
	p4info string
}

func newCheckCommand() *cobra.Command {
	var options checkOptions
	command := &cobra.Command{
		Use:   "check PROGRAM.p4",
		Short: "Check a P4 program, and write its P4Info",
		Long: `Check a P4_16 program. It needs no server and no p4c: core.p4 and v1model.p4 are
built in. The exit status is 1 if the program is not valid.`,
		Example: `  sublet check examples/two-tenants/router.p4
  sublet check router.p4 --p4info router.p4info.txtpb
  sublet check -Iinclude -DWITH_ACL -DTABLE_SIZE=4096 router.p4`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("check takes one program, but got %d; try: sublet check PROGRAM.p4", len(args))
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error { return options.run(command, args[0]) },
	}
	options.register(command)
	command.Flags().StringVar(&options.p4info, "p4info", "",
		"write the P4Info to `FILE`: JSON if it ends in .json, binary if in .bin, else text")
	return command
}

// checkHeap is where the collector stops letting the heap double. The compiler's
// limits bound what is live; this keeps garbage from taking the process past 200 MB.
const checkHeap = 150 << 20

func (o *checkOptions) run(command *cobra.Command, path string) error {
	debug.SetMemoryLimit(min(checkHeap, debug.SetMemoryLimit(-1)))
	bundle, err := o.gather(path)
	if err != nil {
		return err
	}
	program, err := p4.Check(bundle)
	if err != nil {
		return programError(err, bundle)
	}
	if o.p4info == "" {
		verdict := "valid"
		if program == nil {
			verdict = "valid, but it has no V1Switch to run"
		}
		fmt.Fprintf(command.OutOrStdout(), "%s: %s\n", path, verdict)
		return nil
	}

	if err := programIsSpared(o.p4info, slices.Collect(maps.Keys(bundle.Files))); err != nil {
		return err
	}
	info := &p4configv1.P4Info{}
	if program != nil {
		info = program.Info
	} else {
		fmt.Fprintf(command.ErrOrStderr(), "%s: warning: the program has no V1Switch, so its P4Info is empty\n", path)
	}
	content, err := checkEncode(info, o.p4info)
	if err != nil {
		return err
	}
	if err := os.WriteFile(o.p4info, content, 0o666); err != nil {
		return fmt.Errorf("cannot write the P4Info: %w", err)
	}
	return nil
}

// checkEncode gives the same bytes on every run, in the form that path's ending asks for.
func checkEncode(info *p4configv1.P4Info, path string) ([]byte, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".bin", ".binpb":
		return proto.MarshalOptions{Deterministic: true}.Marshal(info)
	case ".json":
		// protojson varies its spaces on purpose.
		compact, err := protojson.Marshal(info)
		if err != nil {
			return nil, err
		}
		var indented bytes.Buffer
		err = json.Indent(&indented, append(compact, '\n'), "", "  ")
		return indented.Bytes(), err
	default:
		return p4info.Text(info), nil
	}
}
