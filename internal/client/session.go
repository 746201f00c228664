package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"zklab/internal/wire"
)

// handshakeBytesMax bounds the replies to a handshake and to credentials.
const handshakeBytesMax = 1 << 10

// Session is what a client carries from one connection to the next. The zero
// value asks for a new session.
type Session struct {
	ID       wire.SessionID
	Password wire.Password
	// Timeout is what the last server granted.
	Timeout time.Duration
	// LastZxid keeps the session off servers that are behind what it has seen.
	LastZxid wire.Zxid
}

// SilenceMax is how long a connection may be silent before it is given up,
// which leaves time to resume the session elsewhere.
func (s *Session) SilenceMax() time.Duration { return s.Timeout * 2 / 3 }

// Attach connects to one server, opens or resumes s there, and authenticates.
// If s has expired it returns wire.SessionExpired, and the next call opens a
// new session. ClickHouse Keeper resumes no session and grants a new one at
// once, which shows as a change of s.ID. See Dial for wrap.
func (e Ensemble) Attach(ctx context.Context, server string, s *Session, wrap func(*net.TCPConn) net.Conn) (net.Conn, error) {
	// A frozen server still accepts connections, and must not use up the session's life.
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(s.Timeout, e.Timeout())/3)
	defer cancel()
	conn, err := e.Dial(ctx, server, wrap)
	if err != nil {
		return nil, err
	}
	undo := interruptOn(ctx, conn)
	err = e.handshake(conn, s)
	if !undo() {
		err = ctx.Err()
	}
	if err != nil {
		conn.Close()
		return nil, explainHandshake(server, err)
	}
	return conn, nil
}

func (e Ensemble) handshake(conn net.Conn, s *Session) error {
	reader := wire.NewFrameReader(conn, handshakeBytesMax)
	request := wire.ConnectRequest{
		LastZxidSeen: s.LastZxid, Timeout: e.Timeout(), Session: s.ID, Password: s.Password, HasReadOnly: true,
	}
	if _, err := conn.Write(wire.AppendBuffer(nil, request.Append(nil))); err != nil {
		return err
	}
	frame, err := reader.Read()
	if err != nil {
		return err
	}
	d := wire.NewDecoder(frame)
	granted := d.ConnectResponse()
	if err := d.Err(); err != nil {
		return err
	}
	if granted.Rejected() {
		return ErrNotServing
	}
	if granted.Session == 0 || granted.Timeout <= 0 {
		if s.ID == 0 {
			return errors.New("it granted no session")
		}
		*s = Session{LastZxid: s.LastZxid}
		return wire.SessionExpired
	}
	s.ID, s.Password, s.Timeout = granted.Session, granted.Password, granted.Timeout

	secret := e.Auth.Secret()
	if secret == nil {
		return nil
	}
	auth := wire.AppendInt32(wire.RequestHeader{Xid: wire.XidAuth, Op: wire.OpAuth}.Append(nil), int32(0))
	auth = wire.AppendBuffer(wire.AppendString(auth, "digest"), secret)
	if _, err := conn.Write(wire.AppendBuffer(nil, auth)); err != nil {
		return err
	}
	reply, _, err := readReply(reader, func() {})
	if err != nil {
		return err
	}
	if reply.Code != wire.OK {
		return fmt.Errorf("it refused digest credentials: %w", reply.Code)
	}
	return nil
}

// readReply returns the header and the body of the next reply, and calls heard for each frame.
// It skips ping replies, which zklab's server sends unasked to a session whose requests are slow.
func readReply(reader *wire.FrameReader, heard func()) (wire.ReplyHeader, *wire.Decoder, error) {
	for {
		frame, err := reader.Read()
		if err != nil {
			return wire.ReplyHeader{}, nil, err
		}
		heard()
		body := wire.NewDecoder(frame)
		header := body.ReplyHeader()
		if header.Xid != wire.XidPing {
			return header, &body, body.Err()
		}
	}
}
