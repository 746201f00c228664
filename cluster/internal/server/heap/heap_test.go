package heap

import "testing"

func TestHeapGrowsByWhatIsScanned(t *testing.T) {
	const mib = 1 << 20
	for _, c := range []struct {
		name          string
		live, scanned uint64
		want          int
	}{
		{"before the first collection", 0, 0, gcPercentMax},
		{"a small heap gets the least garbage", 32 * mib, mib, 50},
		{"a heap of pointers doubles", 200 * mib, 200 * mib, 100},
		{"a large tree does not", 200 * mib, 2 * mib, 8},
		{"a huge tree is not collected without pause", 8000 * mib, 2 * mib, 5},
	} {
		if got := gcPercent(c.live, c.scanned); got != c.want {
			t.Errorf("%s: got %d%%, want %d%%", c.name, got, c.want)
		}
	}
}
