// Package call is the requests that a load's sessions make one by one, beside
// the generated ones: those of recipes, and of clients that follow the configuration.
package call

import (
	"time"

	"zklab/internal/wire"
)

// Call is a request, and once it is done its reply.
type Call struct {
	Op wire.Op
	// Path is the node that the request names, if any, and Body all that follows the header.
	Path string
	Body []byte
	// Watch, unless nil, takes the time at which the watch that this call sets has fired, or its session has expired.
	Watch chan time.Time
	// Expected is a refusal that is no error.
	Expected wire.Code
	// Counts is how many requests this is in the load's figures.
	Counts int64

	Code  wire.Code
	Reply []byte
	// Session is the one that the call was sent in, and At is when it ended.
	Session wire.SessionID
	At      time.Time
	Done    chan struct{}
}

// Sender is a session that takes calls.
type Sender interface {
	// Send puts calls in flight in order, at once or when there is a connection. It does not block.
	Send(calls ...*Call)
}

// Finish ends c. The reply must be c's to keep.
func (c *Call) Finish(code wire.Code, reply []byte, at time.Time) {
	c.Code, c.Reply, c.At = code, reply, at
	close(c.Done)
}

// Writes reports whether c changes the tree.
func (c *Call) Writes() bool {
	return c.Op == wire.OpCreate || c.Op == wire.OpDelete || c.Op == wire.OpSetData || c.Op == wire.OpRepeatWrite
}
