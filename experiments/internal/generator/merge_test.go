package generator

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/loadgen"
)

type recorded []agent.Interval

func (r *recorded) Next() ([]agent.Interval, error) {
	all := *r
	*r = nil
	return all, nil
}

func TestHostsThatEndApartMakeNoDip(t *testing.T) {
	host := func(ends ...time.Duration) *stream {
		var intervals recorded
		for i, end := range ends {
			histograms := make([][]agent.Bucket, len(new(loadgen.Interval).Histograms()))
			intervals = append(intervals, agent.Interval{End: end, Reads: 10, Tail: i == len(ends)-1, Histograms: histograms})
		}
		return &stream{source: &intervals}
	}
	var got []string
	err := merge([]*stream{host(1, 2, 3, 4, 9), host(1, 2, 8)}, func(in *loadgen.Interval) error {
		got = append(got, fmt.Sprint(in.Reads, in.Tail))
		return nil
	})
	if want := []string{"20 false", "20 false", "40 true"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v", got, err)
	}
}
