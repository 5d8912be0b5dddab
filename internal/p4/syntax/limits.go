package syntax

// Limits on what the parser accepts. Programs are untrusted, and these bound
// the time, memory and stack that any later phase can be made to spend.
const (
	// MaxNesting is the greatest depth of the tree. Each operator of a chain
	// such as "a + b + c", and each "else if", is one level.
	MaxNesting = 1000
	// MaxLiteralWidth is the most bits in a literal, and its greatest stated width.
	MaxLiteralWidth = 1 << 16
	// MaxErrors is the number of syntax errors after which the parser gives up.
	MaxErrors = 10
	// maxEchoes is the same for further errors on a line, which are not shown.
	maxEchoes = 100
)
