package source_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

func TestEveryWayOfSavingAFileDecodesAlike(t *testing.T) {
	const want = "// café\nconst int x = 1;\n"
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(want, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, saved := range map[string]string{
		"UTF-8":                   want,
		"byte-order mark":         "\uFEFF" + want,
		"CRLF":                    strings.ReplaceAll(want, "\n", "\r\n"),
		"CR":                      strings.ReplaceAll(want, "\n", "\r"),
		"Latin-1":                 strings.ReplaceAll(want, "é", "\xe9"),
		"UTF-16LE":                utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":                utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE without a mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE without a mark": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		if got := source.Decode([]byte(saved)); got != want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestSuggestFindsOnlyCloseNames(t *testing.T) {
	candidates := []string{"allow", "drop", "dstAddr", "x", "ipv6", "ipv4"}
	for name, want := range map[string]string{
		"alow": "allow", "dorp": "drop", "DSTADDR": "dstAddr", "ipv5": "ipv4", "y": "", "forward": "", "drop": "",
	} {
		if got := source.Suggest(name, candidates); got != want {
			t.Errorf("Suggest(%q) = %q, want %q", name, got, want)
		}
	}
}

func TestRenderShowsTheLineAndACaret(t *testing.T) {
	long := strings.Repeat("a", 500)
	bundle := source.Single("a.p4", []byte("one\r\n\t/*é*/ two\x1b\r\n"+long+"!"+long))
	at := func(file string, line, column int32) source.Diagnostic {
		return source.Errorf(source.Pos{File: file, Line: line, Column: column}, "wrong")
	}
	for _, test := range []struct {
		name string
		err  error
		want string
	}{
		{"tabs, wide and control characters", at("a.p4", 2, 9), "a.p4:2:9: wrong\n    2 | \t/*é*/ two\uFFFD\n      | \t      ^"},
		{"past the end of the line", at("a.p4", 1, 40), "a.p4:1:40: wrong\n    1 | one\n      |    ^"},
		{"no column", at("a.p4", 1, 0), "a.p4:1: wrong\n    1 | one"},
		{"no such line or file", fmt.Errorf("%w", source.Diagnostics{at("a.p4", 9, 1), at("b.p4", 1, 1)}), "a.p4:9:1: wrong\nb.p4:1:1: wrong"},
		{"another error", errors.New("other"), "other"},
		{
			"long line", at("a.p4", 3, 501),
			"a.p4:3:501: wrong\n    3 | ..." + long[:100] + "!" + long[:99] + "...\n      | " + strings.Repeat(" ", 103) + "^",
		},
	} {
		if got := source.Render(test.err, bundle); got != test.want {
			t.Errorf("%s: got\n%s\nwant\n%s", test.name, got, test.want)
		}
	}
}
