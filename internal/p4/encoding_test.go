package p4_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func TestHowAFileIsSavedChangesNothing(t *testing.T) {
	const included = "// Größe\n#define WIDTH \\\n  8\nconst bit<WIDTH> größe = 1;\n"
	valid := map[string]string{"main.p4": "/* café */\n" + inSwitch(`#include "own.p4"`, ""), "own.p4": strings.Replace(included, "größe", "n", 1)}
	invalid := map[string]string{"main.p4": valid["main.p4"], "own.p4": included}
	if report(valid) != "" || !strings.HasPrefix(report(invalid), "own.p4:4:") {
		t.Fatalf("the clean files give %q and %q", report(valid), report(invalid))
	}
	for name, saving := range map[string]encoding.Encoding{
		"UTF-8":           unicode.UTF8,
		"byte-order mark": unicode.UTF8BOM,
		"UTF-16LE":        unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":        unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"Latin-1":         charmap.ISO8859_1,
	} {
		for _, clean := range []map[string]string{valid, invalid} {
			saved := map[string]string{}
			for file, text := range clean {
				var err error
				if saved[file], err = saving.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")); err != nil {
					t.Fatal(err)
				}
			}
			if got, want := report(saved), report(clean); got != want {
				t.Errorf("%s with CRLF: got %q, want %q", name, got, want)
			}
		}
	}
}
