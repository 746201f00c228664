package agent

import (
	"fmt"
	"io"
	"os"
	"strings"

	"zklab/internal/membership"
)

const (
	// logStepBytesMax bounds what one sample carries of a server's log, and logRestBytesMax what the end of a trial does.
	logStepBytesMax, logRestBytesMax = 1 << 20, 256 << 20
	logTailLines, logTailBytes       = 20, 8 << 10
)

// Logs has what each server has printed since it was last asked.
type Logs map[membership.ID][]byte

// LogName is the file, in a trial's folder, that gets a server's log.
func LogName(id membership.ID) string { return fmt.Sprintf("server-%d.log", id) }

// output is the file that a server prints to. A pipe to the runner would stall the server whenever the network did.
type output struct {
	path string
	// unnamed, unless it is nil, keeps a file that is in no folder. Path then leads to it through /proc.
	unnamed *os.File
	// sent is how much of it the runner has.
	sent int64
}

func (o *output) close() {
	if o.unnamed != nil {
		o.unnamed.Close()
	}
}

// readFrom returns nothing for a server that has yet to start.
func (o *output) readFrom(offset, limit int64) []byte {
	file, err := os.Open(o.path)
	if err != nil {
		return nil
	}
	defer file.Close()
	text, _ := io.ReadAll(io.NewSectionReader(file, offset, limit)) // What could be read is still of use.
	return text
}

func (o *output) tail() string {
	info, err := os.Stat(o.path)
	if err != nil {
		return err.Error()
	}
	lines := strings.Split(strings.TrimSpace(string(o.readFrom(max(0, info.Size()-logTailBytes), logTailBytes))), "\n")
	return "  " + strings.Join(lines[max(0, len(lines)-logTailLines):], "\n  ")
}

func (s *servers) readLogs(limit int64) Logs {
	s.mu.Lock()
	defer s.mu.Unlock()
	logs := Logs{}
	for id, server := range s.all {
		if text := server.output.readFrom(server.output.sent, limit); len(text) > 0 {
			logs[id] = text
			server.output.sent += int64(len(text))
		}
	}
	return logs
}
