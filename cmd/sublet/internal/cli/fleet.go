package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/cmd/sublet/internal/role"
	"github.com/sublet-p4/sublet/cmd/sublet/internal/up"
	"github.com/sublet-p4/sublet/internal/atomicfile"
	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/pki"
)

const defaultState = ".sublet"

// fleetFlags are the flags of a command that calls a running fleet.
type fleetFlags struct {
	state, credentials string
	addresses          operator.Addresses
	timeout            time.Duration
}

func (f *fleetFlags) add(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.state, "state", os.Getenv("SUBLET_STATE"),
		`the state folder of a "sublet up" (default: $SUBLET_STATE, else ./.sublet, else that of the last one started)`)
	flags.StringVar(&f.credentials, "credentials", os.Getenv("SUBLET_CREDENTIALS"),
		`the operator's credentials folder, for a fleet of "sublet serve" (default: $SUBLET_CREDENTIALS)`)
	flags.StringVar(&f.addresses.Manager, "manager", os.Getenv("SUBLET_MANAGER"),
		"the manager's address (default: $SUBLET_MANAGER, else "+role.DefaultAddress(pki.Manager)+")")
	flags.StringVar(&f.addresses.Security, "security", os.Getenv("SUBLET_SECURITY"),
		"the security service's address (default: $SUBLET_SECURITY, else "+role.DefaultAddress(pki.Security)+")")
	flags.DurationVar(&f.timeout, "timeout", time.Minute, "how long to wait")
}

// call runs work with a client of the fleet, within the timeout.
func (f *fleetFlags) call(ctx context.Context, work func(context.Context, *operator.Client) error) error {
	addresses, credentials, advice, err := f.locate()
	if err != nil {
		return err
	}
	client, err := operator.Connect(addresses, credentials)
	if err != nil {
		return err
	}
	defer func() { _ = client.Close() }()
	ctx, cancel := context.WithTimeout(ctx, f.timeout)
	defer cancel()
	switch err := work(ctx, client); status.Code(err) {
	case codes.Unavailable:
		return fmt.Errorf("the fleet is out of reach: %s\n%s", status.Convert(err).Message(), advice)
	case codes.DeadlineExceeded:
		return fmt.Errorf("the fleet gave no answer within %s", f.timeout)
	default:
		return err
	}
}

// locate also returns what to check if nothing answers.
func (f *fleetFlags) locate() (addresses operator.Addresses, credentials, advice string, err error) {
	if f.credentials != "" && f.state == "" {
		addresses.Manager = cmp.Or(f.addresses.Manager, role.DefaultAddress(pki.Manager))
		addresses.Security = cmp.Or(f.addresses.Security, role.DefaultAddress(pki.Security))
		return addresses, f.credentials, "Check --manager and --security.", nil
	}
	if f.state == "" && f.addresses != (operator.Addresses{}) {
		return addresses, "", "", errors.New("--manager and --security need --credentials")
	}
	state := up.State(cmp.Or(f.state, defaultState))
	if f.state == "" && state.IsNew() {
		state = up.State(cmp.Or(rememberedState(), defaultState))
	}
	if addresses, err = state.Addresses(); errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf(`no "sublet up" has run in %s; start one, or give --state, or --manager and --credentials`, state)
	}
	addresses.Manager = cmp.Or(f.addresses.Manager, addresses.Manager)
	addresses.Security = cmp.Or(f.addresses.Security, addresses.Security)
	return addresses, cmp.Or(f.credentials, state.Credentials(pki.Operator)), fmt.Sprintf(`Is "sublet up --state %s" running?`, state), err
}

// pointerFile holds the path of the state folder of the last "sublet up" that was started.
func pointerFile() (string, error) {
	dir, err := os.UserConfigDir()
	return filepath.Join(dir, "sublet", "last-state"), err
}

func rememberState(state up.State) error {
	pointer, err := pointerFile()
	if err != nil {
		return err
	}
	path, err := filepath.Abs(string(state))
	if err != nil {
		return err
	}
	return atomicfile.Write(pointer, []byte(path+"\n"))
}

// rememberedState returns "" if there is none.
func rememberedState() string {
	pointer, err := pointerFile()
	if err != nil {
		return ""
	}
	path, _ := os.ReadFile(pointer)
	return strings.TrimSuffix(string(path), "\n")
}
