// Package loadroot is the node under which a load works: how it is named and marked, how
// one that a dead run left is told from one in use, and how it is removed.
package loadroot

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"time"

	"zklab/internal/client"
)

// HeartbeatPeriod parts the writes of its root by which a load shows that it is in progress.
const HeartbeatPeriod = 3 * time.Second

var nameForm = regexp.MustCompile(`^/zklab-[0-9a-f]{16}$`)

// New returns the path, under the chroot, for a new root.
func New() string { return fmt.Sprintf("/zklab-%016x", rand.Uint64()) }

// marker is the data of a root, as JSON. Later releases must still read it.
type marker struct {
	// Root repeats the node's own path, so that a copy under another name is not taken for a root.
	Root string `json:"zklabRoot"`
	// Heartbeat says that the load writes the root in each HeartbeatPeriod.
	Heartbeat bool    `json:"heartbeat"`
	Host      string  `json:"host"`
	Process   process `json:"process"`
}

// Marker returns the data for a root that this process makes.
func Marker(root string, heartbeat bool) []byte {
	host, _ := os.Hostname()                                              // The host may stay unnamed.
	data, _ := json.Marshal(marker{root, heartbeat, host, thisProcess()}) // Plain values always encode.
	return data
}

// parseMarker returns nil if data is not the marker of this root.
func parseMarker(data []byte, root string) *marker {
	var m marker
	if err := json.Unmarshal(data, &m); err != nil || m.Root != root {
		return nil
	}
	return &m
}

// Remove deletes a root with all under it. The root goes last, so what an interrupt leaves is still marked.
func Remove(ctx context.Context, conn *client.Conn, root string) error {
	// These are the names of a client's children, plain and sequential, and of a recipe's rounds.
	return conn.DeleteTree(ctx, root, "c%d", "s%010d", "r%d")
}

// Command returns the command that removes some roots, or with none, all that dead runs left.
func Command(e client.Ensemble, roots ...string) string {
	command := "zklab clean --connect " + shellWord(e.String()) + " --remove"
	for _, root := range roots {
		command += " " + root
	}
	if e.TLS != nil || e.Auth.Secret() != nil {
		return "'" + command + "', with the same --auth and --tls flags"
	}
	return "'" + command + "'"
}

var plainWord = regexp.MustCompile(`^[\w.,:/-]+$`)

// shellWord quotes the brackets of an IPv6 address, and the spaces of a chroot.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return fmt.Sprintf("%q", text)
}
