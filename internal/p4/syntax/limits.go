package syntax

// Limits on what the parser accepts. Programs are untrusted, and these bound
// the time, memory and stack that any later phase can be made to spend.
const (
	// MaxNesting is the greatest depth of the tree. Each operator of a chain
	// such as "a + b + c", and each "else if", is one level.
	MaxNesting = 1000
	// MaxSize is the most nodes in the tree: expressions, types and statements.
	// Tokens alone bound too loosely, since "f();" makes far more work than "((()))".
	MaxSize = 500_000
	// HeavyNode is what a declared name, an annotation, a call, a case or a keyset counts
	// for, since later phases keep several records of each.
	HeavyNode = 5
	// MaxLiteralWidth is the most bits in a literal, and its greatest stated width.
	MaxLiteralWidth = 1 << 16
	// digitsPerNode is how many digits of a long number count as one node.
	digitsPerNode = 8
	// MaxErrors is the number of syntax errors after which the parser gives up.
	MaxErrors = 10
	// maxEchoes is the same for further errors on a line, which are not shown.
	maxEchoes = 100
)
