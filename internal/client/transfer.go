package client

import (
	"bytes"
	"encoding/gob"
	"errors"
	"time"
)

// portable is an Ensemble as it goes to another process.
type portable struct {
	Servers        []string
	Chroot         string
	PEM            *PEM
	Secret         []byte
	SessionTimeout time.Duration
}

// GobEncode lets a runner hand e to an agent. No other encoding holds the credentials.
func (e Ensemble) GobEncode() ([]byte, error) {
	if e.TLS != nil && e.pem == nil {
		return nil, errors.New("only TLS settings that came from PEM can go to another process")
	}
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(portable{e.Servers, e.Chroot, e.pem.reveal(), e.Auth.Secret(), e.SessionTimeout})
	return data.Bytes(), err
}

// GobDecode reads what GobEncode wrote.
func (e *Ensemble) GobDecode(data []byte) error {
	var p portable
	err := gob.NewDecoder(bytes.NewReader(data)).Decode(&p)
	*e = Ensemble{Servers: p.Servers, Chroot: p.Chroot, SessionTimeout: p.SessionTimeout}
	if err == nil && p.Secret != nil {
		e.Auth, err = ParseDigest(string(p.Secret))
	}
	if err == nil && p.PEM != nil {
		err = e.usePEM(*p.PEM)
	}
	return err
}
