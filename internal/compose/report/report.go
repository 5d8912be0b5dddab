// Package report says what a composition shared, what it did not and why, and what
// it takes of a device, as JSON and as text. A report names every switch, so it is
// for the operator.
package report

import (
	"encoding/json"
	"fmt"

	"github.com/sublet-p4/sublet/internal/compose/blocks"
)

// Report describes one composition. Its blocks are an estimate.
type Report struct {
	// Before is the composition with no sharing but the explicit, and After the one
	// that was made. Both count the composer's own tables and states.
	Before blocks.Usage `json:"before"`
	After  blocks.Usage `json:"after"`
	// SavingPercent is the part of Before's blocks that After does without.
	SavingPercent float64 `json:"saving_percent"`
	// Estimate is always true: no compiler for a chip has placed these blocks.
	Estimate    bool              `json:"estimate"`
	TableChoice Choice            `json:"table_choice"`
	Switches    map[string]Switch `json:"switches"`
	Model       blocks.Model      `json:"block_model"`
	Shared      Shared            `json:"shared"`
	NotShared   NotShared         `json:"not_shared"`
}

// Choice says how the tables to share were chosen.
type Choice string

// The ways to choose.
const (
	Exact     Choice = "exact"
	Heuristic Choice = "heuristic"
)

// Switch is one switch's figures.
type Switch struct {
	// Usage is what its program takes by itself.
	blocks.Usage
	// BlocksAfter counts a shared table in proportion to what each member took alone.
	BlocksAfter float64 `json:"blocks_after"`
	Sharing     bool    `json:"sharing"`
}

// Shared lists what stands for several things of the switches'.
type Shared struct {
	States   []Group    `json:"states"`
	Headers  []Group    `json:"headers"`
	Actions  []Group    `json:"actions"`
	Tables   []Table    `json:"tables"`
	Explicit []Explicit `json:"explicit"`
}

// Member is something of one switch's, by the name that it has there.
type Member struct {
	Switch string `json:"switch"`
	Name   string `json:"name"`
}

// Group is something in the composed program, and what it stands for.
type Group struct {
	Name    string   `json:"name"`
	Members []Member `json:"members"`
}

// Table is a shared table, with the blocks of its members and its own.
type Table struct {
	Group
	BlocksBefore int `json:"blocks_before"`
	BlocksAfter  int `json:"blocks_after"`
}

// Explicit is a table or a register that programs share by annotation.
type Explicit struct {
	Name string `json:"name"`
	// Kind is "table" or "register".
	Kind    string   `json:"kind"`
	Owner   string   `json:"owner"`
	Members []Sharer `json:"members"`
}

// Sharer is a switch's part in an explicit share.
type Sharer struct {
	Member
	ReadOnly bool `json:"read_only"`
}

// NotShared lists what stays one switch's own. It leaves out the switches whose
// sharing is off.
type NotShared struct {
	States  []Apart `json:"states"`
	Headers []Apart `json:"headers"`
	Tables  []Apart `json:"tables"`
}

// Apart is something that is not shared. Its Reason can follow "because".
type Apart struct {
	Member
	Reason string `json:"reason"`
}

// Encode returns the report as indented JSON.
func (r Report) Encode() ([]byte, error) {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("encode report: %w", err)
	}
	return append(text, '\n'), nil
}
