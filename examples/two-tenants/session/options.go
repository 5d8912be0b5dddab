package session

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// Options say where a controller finds its switch.
type Options struct {
	Address  string
	DeviceID uint64
	Ports    []uint32
	// PEM files. With none of them, the connection has no TLS.
	Authority, Certificate, Key string
}

// Main is the body of a controller's command. It reads the command line over the
// defaults in o, and calls run until an interrupt. It exits if run fails.
func (o *Options) Main(run func(context.Context, grpc.ClientConnInterface) error) {
	flag.StringVar(&o.Address, "address", o.Address, "the switch's P4Runtime server")
	flag.Uint64Var(&o.DeviceID, "device-id", o.DeviceID, "the switch's device ID")
	flag.Var((*portList)(&o.Ports), "ports", "the switch's ports, as a `list` with commas")
	flag.StringVar(&o.Authority, "ca", "", "use TLS, and trust the authority in this PEM `file`")
	flag.StringVar(&o.Certificate, "cert", "", "use TLS, and show the certificate in this PEM `file`")
	flag.StringVar(&o.Key, "key", "", "the PEM `file` with the key of -cert")
	flag.Parse()
	if flag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "unexpected argument %q\n", flag.Arg(0))
		flag.Usage()
		os.Exit(2)
	}
	if err := o.connect(run); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func (o *Options) connect(run func(context.Context, grpc.ClientConnInterface) error) error {
	transport, err := o.credentials()
	if err != nil {
		return err
	}
	conn, err := grpc.NewClient(o.Address, grpc.WithTransportCredentials(transport))
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	err = run(ctx, conn)
	if ctx.Err() != nil {
		err = nil
	}
	return errors.Join(err, conn.Close())
}

func (o *Options) credentials() (credentials.TransportCredentials, error) {
	if o.Authority == "" && o.Certificate == "" && o.Key == "" {
		return insecure.NewCredentials(), nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if o.Authority != "" {
		authority, err := os.ReadFile(o.Authority)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authority) {
			return nil, fmt.Errorf("%s holds no certificate in PEM", o.Authority)
		}
	}
	if o.Certificate != "" || o.Key != "" {
		certificate, err := tls.LoadX509KeyPair(o.Certificate, o.Key)
		if err != nil {
			return nil, fmt.Errorf("-cert and -key: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return credentials.NewTLS(config), nil
}

type portList []uint32

func (l *portList) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]uint32(*l)), "[]"), " ", ",")
}

func (l *portList) Set(text string) error {
	*l = nil
	for word := range strings.SplitSeq(text, ",") {
		port, err := strconv.ParseUint(strings.TrimSpace(word), 10, 9)
		if err != nil {
			return fmt.Errorf("%q is not a port from 0 to 511", word)
		}
		*l = append(*l, uint32(port))
	}
	return nil
}
