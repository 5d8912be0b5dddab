package syntax

import "github.com/sublet-p4/sublet/internal/p4/source"

// Token is a word, literal or operator.
type Token struct {
	Text string // as written; a string has its quotes
	Pos  source.Pos
	Kind Kind
	// Spaced is set if white space or a comment comes before the token.
	Spaced bool
	// StartsLine is set for the first token of a line.
	StartsLine bool
}

// Kind is the class of a token. It also names the operators in the tree.
type Kind uint8

// The kinds of tokens. The lexer gives ">>" as two Greater tokens, since they
// may close two lists of type arguments; ShiftRight is only in the tree.
const (
	EOF     Kind = iota
	Illegal      // a character that P4 has no use for, or an unclosed string
	Word         // an identifier or a keyword
	Number
	String

	Plus         // +
	Minus        // -
	SatPlus      // |+|
	SatMinus     // |-|
	Star         // *
	Slash        // /
	Percent      // %
	ShiftLeft    // <<
	ShiftRight   // >>
	BitAnd       // &
	BitOr        // |
	BitXor       // ^
	Concat       // ++
	And          // &&
	Or           // ||
	Equal        // ==
	NotEqual     // !=
	Less         // <
	LessEqual    // <=
	Greater      // >
	GreaterEqual // >=
	Mask         // &&&
	Range        // ..
	Not          // !
	Complement   // ~
	Assign       // =

	CompoundAssign // an operator and "=", such as +=
	PlusColon      // +:
	Ellipsis       // ...
	LeftParen      // (
	RightParen     // )
	LeftBracket    // [
	RightBracket   // ]
	LeftBrace      // {
	RightBrace     // }
	Colon          // :
	Semicolon      // ;
	Comma          // ,
	Question       // ?
	Dot            // .
	AtSign         // @
	Hash           // #
	HashHash       // ##
)

var kindNames = [...]string{
	EOF: "end of file", Illegal: "illegal character", Word: "name", Number: "number", String: "string",
	Plus: "+", Minus: "-", SatPlus: "|+|", SatMinus: "|-|", Star: "*", Slash: "/", Percent: "%",
	ShiftLeft: "<<", ShiftRight: ">>", BitAnd: "&", BitOr: "|", BitXor: "^", Concat: "++",
	And: "&&", Or: "||", Equal: "==", NotEqual: "!=", Less: "<", LessEqual: "<=", Greater: ">", GreaterEqual: ">=",
	Mask: "&&&", Range: "..", Not: "!", Complement: "~", Assign: "=",
	CompoundAssign: "compound assignment", PlusColon: "+:", Ellipsis: "...",
	LeftParen: "(", RightParen: ")", LeftBracket: "[", RightBracket: "]", LeftBrace: "{", RightBrace: "}",
	Colon: ":", Semicolon: ";", Comma: ",", Question: "?", Dot: ".", AtSign: "@", Hash: "#", HashHash: "##",
}

// String returns an operator as it is written, and otherwise the kind's name.
func (k Kind) String() string { return kindNames[k] }

// Precedence returns how tightly a binary operator binds, from 1 for "||"
// upwards. It is 0 for other kinds. Unlike in C, the bitwise operators bind
// more tightly than comparisons.
func (k Kind) Precedence() int {
	switch k {
	case Or:
		return 1
	case And:
		return 2
	case Equal, NotEqual:
		return 3
	case Less, LessEqual, Greater, GreaterEqual:
		return 4
	case BitOr:
		return 5
	case BitXor:
		return 6
	case BitAnd:
		return 7
	case ShiftLeft, ShiftRight:
		return 8
	case Concat, Plus, Minus, SatPlus, SatMinus:
		return 9
	case Star, Slash, Percent:
		return 10
	default:
		return 0
	}
}

// IsReserved reports whether word is a keyword that cannot be a name.
func IsReserved(word string) bool {
	switch word {
	case "_", "abstract", "action", "bit", "bool", "break", "const", "continue", "control", "default", "else",
		"enum", "error", "exit", "extern", "false", "for", "header", "header_union", "if", "in", "inout", "int",
		"match_kind", "out", "package", "parser", "return", "select", "string", "struct", "switch", "table",
		"this", "transition", "true", "tuple", "typedef", "value_set", "varbit", "void":
		return true
	default:
		return false
	}
}

// IsContextual reports whether word is a keyword that can also name a field or
// a value, but not a type.
func IsContextual(word string) bool {
	switch word {
	case "actions", "apply", "entries", "key", "list", "priority", "state", "type":
		return true
	default:
		return false
	}
}
