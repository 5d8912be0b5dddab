package v1switch

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// bytesPerToken is about what printed P4 takes, indentation included.
const bytesPerToken = 4

// Share estimates what part a composed program takes of the limit that it comes
// closest to: on memory, on the state of a packet, or on source.
func Share(program *ir.Program, sourceBytes int) float64 {
	share := float64(sourceBytes) / (bytesPerToken * preprocess.MaxTokens)
	s, err := v1model.Open(program)
	if err != nil {
		return share
	}
	bits := ir.Width(s.Headers) + ir.Width(s.Metadata)
	for _, block := range s.Blocks() {
		for _, local := range ir.ScopeOf(block).Locals {
			bits += ir.Width(local.Type)
		}
	}
	return max(share, float64(s.Memory())/v1model.MaxMemory, float64(s.Handled())/v1model.MaxHandled,
		float64(bits)/8/v1model.MaxPacketState)
}
