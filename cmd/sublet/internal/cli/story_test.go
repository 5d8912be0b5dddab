package cli

import (
	"bytes"
	"context"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/sublet-p4/sublet/cmd/sublet/internal/up"
	"github.com/sublet-p4/sublet/internal/demo"
	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Each case makes the fleet really do what the story says that it does not.
func TestTheStoryFailsOnAWrongOutcome(t *testing.T) {
	for _, test := range []struct {
		name     string
		sabotage func(red, blue *subletv1.Switch)
		want     string
	}{
		{"a packet is changed wrongly", func(red, _ *subletv1.Switch) {
			files := red.GetProgram().GetFiles()
			files["router.p4"] = bytes.Replace(files["router.p4"], []byte("ttl - 1"), []byte("ttl - 2"), 1)
		}, "red, forwarding: red's port 2 sent"},
		{"the stray packet comes out", func(red, blue *subletv1.Switch) {
			red.Ports[blue.GetPorts()[1]] = 30
		}, "red, blue's port: red's port 20 sent a frame that it should not have"},
		{"the device ID is found", func(red, blue *subletv1.Switch) {
			red.DeviceId = blue.DeviceId
		}, "red, blue's switch: a write to device ID 2 answered"},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			var out strings.Builder
			config := up.Config{State: up.State(t.TempDir()), Throwaway: true, Log: hclog.NewNullLogger()}
			err := withSystem(t.Context(), config, func(ctx context.Context, system *up.System) error {
				return demo.Run(ctx, &out, demo.Fleet{
					Apply: func(ctx context.Context, m *manifest.Manifest) error {
						test.sabotage(m.Resources.GetSwitches()[0], m.Resources.GetSwitches()[1])
						return system.Client.Rollout(ctx, m)
					},
					Security: system.Client.Security,
					Endpoint: system.Addresses.P4Runtime,
					Port:     func(number uint32) (*port.Memory, error) { return system.Host.Port(demo.Device, number) },
				})
			})
			if err == nil || !strings.Contains(err.Error(), test.want) || !strings.Contains(out.String(), "FAIL") {
				t.Errorf("got %v, want %q; the story was:\n%s", err, test.want, &out)
			}
		})
	}
}
