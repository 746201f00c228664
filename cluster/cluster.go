// Package cluster is the reference ZooKeeper server. docs/server.md says how
// to run it, and docs/architecture.md how it works.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/server"
	"zklab/cluster/internal/server/heap"
	"zklab/cluster/internal/server/logqueue"
	"zklab/cluster/internal/zoocfg"
)

// ErrConfig marks an error as a mistake in a server's settings.
var ErrConfig = errors.New("bad configuration")

// Serve runs the server that the zoo.cfg at path describes, until ctx ends or
// the server cannot go on. Each of properties is a "key=value" setting, as
// after -D. The server's log goes to logs, and lines are dropped while that
// blocks. Unless GOGC is set, Serve paces the garbage collector of the whole
// process while it runs.
func Serve(ctx context.Context, path string, properties []string, logs io.Writer) error {
	config, warnings, err := zoocfg.Load(path, properties, os.Getenv)
	queue := logqueue.New(logs)
	defer queue.Close()
	logger := hclog.New(&hclog.LoggerOptions{
		Output: queue, Level: config.LogLevel, TimeFormat: logqueue.TimeFormat,
	})
	for _, warning := range warnings {
		logger.Warn(warning)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrConfig, err)
	}
	stopPacing := heap.Pace()
	defer stopPacing()
	return server.Run(ctx, config, logger)
}
