// Package corpus reads the programs and packet cases of the conformance corpus.
package corpus

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/sublet-p4/sublet/internal/testenv"
)

// Ports is how many ports, from 0, the switch of a packet case has.
const Ports = 8

// Program is a program of the corpus.
type Program struct {
	// Name is the folder and the file without its ending, such as "v1model/key-bmv2".
	Name string
	stem string
}

// Path returns the program's file with an ending such as ".p4" or ".p4info.txtpb".
func (p Program) Path(ending string) string { return p.stem + ending }

// Programs lists the programs of the given folders. In v1model and large, files
// that are only included by others are left out.
func Programs(t testing.TB, folders ...string) []Program {
	t.Helper()
	root := testenv.Corpus(t)
	var programs []Program
	for _, folder := range folders {
		ending := ".p4"
		if folder == "v1model" || folder == "large" {
			ending = ".bmv2.json"
		}
		entries, err := os.ReadDir(filepath.Join(root, folder))
		if err != nil {
			t.Fatal(err)
		}
		for _, entry := range entries {
			if name, ok := strings.CutSuffix(entry.Name(), ending); ok {
				programs = append(programs, Program{Name: folder + "/" + name, stem: filepath.Join(root, folder, name)})
			}
		}
	}
	return programs
}

// Case is one packet sent into a freshly loaded program.
type Case struct {
	Entities []*p4v1.Entity
	Send     Packet
	Expect   []Packet
}

// Packet is a packet on a port. Where it has a Mask, only the mask's one bits count.
type Packet struct {
	Port uint32 `json:"port"`
	Data Hex    `json:"hex"`
	Mask Hex    `json:"mask"`
}

// Hex is bytes that are written as hexadecimal digits.
type Hex []byte

// UnmarshalText reads hexadecimal digits.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

func (p Packet) String() string { return fmt.Sprintf("%d:%x", p.Port, []byte(p.Data)) }

// Cases returns the program's packet cases. Some programs have none.
func (p Program) Cases(t testing.TB) []Case {
	t.Helper()
	text, err := os.ReadFile(p.Path(".vectors.json"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		t.Fatal(err)
	}
	var file struct {
		Cases []struct {
			Entities []json.RawMessage `json:"entities"`
			Send     Packet            `json:"send"`
			Expect   []Packet          `json:"expect"`
		} `json:"cases"`
	}
	if err := json.Unmarshal(text, &file); err != nil {
		t.Fatalf("%s: %v", p.Name, err)
	}
	cases := make([]Case, len(file.Cases))
	for i, c := range file.Cases {
		cases[i] = Case{Send: c.Send, Expect: c.Expect}
		for _, raw := range c.Entities {
			entity := &p4v1.Entity{}
			if err := protojson.Unmarshal(raw, entity); err != nil {
				t.Fatalf("%s: case %d: %v", p.Name, i, err)
			}
			cases[i].Entities = append(cases[i].Entities, entity)
		}
	}
	return cases
}

// Verify returns an error unless got is exactly the expected packets, in any order.
func (c Case) Verify(got []Packet) error {
	if !pairs(c.Expect, got) {
		return fmt.Errorf("sent %v\n got %v\nwant %v", c.Send, got, c.Expect)
	}
	return nil
}

// pairs backtracks, since with masks one packet can fit several expectations.
func pairs(want, got []Packet) bool {
	if len(want) == 0 || len(want) != len(got) {
		return len(want) == len(got)
	}
	for i := range got {
		if want[0].fits(got[i]) && pairs(want[1:], slices.Delete(slices.Clone(got), i, i+1)) {
			return true
		}
	}
	return false
}

func (p Packet) fits(got Packet) bool {
	if p.Port != got.Port || len(p.Data) != len(got.Data) {
		return false
	}
	for i := range p.Data {
		differs := p.Data[i] ^ got.Data[i]
		if i < len(p.Mask) {
			differs &= p.Mask[i]
		}
		if differs != 0 {
			return false
		}
	}
	return true
}

// ReadFile reads a file that a program includes. p4c's own tree calls the folder
// v1model "p4_16_samples", and some programs reach it by that name.
func ReadFile(name string) ([]byte, error) {
	return os.ReadFile(strings.Replace(name, "/p4_16_samples/", "/v1model/", 1))
}
