package manifest_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/testenv"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func reference(t *testing.T) string {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(testenv.Repository(t), "docs", "manifest.md"))
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestTheReferencesExamplesLoad(t *testing.T) {
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(reference(t), -1)
	if len(examples) == 0 {
		t.Fatal("the reference has no examples")
	}
	for _, example := range examples {
		inFolder(t, map[string]string{"m.yaml": example[1], "router.p4": "", "firewall.p4": "", "router-entries.json": ""})
		if switches := load(t, "m.yaml").Resources.GetSwitches(); len(switches) != 2 {
			t.Errorf("got %d switches, want 2, from:\n%s", len(switches), example[1])
		}
	}
}

// A field of the API is a key with no code to say so, and its row is easy to forget.
func TestTheReferenceNamesEveryKey(t *testing.T) {
	page := reference(t)
	for prefix, messages := range map[string][]proto.Message{
		"":        {&subletv1.Device{}, &subletv1.Tenant{}, &subletv1.Rule{}, &subletv1.Grant{}, &subletv1.Switch{}},
		"quota.":  {&subletv1.Quota{}},
		"policy.": {&subletv1.Policy{}},
	} {
		for _, message := range messages {
			fields := message.ProtoReflect().Descriptor().Fields()
			for i := range fields.Len() {
				key := prefix + string(fields.Get(i).Name())
				if key != "status" && !strings.Contains(page, "| `"+key+"` |") && !strings.Contains(page, "| `"+key+".") {
					t.Errorf("docs/manifest.md has no row for %s", fields.Get(i).FullName())
				}
			}
		}
	}
}
