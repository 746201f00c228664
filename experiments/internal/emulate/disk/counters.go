package disk

import (
	"maps"
	"math"
	"math/bits"
	"slices"
	"time"
)

// Counters only grow, over all restarts of a server. They include what a probe did.
type Counters struct {
	// Log is the device that has the log. Data is the other, and stays zero without Model.DedicatedLog.
	Log, Data Activity
	// CPU is the processor time of the supervisor's thread.
	CPU time.Duration
	// InMemory is false if the agent may not mount, so that the data is in the real disk's page cache.
	InMemory bool
}

// Since returns what was added after an earlier reading.
func (c Counters) Since(earlier Counters) Counters {
	return Counters{c.Log.since(earlier.Log), c.Data.since(earlier.Data), c.CPU - earlier.CPU, c.InMemory}
}

// Activity is what one device has done.
type Activity struct {
	// Flushes is less than Syncs by those that shared one. Bytes counts whole pages.
	Syncs, Flushes, Bytes int64
	// Busy is how long a flush was under way, or hung.
	Busy time.Duration
	// Waited runs from when the supervisor got each sync to when it answered, so it includes queueing and
	// the time for the bytes. Late is the part of that which came after the modelled time.
	Waited, Late Histogram
}

func (a Activity) since(earlier Activity) Activity {
	return Activity{
		Syncs:   a.Syncs - earlier.Syncs,
		Flushes: a.Flushes - earlier.Flushes,
		Bytes:   a.Bytes - earlier.Bytes,
		Busy:    a.Busy - earlier.Busy,
		Waited:  a.Waited.since(earlier.Waited),
		Late:    a.Late.since(earlier.Late),
	}
}

// Histogram counts times. Unlike an HdrHistogram, it is small enough for every sample and can be subtracted.
type Histogram struct {
	Count int64
	Sum   time.Duration
	// Buckets counts the times by their leading bucketBits bits.
	Buckets map[time.Duration]int64
}

// bucketBits keeps a quantile within 1% of the truth.
const bucketBits = 7

func (h *Histogram) record(took time.Duration) {
	if h.Buckets == nil {
		h.Buckets = map[time.Duration]int64{}
	}
	width := time.Duration(1) << max(0, bits.Len64(uint64(took))-bucketBits)
	h.Buckets[took.Round(width)]++
	h.Count++
	h.Sum += took
}

func (h Histogram) clone() Histogram { return Histogram{h.Count, h.Sum, maps.Clone(h.Buckets)} }

func (h Histogram) since(earlier Histogram) Histogram {
	added := Histogram{h.Count - earlier.Count, h.Sum - earlier.Sum, map[time.Duration]int64{}}
	for bucket, count := range h.Buckets {
		if more := count - earlier.Buckets[bucket]; more > 0 {
			added.Buckets[bucket] = more
		}
	}
	return added
}

// Mean returns the mean time, or 0 if Count is.
func (h Histogram) Mean() time.Duration { return h.Sum / time.Duration(max(h.Count, 1)) }

// Quantile returns the time that a share of all, such as 0.99, did not exceed. It is 0 if Count is.
func (h Histogram) Quantile(share float64) time.Duration {
	rank := int64(math.Ceil(share * float64(h.Count)))
	for _, bucket := range slices.Sorted(maps.Keys(h.Buckets)) {
		rank -= h.Buckets[bucket]
		if rank <= 0 {
			return bucket
		}
	}
	return 0
}
