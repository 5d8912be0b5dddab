package source

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// Decode returns a saved file as UTF-8 with "\n" line endings and no byte-order
// mark. It recognizes UTF-16, and reads bytes that are not UTF-8 as Latin-1.
// Positions count the bytes of this text.
func Decode(data []byte) string {
	if utf16 := detectUTF16(data); utf16 != nil {
		if decoded, err := utf16.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	text := string(bytes.TrimPrefix(data, []byte("\uFEFF")))
	if !utf8.ValidString(text) {
		text = widenLatin1(text)
	}
	text = strings.ReplaceAll(text, "\r\n", "\n")
	return strings.ReplaceAll(text, "\r", "\n")
}

// detectUTF16 goes by the byte-order mark or, without one, by the zero byte
// that UTF-16 gives the ASCII character with which any program starts.
func detectUTF16(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xFF && data[1] == 0xFE, data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return nil
	}
}

// widenLatin1 keeps what is valid UTF-8, since editors leave files mixed.
func widenLatin1(text string) string {
	var out strings.Builder
	out.Grow(len(text))
	for len(text) > 0 {
		char, size := utf8.DecodeRuneInString(text)
		if char == utf8.RuneError && size == 1 {
			char = charmap.ISO8859_1.DecodeByte(text[0])
		}
		out.WriteRune(char)
		text = text[size:]
	}
	return out.String()
}
