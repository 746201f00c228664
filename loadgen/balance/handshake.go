package balance

import (
	"bytes"
	"io"
	"net"

	"zklab/internal/client"
	"zklab/internal/wire"
)

// handshakeBytesMax bounds a server's first frame.
const handshakeBytesMax = 1 << 10

// handshakeConn shows go-zookeeper the handshake of ClickHouse Keeper as Apache would have put it. The library
// takes any id but 0 for its own session, so an application would go on as if it still had its ephemeral nodes.
type handshakeConn struct {
	net.Conn
	// The library writes its request in one call, and reads the response, before it shares the connection.
	asked   bool
	resumed wire.SessionID
	// reader gives the response, and then the rest of the connection.
	reader io.Reader
}

func (c *handshakeConn) Write(frame []byte) (int, error) {
	if !c.asked && len(frame) > wire.LengthBytes {
		d := wire.NewDecoder(frame[wire.LengthBytes:])
		c.asked, c.resumed = true, d.ConnectRequest().Session
	}
	return c.Conn.Write(frame)
}

func (c *handshakeConn) Read(b []byte) (int, error) {
	if c.reader == nil {
		response, err := c.readResponse()
		if err != nil {
			return 0, err
		}
		c.reader = io.MultiReader(bytes.NewReader(wire.AppendBuffer(nil, response)), c.Conn)
	}
	return c.reader.Read(b)
}

func (c *handshakeConn) readResponse() ([]byte, error) {
	// A server sends nothing more until it has a request, so this reader takes in no other frame.
	frame, err := wire.NewFrameReader(c.Conn, handshakeBytesMax).Read()
	if err != nil {
		return nil, err
	}
	d := wire.NewDecoder(frame)
	switch granted := d.ConnectResponse(); {
	case granted.Rejected():
		return nil, client.ErrNotServing
	case c.resumed != 0 && granted.Session != c.resumed:
		// After an expiry the library dials again, and does not close this connection.
		c.Close()
		return wire.ConnectResponse{}.Append(nil), nil
	}
	return frame, nil
}
