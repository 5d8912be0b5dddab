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
