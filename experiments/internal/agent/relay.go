package agent

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"time"

	"zklab/internal/client"
	"zklab/internal/wire"
)

const (
	relayDialPatience = 10 * time.Second
	relayFrameMax     = 4 << 10
)

// relay serves a stream that names a server. It answers with the text of an error, or with none and then the server's bytes.
func relay(ctx context.Context, stream net.Conn) {
	defer stream.Close()
	server, err := readText(stream)
	if err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, relayDialPatience)
	defer cancel()
	conn, err := client.Ensemble{}.Dial(ctx, server, nil)
	if err != nil {
		_ = writeText(stream, err.Error()) // If the runner has gone, nobody is left to tell.
		return
	}
	defer conn.Close()
	if writeText(stream, "") != nil {
		return
	}
	go func() {
		_, _ = io.Copy(conn, stream)
		conn.Close()
	}()
	_, _ = io.Copy(stream, conn)
}

func writeText(w io.Writer, text string) error {
	_, err := w.Write(wire.AppendString(nil, text[:min(len(text), relayFrameMax)]))
	return err
}

func readText(r io.Reader) (string, error) {
	var length int32
	if err := binary.Read(r, binary.BigEndian, &length); err != nil {
		return "", err
	}
	text := make([]byte, max(0, min(length, relayFrameMax)))
	_, err := io.ReadFull(r, text)
	return string(text), err
}

// Dial connects to a server from the agent's host, which may reach networks that the runner cannot.
func (c *Client) Dial(ctx context.Context, server string) (net.Conn, error) {
	stream, err := c.session.Open()
	if err != nil {
		return nil, cmp.Or(c.Err(), err)
	}
	conn := relayed{stream}
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var failure string
	if err = writeText(conn, server); err == nil {
		failure, err = readText(conn)
	}
	if failure != "" {
		err = errors.New(failure)
	}
	if err != nil {
		conn.Close()
		return nil, cmp.Or(ctx.Err(), err)
	}
	return conn, nil
}

// relayed is a stream whose Close also ends a Read, as a socket's does.
type relayed struct{ net.Conn }

func (r relayed) Close() error { return errors.Join(r.SetDeadline(time.Now()), r.Conn.Close()) }
