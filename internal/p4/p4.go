// Package p4 is the front door of the compiler. It takes a program's files
// through the phases, each of which is a package of its own:
//
//	preprocess  files to tokens
//	syntax      tokens to a tree
//	types       checks the tree, and records what its names and expressions mean
//	lower       the checked tree to the form in package ir
//	v1model     checks that the switch can run that form
//	p4info      describes it to the control plane
package p4

import (
	"errors"
	"fmt"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/lower"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// Program is a compiled program.
type Program struct {
	IR   *ir.Program
	Info *p4configv1.P4Info
}

// Compile returns a program that a switch can run. The error is a
// source.Diagnostics.
func Compile(bundle source.Bundle) (*Program, error) {
	program, err := compile(bundle)
	if errors.Is(err, lower.ErrNoSwitch) {
		return nil, source.Diagnostics{source.Errorf(source.Pos{File: bundle.Main},
			`%v; include <v1model.p4> and declare "V1Switch(...) main;"`, err)}
	}
	return program, err
}

// Check is like Compile, but returns nil and no error for a valid program
// whose main is absent or is no V1Switch.
func Check(bundle source.Bundle) (*Program, error) {
	program, err := compile(bundle)
	if errors.Is(err, lower.ErrNoSwitch) {
		return nil, nil
	}
	return program, err
}

func compile(bundle source.Bundle) (program *Program, err error) {
	defer func() {
		// One tenant's program must not end a server that compiles for many.
		if cause := recover(); cause != nil {
			err = source.Diagnostics{source.Errorf(source.Pos{File: bundle.Main}, "internal error in the compiler: %v", cause)}
		}
	}()
	tokens, err := preprocess.Run(bundle)
	if err != nil {
		return nil, err
	}
	file, err := syntax.Parse(tokens)
	if err != nil {
		return nil, err
	}
	if err := replacePastedArchitecture(file); err != nil {
		return nil, err
	}
	checked, err := types.Check(file)
	if err != nil {
		return nil, err
	}
	if main := checked.Main; main != nil {
		if pkg := main.Type.(*types.Block).Object; !arch.IsBuiltin(pkg.Decl.Position()) {
			return nil, fmt.Errorf("%w: main is a %s that the program declares itself", lower.ErrNoSwitch, pkg.Name)
		}
	}
	lowered, err := lower.Program(file, checked)
	if err != nil {
		return nil, err
	}
	if _, err := v1model.Open(lowered); err != nil {
		return nil, err
	}
	info, err := p4info.Generate(lowered)
	if err != nil {
		return nil, err
	}
	return &Program{IR: lowered, Info: info}, nil
}

// Gather returns the bundle of main and all that it includes. The read function
// gets cleaned, slash-separated names, and reports a missing file with
// fs.ErrNotExist, as os.ReadFile does.
//
// With an error, which is a source.Diagnostics, the bundle holds the files read
// so far, for source.Render.
func Gather(main string, includeDirs, defines []string, read func(name string) ([]byte, error)) (source.Bundle, error) {
	return preprocess.Gather(main, includeDirs, defines, read)
}
