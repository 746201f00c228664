package generator

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"zklab/internal/interval"
)

type recorded []interval.Packed

func (r *recorded) Next() ([]interval.Packed, error) {
	all := *r
	*r = nil
	return all, nil
}

func TestHostsThatEndApartMakeNoDip(t *testing.T) {
	host := func(ends ...time.Duration) *stream {
		var intervals recorded
		for i, end := range ends {
			iv := interval.Interval{End: end, Reads: 10, Tail: i == len(ends)-1}
			intervals = append(intervals, interval.Pack(&iv))
		}
		return &stream{source: &intervals}
	}
	var got []string
	err := merge([]*stream{host(1, 2, 3, 4, 9), host(1, 2, 8)}, func(in *interval.Interval) error {
		got = append(got, fmt.Sprint(in.Reads, in.Tail))
		return nil
	})
	if want := []string{"20 false", "20 false", "40 true"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v", got, err)
	}
}
