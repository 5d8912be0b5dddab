package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/softswitch"
)

// switchProgram is the program that a switch starts with, if it has a path.
type switchProgram struct {
	programFlags
	path, p4info string
	none         bool
}

func (s *switchProgram) register(command *cobra.Command) {
	s.programFlags.register(command)
	command.Flags().StringVar(&s.p4info, "p4info", "", "the program's P4Info, whose IDs then rule: a `FILE` of text, JSON or, if it ends in .bin, binary")
	command.Flags().BoolVar(&s.none, "no-p4", false, "start with no program, as is the default; one that is named is ignored")
}

func (s *switchProgram) check(args []string) error {
	switch {
	case len(args) > 1:
		return fmt.Errorf("a switch runs one program, but got %q", args)
	case len(args) == 1 && !s.none:
		s.path = args[0]
	case s.p4info != "":
		return errors.New("--p4info describes a program; name that too, and leave out --no-p4")
	}
	return nil
}

func (s *switchProgram) install(device *softswitch.Switch) error {
	if s.path == "" {
		return nil
	}
	config := &p4v1.ForwardingPipelineConfig{}
	var err error
	if config.P4DeviceConfig, err = os.ReadFile(s.path); err != nil {
		return fmt.Errorf("cannot read the program: %w", err)
	}
	if s.p4info != "" {
		if config.P4Info, err = readP4Info(s.p4info); err != nil {
			return err
		}
	}
	program, err := s.compile(config)
	if err != nil {
		return err
	}
	if config.P4Info == nil {
		config.P4Info = program.Info
	}
	return device.Install(config, program)
}

// compile leaves in config a program that a controller can read and push again.
func (s *switchProgram) compile(config *p4v1.ForwardingPipelineConfig) (*p4.Program, error) {
	if p4.IsJSON(config.GetP4DeviceConfig()) {
		return p4.Lift(s.path, config.GetP4DeviceConfig(), config.GetP4Info())
	}
	bundle, err := s.gather(s.path)
	if err != nil {
		return nil, err
	}
	program, err := p4.Compile(bundle)
	if err != nil {
		return nil, programError(err, bundle)
	}
	if len(bundle.Files) > 1 || len(s.defines) > 0 {
		config.P4DeviceConfig = printer.Print(program.IR)
	}
	return program, nil
}

// readP4Info skips unknown fields, since p4c's P4Runtime may be newer than this one.
func readP4Info(path string) (*p4configv1.P4Info, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the P4Info: %w", err)
	}
	info := &p4configv1.P4Info{}
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case extension == ".bin" || extension == ".binpb" || extension == ".pb":
		err = proto.Unmarshal(content, info)
	case p4.IsJSON(content):
		err = protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal([]byte(source.Decode(content)), info)
	default:
		err = prototext.UnmarshalOptions{DiscardUnknown: true}.Unmarshal([]byte(source.Decode(content)), info)
	}
	if err == nil && proto.Size(info) == 0 {
		err = errors.New("it declares nothing")
	}
	if err != nil {
		return nil, fmt.Errorf("%s is no P4Info: %w", path, err)
	}
	return info, nil
}
