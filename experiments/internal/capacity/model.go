package capacity

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// SizesMin is how many sizes it takes to fit a Model.
const SizesMin = 3

// Model gives the time that one request takes from the busiest server of n, whose inverse is the capacity:
//
//	fixed + perPeer*(n-1) + spread/n
//
// The leader does some work for every write, and sends it to each other server. The clients' own traffic is spread over all.
type Model [3]float64

func terms(servers int) Model { return Model{1, float64(servers - 1), 1 / float64(servers)} }

// Rate returns the capacity of an ensemble of this many servers.
func (m Model) Rate(servers int) float64 {
	var cost float64
	for i, term := range terms(servers) {
		cost += m[i] * term
	}
	return 1 / cost
}

// Point is a capacity that was measured.
type Point struct {
	Servers int
	Rate    float64
}

// Fit returns the model with the least relative error and no negative cost. It needs SizesMin sizes.
func Fit(points []Point) (best Model) {
	least := math.Inf(1)
	// With three terms, trying each subset is the simplest way to keep them from going negative.
	for _, used := range [][]int{{0}, {1}, {2}, {0, 1}, {0, 2}, {1, 2}, {0, 1, 2}} {
		rows, ones := mat.NewDense(len(points), len(used), nil), mat.NewVecDense(len(points), nil)
		for i, p := range points {
			ones.SetVec(i, 1)
			for j, term := range used {
				rows.Set(i, j, terms(p.Servers)[term]*p.Rate)
			}
		}
		var costs mat.VecDense
		if costs.SolveVec(rows, ones) != nil || mat.Min(&costs) < 0 {
			continue
		}
		var m Model
		for j, term := range used {
			m[term] = costs.AtVec(j)
		}
		var squares float64
		for _, p := range points {
			squares += math.Pow(p.Rate/m.Rate(p.Servers)-1, 2)
		}
		if squares < least {
			best, least = m, squares
		}
	}
	return best
}
