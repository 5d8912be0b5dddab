package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// programFlags are the flags of a command that reads programs, as p4c has them.
type programFlags struct {
	includeDirs []string
	defines     []string
}

func (f *programFlags) register(command *cobra.Command) {
	command.Flags().StringArrayVarP(&f.includeDirs, "include-dir", "I", nil, "look for included files in `DIR`; may be repeated")
	command.Flags().StringArrayVarP(&f.defines, "define", "D", nil, "define a macro, as `NAME[=VALUE]`; may be repeated")
}

// gather reads a program and all that it includes.
func (f *programFlags) gather(path string) (source.Bundle, error) {
	bundle, err := p4.Gather(filepath.ToSlash(path), f.includeDirs, f.defines, os.ReadFile)
	if err != nil {
		return bundle, programError(err, bundle)
	}
	return bundle, nil
}

// programError returns a compiler's error with its source lines.
func programError(err error, bundle source.Bundle) error {
	return errors.New(source.Render(err, bundle))
}

// programIsSpared refuses an output that would replace one of the inputs.
func programIsSpared(output string, inputs []string) error {
	if existing, err := os.Stat(output); err == nil {
		for _, input := range inputs {
			if info, err := os.Stat(input); err == nil && os.SameFile(existing, info) {
				return fmt.Errorf("%s is an input, and would be overwritten; write somewhere else", output)
			}
		}
	}
	return nil
}
