package pki

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sublet-p4/sublet/internal/atomicfile"
)

// The files of a credentials folder.
const (
	// AuthorityFile holds the certificate of the service authority.
	AuthorityFile   = "ca.pem"
	CertificateFile = "cert.pem"
	KeyFile         = "key.pem"
	// ClientAuthorityFile holds the certificate of the client authority. Only
	// services have it.
	ClientAuthorityFile = "client-ca.pem"
	// SignerFile holds the client authority with its key. Only the security
	// service has it.
	SignerFile = "signer.pem"
)

// Folder returns the credentials folder that Provision makes in dir for a role.
func Folder(dir string, role Role) string { return filepath.Join(dir, string(role)) }

// Provision makes the two authorities in dir unless they are there, and writes
// new credentials for each service role and for the operator. Servers'
// certificates are good for loopback and for the given hosts.
func Provision(dir string, hosts []string) error {
	services, _, err := openAuthority(dir, "service")
	if err != nil {
		return err
	}
	clients, signer, err := openAuthority(dir, "client")
	if err != nil {
		return err
	}
	hosts = append([]string{"localhost", "127.0.0.1", "::1"}, hosts...)
	for _, role := range append(ServiceRoles(), Operator) {
		identity, authority := Identity{Role: role}, clients
		files := Files{AuthorityFile: services.PEM()}
		if identity.isService() {
			authority = services
			files[ClientAuthorityFile] = clients.PEM()
		}
		if role == Security {
			files[SignerFile] = signer
		}
		key, keyPEM, err := newKey()
		if err != nil {
			return err
		}
		files[KeyFile] = keyPEM
		if files[CertificateFile], err = authority.sign(identity, key.Public(), hosts); err != nil {
			return err
		}
		if err := files.Write(Folder(dir, role)); err != nil {
			return err
		}
	}
	return nil
}

// openAuthority loads an authority, or makes it, and also returns its file's text.
func openAuthority(dir, kind string) (*Authority, []byte, error) {
	path := filepath.Join(dir, kind+"-authority.pem")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if text, err = newAuthority("Sublet " + kind + " authority"); err == nil {
			err = atomicfile.Write(path, text)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	authority, err := LoadAuthority(path)
	return authority, text, err
}

// Files is the content of a credentials folder, by file name.
type Files map[string][]byte

// Write puts the files into dir, for its owner alone.
func (f Files) Write(dir string) error {
	for name, content := range f {
		if err := atomicfile.Write(filepath.Join(dir, name), content); err != nil {
			return err
		}
	}
	return nil
}
