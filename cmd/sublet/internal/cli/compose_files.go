package cli

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
)

// composedName starts the names of the composed program's own files.
const composedName = "composed"

// composeFiles holds contents by path, until all is known to have gone well.
type composeFiles map[string][]byte

func composeInfoFile(name string) string {
	return strings.ReplaceAll(name, "/", ".") + ".p4info.txtpb"
}

func (f composeFiles) addDevice(folder string, device compose.Device, result *compose.Result) error {
	mapping, err := result.Mapping.Encode()
	if err != nil {
		return err
	}
	report, err := result.Report.Encode()
	if err != nil {
		return err
	}
	before, after, err := compose.Draw(device, result)
	if err != nil {
		return err
	}
	f[filepath.Join(folder, composedName+".p4")] = result.Source
	f[filepath.Join(folder, composeInfoFile(composedName))] = p4info.Text(result.P4Info)
	f[filepath.Join(folder, "mapping.json")] = mapping
	f[filepath.Join(folder, "report.json")] = report
	f[filepath.Join(folder, "report.txt")] = result.Report.Text()
	for when, graphs := range map[string]compose.Graphs{"before": before, "after": after} {
		f[filepath.Join(folder, "parser-"+when+".dot")] = graphs.Parser
		f[filepath.Join(folder, "controls-"+when+".dot")] = graphs.Controls
	}
	for _, s := range device.Switches {
		path := filepath.Join(folder, composeInfoFile(s.Name))
		if _, taken := f[path]; taken {
			return fmt.Errorf("the P4Info of switch %s and that of another would both be %s; rename one", s.Name, path)
		}
		f[path] = p4info.Text(s.Program.Info)
	}
	return nil
}

// write puts every file beside its place before it moves any there, so that a
// full disk does not leave a new program with an old mapping.
func (f composeFiles) write() (err error) {
	suffix := fmt.Sprintf(".%d.new", os.Getpid())
	paths := slices.Sorted(maps.Keys(f))
	defer func() {
		if err != nil {
			for _, path := range paths {
				_ = os.Remove(path + suffix) // Not all exist, and err is the one to report.
			}
		}
	}()
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			return fmt.Errorf("%s is a folder", path)
		}
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(path+suffix, f[path], 0o666); err != nil {
			return err
		}
	}
	for _, path := range paths {
		err = errors.Join(err, os.Rename(path+suffix, path))
	}
	return err
}
