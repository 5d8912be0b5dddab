package mapping

import "slices"

// Share is a switch's part in a table or register that programs share by annotation.
// Owner and Name identify it on the device.
type Share struct {
	Name string `json:"name"`
	// Owner is the name of the switch that owns it, which may be this one.
	Owner    string `json:"owner"`
	ReadOnly bool   `json:"read_only,omitempty"`
	// Object is the name of the table or register in the switch's P4Info.
	Object string `json:"object"`
	// Register is false for a table.
	Register bool `json:"register,omitempty"`
	// Actions has the switch's names of the actions that entries may have, in an
	// order that is the same for all sharers. Match fields and parameters pair by position.
	Actions []string `json:"actions,omitempty"`
}

// JoinsRegister reports whether the switch's register of that name is another
// switch's. It is then not among its Registers, and is reached through that owner.
func (s *Switch) JoinsRegister(name string) bool {
	return slices.ContainsFunc(s.Shares, func(share Share) bool { return share.Register && share.Object == name && share.Owner != s.Name })
}
