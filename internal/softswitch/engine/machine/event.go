package machine

import "github.com/sublet-p4/sublet/internal/p4/ir"

// Event is a point on a packet's path. It has a State, a Call, an Action or a
// Table, which comes with the Action that its lookup chose.
type Event struct {
	State *ir.State
	Call  *ir.Call

	Table *ir.Table
	Hit   bool

	Action *ir.Action
	// Data are the action's arguments as big-endian bytes.
	Data [][]byte
}
