package up

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"go.etcd.io/etcd/client/pkg/v3/fileutil"

	"github.com/sublet-p4/sublet/internal/atomicfile"
	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/pki"
)

// State is the folder that holds all that survives a restart:
//
//	etcd/            the store
//	pki/             the authorities, and each role's credentials
//	addresses.json   where the system serves, or last served
//	lock             held while it runs
type State string

func (s State) etcd() string      { return filepath.Join(string(s), "etcd") }
func (s State) pki() string       { return filepath.Join(string(s), "pki") }
func (s State) addresses() string { return filepath.Join(string(s), "addresses.json") }

// Credentials returns the credentials folder of a role.
func (s State) Credentials(role pki.Role) string { return pki.Folder(s.pki(), role) }

// IsNew reports whether no system has run in the folder yet.
func (s State) IsNew() bool {
	_, err := os.Stat(s.etcd())
	return errors.Is(err, fs.ErrNotExist)
}

// Addresses returns where the system serves, or last served.
func (s State) Addresses() (operator.Addresses, error) {
	var addresses operator.Addresses
	text, err := os.ReadFile(s.addresses())
	if err != nil {
		return addresses, err
	}
	if err := json.Unmarshal(text, &addresses); err != nil {
		return addresses, fmt.Errorf("%s: %w", s.addresses(), err)
	}
	return addresses, nil
}

func (s State) saveAddresses(addresses operator.Addresses) error {
	text, err := json.MarshalIndent(addresses, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(s.addresses(), append(text, '\n'))
}

func (s State) lock() (*fileutil.LockedFile, error) {
	if err := os.MkdirAll(string(s), 0o700); err != nil {
		return nil, err
	}
	lock, err := fileutil.TryLockFile(filepath.Join(string(s), "lock"), os.O_WRONLY|os.O_CREATE, 0o600)
	if errors.Is(err, fileutil.ErrLocked) {
		return nil, fmt.Errorf(`another "sublet up" runs in %s; stop it, or give this one its own --state`, s)
	}
	return lock, err
}
