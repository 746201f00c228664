package zoocfg

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"testing"
	"time"
)

// identity writes NAME.pem: a key, and a certificate for ip that is its own authority.
func identity(t *testing.T, name, ip string) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.ParseIP(ip)}, NotAfter: time.Now().Add(time.Hour),
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	write(t, name+".pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))+
		string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
}

// withIdentities trusts "good" and "elsewhere", which is for another address, but not "stranger".
func withIdentities(t *testing.T, static string) {
	t.Helper()
	inFolder(t, static)
	identity(t, "good", "127.0.0.1")
	identity(t, "elsewhere", "192.0.2.1")
	identity(t, "stranger", "127.0.0.1")
	write(t, "trust.pem", read(t, "good.pem")+read(t, "elsewhere.pem"))
}

func handshake(t *testing.T, accepting, dialing *tls.Config) error {
	t.Helper()
	listener, err := tls.Listen("tcp", "127.0.0.1:0", accepting)
	must(t, err)
	defer listener.Close()
	accepted := make(chan error, 1)
	go func() {
		conn, err := listener.Accept()
		if err == nil {
			err = conn.(*tls.Conn).Handshake()
			conn.Close()
		}
		accepted <- err
	}()
	conn, err := tls.Dial("tcp", listener.Addr().String(), dialing)
	if err == nil {
		defer conn.Close()
	}
	return errors.Join(err, <-accepted)
}

func TestQuorumTLSChecksBothEnds(t *testing.T) {
	withIdentities(t, ensemble+"sslQuorum=true\nssl.quorum.trustStore.location=trust.pem")
	const lax, laxOnClients = "ssl.quorum.hostnameVerification=false", "ssl.quorum.clientHostnameVerification=false"
	for _, c := range []struct {
		acceptor, dialer, flag string
		connects               bool
	}{
		{"good", "good", "", true},
		{"good", "stranger", "", false},
		{"stranger", "good", "", false},
		{"good", "elsewhere", "", false},
		{"elsewhere", "good", "", false},
		{"elsewhere", "elsewhere", lax, true},
		{"good", "stranger", lax, false},
		{"stranger", "good", lax, false},
		{"good", "elsewhere", laxOnClients, true},
		{"elsewhere", "good", laxOnClients, false},
	} {
		acceptor, _ := load(t, c.flag, "ssl.quorum.keyStore.location="+c.acceptor+".pem")
		dialer, _ := load(t, c.flag, "ssl.quorum.keyStore.location="+c.dialer+".pem")
		if err := handshake(t, acceptor.QuorumAcceptTLS, dialer.QuorumDialTLS); (err == nil) != c.connects {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestSecureClientPort(t *testing.T) {
	withIdentities(t, "dataDir=data\nsecureClientPort=2281\nssl.keyStore.location=good.pem\nssl.trustStore.location=trust.pem")
	roots, err := readTrustStore("trust.pem")
	must(t, err)
	for _, c := range []struct {
		client, flag string
		connects     bool
	}{
		{"elsewhere", "", true},
		{"stranger", "", false},
		{"", "", false},
		{"", "ssl.clientAuth=want", true},
		{"stranger", "ssl.clientAuth=want", false},
		{"", "ssl.clientAuth=NONE", true},
		{"good", "ssl.protocol=TLS", true},
		{"good", "ssl.protocol=TLSv1.3", false},
		{"good", "ssl.enabledProtocols=TLSv1.1,TLSv1.2", true},
		{"good", "ssl.enabledProtocols=TLSv1.3", false},
		{"good", "ssl.ciphersuites=TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256", true},
		{"good", "ssl.ciphersuites=TLS_AES_128_GCM_SHA256", false},
	} {
		var certificate tls.Certificate
		if c.client != "" {
			certificate, err = readKeyStore(c.client + ".pem")
			must(t, err)
		}
		client := &tls.Config{RootCAs: roots, MaxVersion: tls.VersionTLS12}
		client.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &certificate, nil }
		server, _ := load(t, c.flag)
		if err := handshake(t, server.ClientTLS, client); (err == nil) != c.connects {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestUnusableStores(t *testing.T) {
	withIdentities(t, "")
	write(t, "store.jks", "\xfe\xed\xfe\xed\x00\x00\x00\x02")
	write(t, "locked.pem", "-----BEGIN ENCRYPTED PRIVATE KEY-----\n")
	for keys, want := range map[string]string{
		"store.jks":  "keytool -importkeystore -srckeystore '/",
		"locked.pem": "locked.pem'.pem && sed",
		"absent.pem": "no such file",
		"good.pem":   "set ssl.trustStore.location",
		"good.pem\nssl.trustStore.location=store.jks":  "keytool -list -rfc",
		"good.pem\nssl.trustStore.location=locked.pem": "holds no certificate",
		"good.pem\nssl.enabledProtocols=TLSv1.1":       "TLSv1.2, TLSv1.3",
	} {
		write(t, "zoo.cfg", alone+"secureClientPort=2281\nssl.keyStore.location="+keys)
		wantRefusal(t, want)
	}
}
