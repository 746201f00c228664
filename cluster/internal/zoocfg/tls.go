package zoocfg

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net"
	"slices"
	"strings"

	"zklab/cluster/internal/limit"
	"zklab/internal/membership"
	"zklab/internal/textfile"
)

const (
	keyKeyStore   = "keyStore.location"
	keyTrustStore = "trustStore.location"
)

// sslSettings holds the keys under "ssl." or "ssl.quorum.".
type sslSettings struct {
	prefix               string
	keyStore, trustStore string
	clientAuth           string
	// verifyHost is for both ends, and verifyClientHost for the one that connects.
	verifyHost, verifyClientHost bool
	protocol, enabledProtocols   []uint16
	cipherSuites                 []uint16
}

func sslDefaults(prefix string, verifyClientHost bool) sslSettings {
	return sslSettings{prefix: prefix, clientAuth: "need", verifyHost: true, verifyClientHost: verifyClientHost}
}

var clientAuthTypes = map[string]tls.ClientAuthType{
	"need": tls.RequireAndVerifyClientCert,
	"want": tls.VerifyClientCertIfGiven,
	"none": tls.NoClientCert,
}

func (s *sslSettings) setters() map[string]setter {
	versions := map[string]uint16{"TLS": tls.VersionTLS12, "TLSv1.2": tls.VersionTLS12, "TLSv1.3": tls.VersionTLS13}
	suites := map[string]uint16{}
	for _, suite := range tls.CipherSuites() {
		suites[suite.Name] = suite.ID
	}
	return map[string]setter{
		s.prefix + keyKeyStore:                  location(&s.keyStore),
		s.prefix + keyTrustStore:                location(&s.trustStore),
		s.prefix + "clientAuth":                 oneOf(&s.clientAuth, "need", "want", "none"),
		s.prefix + "hostnameVerification":       boolean(&s.verifyHost),
		s.prefix + "clientHostnameVerification": boolean(&s.verifyClientHost),
		s.prefix + "protocol":                   someOf(&s.protocol, versions),
		s.prefix + "enabledProtocols":           someOf(&s.enabledProtocols, versions),
		s.prefix + "ciphersuites":               someOf(&s.cipherSuites, suites),
	}
}

// someOf reads a list of what is permitted, of which we need offer only one.
func someOf(field *[]uint16, offered map[string]uint16) setter {
	return func(value string) error {
		for _, name := range list(value) {
			if id, ok := lookUp(offered, entry{key: name}); ok {
				*field = append(*field, id)
			}
		}
		if len(*field) == 0 {
			return errors.New("name at least one of " + strings.Join(slices.Sorted(maps.Keys(offered)), ", "))
		}
		return nil
	}
}

func (l *loader) loadTLS() error {
	if l.SecureClient.Port == 0 {
		l.SecureClient = membership.Address{}
	} else {
		base, err := l.loadStores(l.clientSSL, "secureClientPort", l.clientSSL.clientAuth != "none")
		if err != nil {
			return err
		}
		l.ClientTLS = l.clientSSL.accepting(base)
	}
	if l.sslQuorum && !l.Standalone {
		base, err := l.loadStores(l.quorumSSL, "sslQuorum", true)
		if err != nil {
			return err
		}
		l.QuorumAcceptTLS, l.QuorumDialTLS = l.quorumSSL.accepting(base), l.quorumSSL.dialing(base)
	}
	return nil
}

// loadStores returns what both ends share. cause is the key that turned TLS on.
func (l *loader) loadStores(s sslSettings, cause string, needsTrust bool) (*tls.Config, error) {
	if s.keyStore == "" {
		return nil, l.errorf(cause, "set %s to a PEM file with this server's key and certificate", s.prefix+keyKeyStore)
	}
	certificate, err := readKeyStore(s.keyStore)
	if err != nil {
		return nil, l.errorf(s.prefix+keyKeyStore, "%w", err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{certificate}}
	s.restrict(config)
	if !needsTrust {
		return config, nil
	}
	if s.trustStore == "" {
		return nil, l.errorf(cause, "set %s to a PEM file with the certificates to trust, since %sclientAuth is %s",
			s.prefix+keyTrustStore, s.prefix, s.clientAuth)
	}
	if config.RootCAs, err = readTrustStore(s.trustStore); err != nil {
		return nil, l.errorf(s.prefix+keyTrustStore, "%w", err)
	}
	config.ClientCAs = config.RootCAs
	return config, nil
}

// restrict applies the protocols and cipher suites. Go does not let the suites
// of TLS 1.3 be chosen.
func (s sslSettings) restrict(config *tls.Config) {
	config.MinVersion, config.CipherSuites = tls.VersionTLS12, s.cipherSuites
	if len(s.enabledProtocols) > 0 {
		config.MinVersion, config.MaxVersion = slices.Min(s.enabledProtocols), slices.Max(s.enabledProtocols)
	} else if len(s.protocol) > 0 {
		config.MinVersion = slices.Min(s.protocol)
	}
}

// readPEM names the command that makes PEM of a file that is not. In convert,
// FILE stands for the path, and outputs extend it so that none overwrites the input.
func readPEM(path, convert string) (string, error) {
	text, err := textfile.Read(path)
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return "", err
	}
	if !strings.Contains(text, "-----BEGIN ") {
		return "", conversionError("the file is not PEM, and JKS and PKCS12 are not read", convert, path)
	}
	return text, nil
}

