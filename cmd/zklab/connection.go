package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"zklab/internal/client"
)

// authVariable keeps a password out of the argument list, which other users of a machine can see.
const authVariable = "ZKLAB_AUTH"

// connectionFlags are the flags of every command that talks to a running ensemble.
type connectionFlags struct {
	connect, auth  string
	tls            bool
	tlsFiles       client.TLSFiles
	sessionTimeout time.Duration
}

func (f *connectionFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.connect, "connect", "", "the servers' client addresses, as `HOST:PORT,...[/CHROOT]`")
	flags.StringVar(&f.auth, "auth", "", "digest credentials, as `USER:PASSWORD`; $"+authVariable+" keeps them out of the process list")
	flags.BoolVar(&f.tls, "tls", false, "connect through TLS; the other --tls flags imply this")
	flags.StringVar(&f.tlsFiles.CA, "tls-ca", "", "PEM `FILE` of the authorities to trust, in place of the system's")
	flags.StringVar(&f.tlsFiles.Cert, "tls-cert", "", "PEM `FILE` of a client certificate")
	flags.StringVar(&f.tlsFiles.Key, "tls-key", "", "PEM `FILE` of its key, if that is not in the same file")
	flags.DurationVar(&f.sessionTimeout, "session-timeout", client.SessionTimeoutDefault, "the session timeout to ask for")
}

// ensemble returns what the flags describe, or a usageError.
func (f *connectionFlags) ensemble() (client.Ensemble, error) {
	e, err := f.parse()
	if err != nil {
		return client.Ensemble{}, usageError{err}
	}
	return e, nil
}

// optional returns nil without --connect, and then refuses the other flags.
func (f *connectionFlags) optional(command *cobra.Command) (*client.Ensemble, error) {
	if command.Flags().Changed("connect") {
		e, err := f.ensemble()
		return &e, err
	}
	if *f != (connectionFlags{sessionTimeout: client.SessionTimeoutDefault}) {
		return nil, usageError{errors.New("--auth, --tls and --session-timeout are for a running ensemble; name one with --connect")}
	}
	return nil, nil
}

func (f *connectionFlags) parse() (e client.Ensemble, err error) {
	if f.connect == "" {
		return e, errors.New("name the servers with --connect HOST:PORT[,HOST:PORT...]")
	}
	if e, err = client.ParseConnect(f.connect); err != nil {
		return e, err
	}
	if e.SessionTimeout = f.sessionTimeout; e.SessionTimeout < 100*time.Millisecond || e.SessionTimeout > 24*time.Hour {
		return e, fmt.Errorf("--session-timeout is %s, and must be from 100ms to 24h", e.SessionTimeout)
	}
	if auth := cmp.Or(f.auth, os.Getenv(authVariable)); auth != "" {
		if e.Auth, err = client.ParseDigest(auth); err != nil {
			return e, fmt.Errorf("--auth or $%s: %w", authVariable, err)
		}
	}
	if f.tls || f.tlsFiles != (client.TLSFiles{}) {
		err = e.UseTLS(f.tlsFiles)
	}
	return e, err
}

// open returns a session on the ensemble that the flags describe.
func (f *connectionFlags) open(command *cobra.Command) (*client.Conn, error) {
	e, err := f.ensemble()
	if err != nil {
		return nil, err
	}
	return client.Connect(command.Context(), e)
}
