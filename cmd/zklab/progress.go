package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"zklab/internal/metric"
)

// linePeriod is the load time between lines of progress where there is no terminal.
const linePeriod = 5 * time.Second

// progress shows a run's steps as lines. On a terminal it keeps a bar below them.
type progress struct {
	out io.Writer
	// bars and bar are nil without a terminal.
	bars    *mpb.Progress
	bar     *mpb.Bar
	status  atomic.Pointer[string]
	printed time.Duration
}

func newProgress(out *os.File) *progress {
	p := &progress{out: out}
	p.status.Store(new(string))
	if term.IsTerminal(int(out.Fd())) && os.Getenv("TERM") != "dumb" {
		p.bars = mpb.New(mpb.WithOutput(out), mpb.WithWidth(30))
		p.bar = p.bars.AddBar(0, mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return *p.status.Load() })))
		p.out = p.bars
	}
	return p
}

func (p *progress) Step(text string) { fmt.Fprintln(p.out, text) }

func (p *progress) Advance(done, total time.Duration, opsPerSecond float64) {
	status := fmt.Sprintf("%s of %s, %s ops/s", done.Round(time.Second), total.Round(time.Second), metric.Number(math.Round(opsPerSecond)))
	if p.bar != nil {
		p.status.Store(&status)
		p.bar.SetTotal(int64(total), false)
		p.bar.SetCurrent(int64(done))
	} else if done-p.printed >= linePeriod {
		p.printed = done
		p.Step(status)
	}
}

func (p *progress) close() {
	if p.bar != nil {
		p.bar.Abort(true)
		p.bars.Wait()
	}
}
