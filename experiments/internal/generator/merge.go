package generator

import (
	"slices"

	"zklab/internal/interval"
)

// stream is the intervals of one host.
type stream struct {
	source interface {
		// Next waits for intervals, and returns none once the load has ended.
		Next() ([]interval.Packed, error)
	}
	ready []interval.Packed
}

func (s *stream) next() (in interval.Packed, more bool, err error) {
	if len(s.ready) == 0 {
		s.ready, err = s.source.Next()
	}
	if len(s.ready) == 0 {
		return in, false, err
	}
	in = s.ready[0]
	s.ready = s.ready[1:]
	return in, true, nil
}

// rest returns all the intervals that are left, once the load has ended.
func (s *stream) rest() (rest []interval.Packed, _ error) {
	for {
		in, more, err := s.next()
		if !more {
			return rest, err
		}
		rest = append(rest, in)
	}
}

// merge delivers each interval that all hosts measured in full. If they did not
// end together, the rest goes to the tail, so it cannot show as a dip in throughput.
func merge(streams []*stream, observe func(*interval.Interval) error) error {
	var sum interval.Interval
	var shares []interval.Packed
	for {
		shares = shares[:0]
		for _, s := range streams {
			in, more, err := s.next()
			if !more {
				return err
			}
			shares = append(shares, in)
		}
		if slices.ContainsFunc(shares, func(in interval.Packed) bool { return in.Tail || in.End != shares[0].End }) {
			break
		}
		interval.Merge(&sum, shares)
		if err := observe(&sum); err != nil {
			return err
		}
	}
	for _, s := range streams {
		rest, err := s.rest()
		if err != nil {
			return err
		}
		shares = append(shares, rest...)
	}
	interval.Merge(&sum, shares)
	sum.Tail = true
	return observe(&sum)
}
