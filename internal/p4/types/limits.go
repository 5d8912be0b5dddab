package types

// Limits on what the checker accepts. Programs are untrusted, and these bound
// the time and memory that it and later phases can be made to spend.
const (
	// MaxWidth is the most bits in a bit<W>, an int<W>, a varbit<W> or an int.
	MaxWidth = 1 << 16
	// MaxArraySize is the most elements in a header stack or array.
	MaxArraySize = 1 << 16
	// MaxTypeParts is the most fields and elements in a type, at all depths.
	MaxTypeParts = 1 << 18
	// MaxTypeBits is the most bits in a value of any type.
	MaxTypeBits = 1 << 24
	// MaxTypeDepth is how deep types may be nested in one another.
	MaxTypeDepth = 64
	// MaxStringLength is the most bytes in a string that "++" makes.
	MaxStringLength = 1 << 16
	// MaxErrors is the number of errors after which the checker gives up.
	MaxErrors = 25
)

// The budget for work that a short program can multiply: specializing types,
// binding parameters and evaluating constants. A step takes about a machine word.
const (
	maxWork     = 1 << 23
	newTypeCost = 32
	// maxSuggestionWork is how many pairs of letters one "did you mean" may compare.
	maxSuggestionWork = 1 << 21
	// hopsPerStep is how many scopes, annotations or names a search passes in a step.
	hopsPerStep = 8
)
