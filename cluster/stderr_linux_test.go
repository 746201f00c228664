package cluster_test

import (
	"os"
	"testing"
	"time"

	"github.com/go-zookeeper/zk"
	"golang.org/x/sys/unix"

	rig "zklab/internal/testensemble"
)

// fullPipe returns both ends of a pipe in which the next write blocks.
func fullPipe(t *testing.T) (reader, writer *os.File) {
	reader, writer, err := os.Pipe()
	must(t, err)
	t.Cleanup(func() {
		reader.Close()
		writer.Close()
	})
	size, err := unix.FcntlInt(writer.Fd(), unix.F_GETPIPE_SZ, 0)
	must(t, err)
	_, err = writer.Write(make([]byte, size))
	must(t, err)
	return reader, writer
}

func TestServerWhoseLogBlocksKeepsItsLocksThroughAnElection(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3)
	mute := aFollower(e)
	mute.Stop()
	_, mute.Stderr = fullPipe(t)
	started(mute)
	holder := connectFor(t, mute, 10*time.Second)
	holder.create("/lock", zk.FlagEphemeral)
	e.Leader().Kill()

	rival := connect(t, e.Leader())
	rival.create("/after", 0)
	rig.Eventually(t, "the mute server follows on", func() bool { return holder.has("/after") })
	_, err := rival.Create("/lock", nil, zk.FlagEphemeral, zk.WorldACL(zk.PermAll))
	wantError(t, err, zk.ErrNodeExists)
	mute.Stop()
}

func TestServerOutlivesTheReaderOfItsLog(t *testing.T) {
	t.Parallel()
	s := standalone(t)
	var reader *os.File
	reader, s.Stderr = fullPipe(t)
	reader.Close()
	works(t, started(s))
	s.Stop()
}

func TestFailedServerExitsThoughItsLogBlocks(t *testing.T) {
	if testing.Short() {
		t.Skip("the server waits some seconds for its log")
	}
	t.Parallel()
	s := standalone(t)
	_, s.Stderr = fullPipe(t)
	startWriter(t, started(s))
	equal(t, "the exit code", s.FillDisk(200_001), 1)
}
