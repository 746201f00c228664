package client

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

const (
	// RestorePatience bounds Restore.
	RestorePatience = 2 * time.Minute
	restorePause    = 100 * time.Millisecond
	// promotionTries is how often the promotion of observers may be refused before Restore works round that.
	promotionTries = 20
)

// Restore makes some servers members again, with the roles given, and leaves
// all others alone. It goes by the configuration that it reads, so it is right
// after a change whose outcome is unknown, and does nothing when run twice.
//
// It takes no context, since it must also run after an interrupt.
func (e Ensemble) Restore(members []membership.Member) error {
	ctx, cancel := context.WithTimeout(context.Background(), RestorePatience)
	defer cancel()
	var last error
	for try := 1; ctx.Err() == nil; try++ {
		restored, err := e.restoreOnce(ctx, members, try > promotionTries)
		if restored || isFinal(err) {
			return err
		}
		if err != nil && ctx.Err() == nil {
			last = err
			time.Sleep(restorePause)
		}
	}
	return errors.Join(last, ctx.Err())
}

// isFinal reports whether another try would get the same refusal.
func isFinal(err error) bool {
	return errors.Is(err, wire.NoAuth) || errors.Is(err, wire.ReconfigDisabled) || isMalformed(err)
}

// restoreOnce reports whether nothing was left to do, and otherwise makes what progress it can.
func (e Ensemble) restoreOnce(ctx context.Context, members []membership.Member, rejoin bool) (bool, error) {
	conn, err := Connect(ctx, e)
	if err != nil {
		return false, err
	}
	defer conn.Close()
	config, err := conn.settledConfig(ctx)
	if err != nil {
		return false, err
	}
	var changed []membership.Member
	for _, m := range members {
		if now, ok := config.Member(m.ID); !ok || now.Role != m.Role {
			changed = append(changed, m)
		}
	}
	if len(changed) == 0 {
		return true, nil
	}
	refusal := conn.add(ctx, changed...)
	if !errors.Is(refusal, wire.NewConfigNoQuorum) {
		return false, refusal
	}
	// One server that is down must not keep the others out.
	for _, m := range changed {
		if conn.add(ctx, m) == nil {
			return false, nil
		}
	}
	for _, m := range changed {
		if rejoin && config.IsObserver(m.ID) && e.serves(ctx, m) {
			// Apache counts no observer towards the quorum of a change, but does count a server that was removed.
			_, err := conn.Reconfig(ctx, wire.Reconfig{
				Leaving: strconv.FormatInt(int64(m.ID), 10), FromVersion: config.Version,
			})
			return false, err
		}
	}
	return false, refusal
}

func (e Ensemble) serves(ctx context.Context, m membership.Member) bool {
	_, err := e.Srvr(ctx, m.DialAddress().String())
	return err == nil
}

func (c *Conn) add(ctx context.Context, members ...membership.Member) error {
	lines := membership.Config{Members: members}.Lines()
	_, err := c.Reconfig(ctx, wire.Reconfig{Joining: strings.Join(lines, ","), FromVersion: wire.AnyVersion})
	return err
}
