package client

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"zklab/internal/textfile"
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
		pem, err := textfile.Read(f.CA)
		if err != nil {
			return nil, fmt.Errorf("%w (%s)", err, pemAdvice)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM([]byte(pem)) {
			return nil, fmt.Errorf("%s holds no certificate (%s)", f.CA, pemAdvice)
		}
	}
	if f.Cert == "" {
		if f.Key != "" {
			return nil, fmt.Errorf("the key %s needs its certificate too", f.Key)
		}
		return config, nil
	}
	f.Key = cmp.Or(f.Key, f.Cert)
	cert, certErr := textfile.Read(f.Cert)
	key, keyErr := textfile.Read(f.Key)
	pair, pairErr := tls.X509KeyPair([]byte(cert), []byte(key))
	if err := cmp.Or(certErr, keyErr, pairErr); err != nil {
		return nil, fmt.Errorf("certificate %s with key %s: %w (%s)", f.Cert, f.Key, err, pemAdvice)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

const pemAdvice = "TLS files must be unencrypted PEM, not JKS or PKCS12"
