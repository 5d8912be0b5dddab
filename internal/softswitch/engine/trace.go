package engine

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
)

// StepKind is what happened at a Step.
type StepKind uint8

// The kinds of Step.
const (
	// StepArrive starts a parse of a packet from Port. Name is "packet",
	// "resubmit", "recirculate" or "clone".
	StepArrive StepKind = iota
	// StepState enters a parser state.
	StepState
	// StepParserError ends parsing with the error Name.
	StepParserError
	// StepIngress starts ingress.
	StepIngress
	// StepEgress starts egress for Port.
	StepEgress
	// StepTable applies a table, and runs Action with Data unless Action is empty.
	StepTable
	// StepAction calls Action with Data from a control's body.
	StepAction
	// StepExtern calls an extern function, or a method as "object.method".
	StepExtern
	// StepOutput sends Length bytes to Port.
	StepOutput
	// StepDrop drops a packet for Reason.
	StepDrop
)

// Step is a point on a packet's path. Its Kind says which fields are set. Names
// are the control plane's, or the source's for what the control plane cannot see.
type Step struct {
	Kind   StepKind
	Name   string
	Pos    source.Pos
	Hit    bool
	Action string
	Data   [][]byte
	Port   uint32
	Length int
	Reason DropReason
}

// String describes the step in a line, without its position.
func (s Step) String() string {
	switch s.Kind {
	case StepArrive:
		return fmt.Sprintf("%s from port %d", s.Name, s.Port)
	case StepState:
		return "state " + s.Name
	case StepParserError:
		return "parser error " + s.Name
	case StepIngress:
		return "ingress"
	case StepEgress:
		return fmt.Sprintf("egress for port %d", s.Port)
	case StepTable:
		outcome := "miss"
		if s.Hit {
			outcome = "hit"
		}
		return fmt.Sprintf("table %s: %s, %s", s.Name, outcome, s.call())
	case StepAction:
		return "action " + s.call()
	case StepExtern:
		return "extern " + s.Name
	case StepOutput:
		return fmt.Sprintf("%d bytes to port %d", s.Length, s.Port)
	default:
		return "drop: " + s.Reason.String()
	}
}

func (s Step) call() string {
	if s.Action == "" {
		return "no action"
	}
	args := make([]string, len(s.Data))
	for i, arg := range s.Data {
		args[i] = fmt.Sprintf("0x%x", arg)
	}
	return s.Action + "(" + strings.Join(args, ", ") + ")"
}

// maxSteps bounds a trace. Beyond it, only outputs and drops are recorded.
const maxSteps = 1 << 16

func (w *worker) trace(step Step) {
	if len(*w.path) < maxSteps || step.Kind == StepOutput || step.Kind == StepDrop {
		*w.path = append(*w.path, step)
	}
}

func nameOf(d *ir.Decl) string { return cmp.Or(d.ControlPlaneName, d.Name) }

func (w *worker) traceEvent(event machine.Event) {
	step := Step{Hit: event.Hit, Data: event.Data}
	if event.Action != nil {
		step.Kind, step.Action, step.Pos = StepAction, nameOf(&event.Action.Decl), event.Action.Pos
	}
	switch {
	case event.State != nil:
		step.Kind, step.Name, step.Pos = StepState, nameOf(&event.State.Decl), event.State.Pos
	case event.Table != nil:
		step.Kind, step.Name, step.Pos = StepTable, nameOf(&event.Table.Decl), event.Table.Pos
	case event.Call != nil:
		step.Kind, step.Name, step.Pos = StepExtern, event.Call.Name, event.Call.Pos
		if object, ok := event.Call.Object.(*ir.InstanceRef); ok {
			step.Name = nameOf(&object.Instance.Decl) + "." + step.Name
		}
	}
	w.trace(step)
}
