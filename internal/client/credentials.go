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
// encoder of text shows them. The zero value is no credentials.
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

// PEM is what some TLSFiles held.
type PEM struct {
	Files         TLSFiles
	CA, Cert, Key string
}

// hiddenPEM keeps a private key from being printed, as Digest does a password.
type hiddenPEM func() PEM

func (h hiddenPEM) reveal() *PEM {
	if h == nil {
		return nil
	}
	return new(h())
}

// UseTLS reads the files, and has e connect through TLS.
func (e *Ensemble) UseTLS(f TLSFiles) error {
	if f.Cert == "" && f.Key != "" {
		return fmt.Errorf("the key %s needs its certificate too", f.Key)
	}
	f.Key = cmp.Or(f.Key, f.Cert)
	var failure error
	read := func(path string) (text string) {
		if path != "" && failure == nil {
			text, failure = textfile.Read(path)
		}
		return text
	}
	pem := PEM{f, read(f.CA), read(f.Cert), read(f.Key)}
	if failure != nil {
		return fmt.Errorf("%w (%s)", failure, pemAdvice)
	}
	return e.usePEM(pem)
}

func (e *Ensemble) usePEM(pem PEM) error {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if pem.Files.CA != "" {
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM([]byte(pem.CA)) {
			return fmt.Errorf("%s holds no certificate (%s)", pem.Files.CA, pemAdvice)
		}
	}
	if pem.Files.Cert != "" {
		pair, err := tls.X509KeyPair([]byte(pem.Cert), []byte(pem.Key))
		if err != nil {
			return fmt.Errorf("certificate %s with key %s: %w (%s)", pem.Files.Cert, pem.Files.Key, err, pemAdvice)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	e.TLS, e.pem = config, func() PEM { return pem }
	return nil
}

const pemAdvice = "TLS files must be unencrypted PEM, not JKS or PKCS12"
