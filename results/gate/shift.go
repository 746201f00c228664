package gate

import (
	"math"
	"slices"
	"sort"

	"github.com/aclements/go-moremath/stats"
)

// exactMax is the most values for which rank distributions are worked out. Past it they are as good as normal.
const exactMax = 30

// shift is Hodges and Lehmann's estimate of how far one sample lies above another. Its
// interval comes from ranks, so a few wild trials, as a busy machine gives, hardly widen it.
type shift struct {
	// The ends are infinite if the samples are too small for an interval.
	centre, low, high float64
}

// trimmed returns the median of some values, with the interval that leaves out cut of them at each end.
func trimmed(values []float64, cut int) shift {
	slices.Sort(values)
	n := len(values)
	s := shift{(values[(n-1)/2] + values[n/2]) / 2, math.Inf(-1), math.Inf(1)}
	if cut >= 0 {
		s.low, s.high = values[cut], values[n-1-cut]
	}
	return s
}

// pairedShift inverts Wilcoxon's signed-rank test. The interval misses with a chance of alpha at most.
func pairedShift(before, after []float64, alpha float64) shift {
	var means []float64
	for i := range before {
		for j := range i + 1 {
			means = append(means, (after[i]-before[i]+after[j]-before[j])/2)
		}
	}
	return trimmed(means, signedRankCut(len(before), alpha))
}

// unpairedShift inverts Mann and Whitney's test, which benchstat uses.
func unpairedShift(before, after []float64, alpha float64) shift {
	var differences []float64
	for _, b := range before {
		for _, a := range after {
			differences = append(differences, a-b)
		}
	}
	return trimmed(differences, rankSumCut(len(before), len(after), alpha))
}

// signedRankCut returns the greatest rank sum that n pairs reach or stay under with a chance of alpha/2 at most, or -1.
func signedRankCut(n int, alpha float64) int {
	most := n * (n + 1) / 2
	if n > exactMax {
		return normalCut(float64(most)/2, float64(most*(2*n+1))/12, alpha)
	}
	chances := make([]float64, most+1)
	chances[0] = math.Pow(2, -float64(n))
	for rank := 1; rank <= n; rank++ {
		for sum := most; sum >= rank; sum-- {
			chances[sum] += chances[sum-rank]
		}
	}
	cut := -1
	for tail := chances[0]; tail <= alpha/2; tail += chances[cut+1] {
		cut++
	}
	return cut
}

func rankSumCut(m, n int, alpha float64) int {
	if m*n > exactMax*exactMax {
		return normalCut(float64(m*n)/2, float64(m*n*(m+n+1))/12, alpha)
	}
	return sort.Search(m*n/2, func(u int) bool { return stats.UDist{N1: m, N2: n}.CDF(float64(u)) > alpha/2 }) - 1
}

func normalCut(mean, variance, alpha float64) int {
	return int(math.Floor(mean - 0.5 + stats.StdNormal.InvCDF(alpha/2)*math.Sqrt(variance)))
}
