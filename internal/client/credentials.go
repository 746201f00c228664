package client

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"zklab/internal/wire"
)

// Digest is a user and password for the digest scheme. No format verb or
// encoder shows them. The zero value is no credentials.
type Digest struct {
	// A function is opaque even to printing by reflection.
	reveal func() string
}

// ParseDigest reads USER:PASSWORD. Its error does not repeat the text.
func ParseDigest(text string) (Digest, error) {
	if user, _, ok := strings.Cut(text, ":"); !ok || user == "" {
		return Digest{}, errors.New("digest credentials must be USER:PASSWORD")
	}
	return Digest{func() string { return text }}, nil
}

// Secret returns USER:PASSWORD, to be sent to a server, or nil for the zero Digest.
func (d Digest) Secret() []byte {
	if d.reveal == nil {
		return nil
	}
	return []byte(d.reveal())
}

// ACL returns the list for nodes that belong to d: open to it alone, or to
// everyone if there are no credentials.
func (d Digest) ACL() []wire.ACL {
	if d.reveal == nil {
		return wire.OpenACL()
	}
	return []wire.ACL{{Perms: wire.PermAll, Scheme: "auth"}}
}

// TLSFiles names the PEM files of a TLS client.
type TLSFiles struct {
	// CA holds the authorities to trust. If it is empty, the system's are.
	CA string
	// Cert and Key are for servers that ask for a client certificate. If Key
	// is empty, Cert holds both.
	Cert, Key string
}

// Load reads the files.
func (f TLSFiles) Load() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.CA != "" {
		pem, err := os.ReadFile(f.CA)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate; convert a JKS or PKCS12 store to PEM first", f.CA)
		}
	}
	if f.Cert == "" {
		if f.Key != "" {
			return nil, fmt.Errorf("the key %s needs its certificate too", f.Key)
		}
		return config, nil
	}
	if f.Key == "" {
		f.Key = f.Cert
	}
	pair, err := tls.LoadX509KeyPair(f.Cert, f.Key)
	if err != nil {
		return nil, fmt.Errorf("client certificate %s with key %s: %w", f.Cert, f.Key, err)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}
