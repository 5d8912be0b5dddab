package pki

import (
	"bytes"
	"crypto/tls"
	"net"
	"os"
	"path/filepath"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, dir string, role Role) *Credentials {
	t.Helper()
	credentials, err := Load(Folder(dir, role))
	check(t, err)
	return credentials
}

// meet returns who the server takes the client for.
func meet(t *testing.T, server, client *Credentials, host string) (Identity, error) {
	t.Helper()
	listener, err := tls.Listen("tcp", "127.0.0.1:0", server.ServerTLS())
	check(t, err)
	defer func() { check(t, listener.Close()) }()
	config := client.ClientTLS()
	config.ServerName = host
	go func() {
		if connection, err := tls.Dial("tcp", listener.Addr().String(), config); err == nil {
			_, _ = connection.Read(make([]byte, 1))
			_ = connection.Close()
		}
	}()
	var connection net.Conn
	connection, err = listener.Accept()
	check(t, err)
	defer func() { _ = connection.Close() }()
	if err := connection.(*tls.Conn).Handshake(); err != nil {
		return Identity{}, err
	}
	return server.Identify(connection.(*tls.Conn).ConnectionState())
}

// signedByClientAuthority returns what a security service that was taken over could make.
func signedByClientAuthority(t *testing.T, dir string, identity Identity) *Credentials {
	t.Helper()
	authority, err := LoadAuthority(filepath.Join(Folder(dir, Security), SignerFile))
	check(t, err)
	key, keyPEM, err := newKey()
	check(t, err)
	certificate, err := authority.sign(identity, key.Public(), nil)
	check(t, err)
	credentials, err := parse(Files{AuthorityFile: load(t, dir, Operator).Files[AuthorityFile], CertificateFile: certificate, KeyFile: keyPEM})
	check(t, err)
	return credentials
}

func TestACertificateNamesItsHolder(t *testing.T) {
	dir := t.TempDir()
	check(t, Provision(dir, []string{"sublet.example"}))
	manager, red := load(t, dir, Manager), Identity{Role: Controller, Tenant: "red"}
	for want, client := range map[Identity]*Credentials{
		{Role: Operator}: load(t, dir, Operator), {Role: DPUpdate}: load(t, dir, DPUpdate), red: signedByClientAuthority(t, dir, red),
	} {
		if got, err := meet(t, manager, client, "sublet.example"); got != want || err != nil {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	if _, err := meet(t, manager, load(t, dir, Operator), "other.example"); err == nil {
		t.Error("the client took a server of another name")
	}
}

func TestTheClientAuthorityCannotMakeAService(t *testing.T) {
	dir := t.TempDir()
	check(t, Provision(dir, nil))
	if got, err := meet(t, load(t, dir, RuntimeProxy), signedByClientAuthority(t, dir, Identity{Role: DPUpdate}), "localhost"); err == nil {
		t.Fatalf("it was taken for %v", got)
	}
}

func TestProvisioningAgainRenewsUnderTheSameAuthorities(t *testing.T) {
	dir := t.TempDir()
	check(t, Provision(dir, nil))
	old := load(t, dir, Operator)
	check(t, Provision(dir, nil))
	if bytes.Equal(old.Files[CertificateFile], load(t, dir, Operator).Files[CertificateFile]) {
		t.Error("the certificate is the same")
	}
	_, err := meet(t, load(t, dir, Manager), old, "localhost")
	check(t, err)

	info, err := os.Stat(filepath.Join(Folder(dir, Operator), KeyFile))
	check(t, err)
	if info.Mode().Perm() != 0o600 {
		t.Errorf("the key's mode is %v", info.Mode())
	}
}
