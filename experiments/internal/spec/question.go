package spec

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/syntax"
	"zklab/internal/results/sizing"
	"zklab/results"
)

// Question is the flags of a search for capacity, as they were typed. Lists are split by commas.
type Question struct {
	Rate, P99, Headroom, MaxRate             string
	Servers, Observers, Estimate, Conditions string
}

// Goal is a Question that has been read.
type Goal struct {
	// MaxRate is 0 if there is none.
	Rate, Headroom, MaxRate      float64
	P99                          time.Duration
	Servers, Observers, Estimate []int
	Conditions                   []results.Condition
}

func readFlag[T any](flag, text string, value *T, parse syntax.Parser[T]) (err error) {
	if *value, _, err = parse(strings.TrimSpace(text)); err != nil {
		return fmt.Errorf("%s: %w", flag, err)
	}
	return nil
}

func readList[T comparable](flag, text string, values *[]T, parse syntax.Parser[T]) error {
	for entry := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(", []", r) }) {
		var value T
		if err := readFlag(flag, entry, &value, parse); err != nil {
			return err
		}
		if !slices.Contains(*values, value) {
			*values = append(*values, value)
		}
	}
	return nil
}

// Read checks a question. A running ensemble has no sizes to choose, and is never disturbed.
func (q Question) Read(running bool) (g Goal, err error) {
	switch {
	case q.Rate == "" || q.P99 == "":
		return g, errors.New("say what you need with --rate and --p99, as in --rate 20000 --p99 50ms")
	case running && q.Servers+q.Observers+q.Estimate+q.Conditions != "":
		return g, errors.New("--connect measures that one ensemble as it is; remove --servers, --observers, --estimate and --conditions")
	case running:
		q.Conditions = string(results.Healthy)
	}
	err = cmp.Or(
		readFlag("--rate", q.Rate, &g.Rate, syntax.Rate),
		readFlag("--p99", q.P99, &g.P99, syntax.Duration(time.Microsecond)),
		readFlag("--headroom", cmp.Or(q.Headroom, "0%"), &g.Headroom, parseWorsening),
		readFlag("--max-rate", cmp.Or(q.MaxRate, "0"), &g.MaxRate, syntax.Rate),
		readList("--servers", cmp.Or(q.Servers, "3,5,7"), &g.Servers, syntax.Count(1, serversMax)),
		readList("--observers", cmp.Or(q.Observers, "0"), &g.Observers, syntax.Count(0, serversMax)),
		readList("--estimate", q.Estimate, &g.Estimate, syntax.Count(1, serversMax)),
		readList("--conditions", cmp.Or(q.Conditions, "healthy,down,reconfig"), &g.Conditions, syntax.OneOf(results.Conditions()...)))
	needed := sizing.Needed(&results.Capacity{Rate: g.Rate, Headroom: g.Headroom})
	if running && q.MaxRate == "" {
		g.MaxRate = max(2*g.Rate, needed)
	}
	// Probes have whole rates, and must not be rounded past the limit.
	g.MaxRate = math.Floor(g.MaxRate)
	switch {
	case err != nil:
	case g.Rate < 1:
		err = errors.New("--rate must be 1 or more")
	case q.MaxRate != "" && g.MaxRate < g.Rate:
		err = fmt.Errorf("--max-rate is under --rate, so no ensemble could qualify; raise it to %.0f", needed)
	case len(g.Servers) == 0 || len(g.Observers) == 0 || len(g.Conditions) == 0:
		err = errors.New("--servers, --observers and --conditions each take one value or more, split by commas")
	}
	return g, err
}