func conversionError(problem, convert, path string) error {
	quoted := "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	return fmt.Errorf("%s; convert it with: %s", problem, strings.ReplaceAll(convert, "FILE", quoted))
}

func readKeyStore(path string) (tls.Certificate, error) {
	text, err := readPEM(path, "keytool -importkeystore -srckeystore FILE -destkeystore FILE.p12 -deststoretype PKCS12"+
		" && openssl pkcs12 -in FILE.p12 -nodes -out FILE.pem")
	if err != nil {
		return tls.Certificate{}, err
	}
	if strings.Contains(text, "BEGIN ENCRYPTED PRIVATE KEY") || strings.Contains(text, "Proc-Type: 4,ENCRYPTED") {
		return tls.Certificate{}, conversionError("the key is encrypted",
			"openssl pkey -in FILE -out FILE.pem && sed -n '/BEGIN CERTIFICATE/,/END CERTIFICATE/p' FILE >> FILE.pem", path)
	}
	certificate, err := tls.X509KeyPair([]byte(text), []byte(text))
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("%w; the file must hold the private key and its certificate chain", err)
	}
	return certificate, nil
}

func readTrustStore(path string) (*x509.CertPool, error) {
	text, err := readPEM(path, "keytool -list -rfc -keystore FILE > FILE.pem")
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(text)) {
		return nil, errors.New("the file holds no certificate; put those of the authorities to trust in it")
	}
	return pool, nil
}

func (s sslSettings) accepting(base *tls.Config) *tls.Config {
	config := base.Clone()
	config.ClientAuth = clientAuthTypes[s.clientAuth]
	if !s.verifyHost || !s.verifyClientHost {
		return config
	}
	// Only the hello tells where the connection comes from.
	outer := config.Clone()
	outer.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		inner := config.Clone()
		inner.VerifyConnection = func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) == 0 {
				return nil // ClientAuth has let that pass.
			}
			return s.verifyOrigin(hello.Context(), state.PeerCertificates[0], hello.Conn.RemoteAddr())
		}
		return inner, nil
	}
	return outer
}

// verifyOrigin asks, as Apache does, that a certificate names the address from
// which it came, or a name of that address.
func (s sslSettings) verifyOrigin(ctx context.Context, certificate *x509.Certificate, remote net.Addr) error {
	ip, _, err := net.SplitHostPort(remote.String())
	if err != nil {
		return err
	}
	if certificate.VerifyHostname(ip) == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, limit.ReverseLookupTimeout)
	defer cancel()
	names, _ := net.DefaultResolver.LookupAddr(ctx, ip) // A failure leaves no name to match.
	if slices.ContainsFunc(names, func(name string) bool { return certificate.VerifyHostname(name) == nil }) {
		return nil
	}
	return fmt.Errorf("the certificate from %s names neither that address nor its names %q; reissue it, or set %sclientHostnameVerification=false",
		ip, names, s.prefix)
}

func (s sslSettings) dialing(base *tls.Config) *tls.Config {
	config := base.Clone()
	if s.verifyHost {
		return config
	}
	// Go checks the chain and the name together or not at all, so the chain is checked here.
	config.InsecureSkipVerify = true
	config.VerifyConnection = func(state tls.ConnectionState) error {
		options := x509.VerifyOptions{Roots: base.RootCAs, Intermediates: x509.NewCertPool()}
		for _, certificate := range state.PeerCertificates[1:] {
			options.Intermediates.AddCert(certificate)
		}
		_, err := state.PeerCertificates[0].Verify(options)
		return err
	}
	return config
}
