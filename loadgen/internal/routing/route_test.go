package routing

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

func names(prefix string, n int) (servers []string) {
	for i := range n {
		servers = append(servers, fmt.Sprint(prefix, i))
	}
	return servers
}

func TestRuleFour(t *testing.T) {
	for sizes, toKept := range map[[3]int]float64{
		{5, 3, 0}: 1, {5, 3, 2}: 0, {5, 2, 1}: 4.0 / 9, {7, 3, 2}: 0.3, {3, 0, 3}: 0,
	} {
		before := names("old", sizes[0])
		r := New(Rules{Moves: true, Probabilistic: true}, before, Seed{})
		r.Prefer(before[len(before)-1])
		r.Next()
		r.Connected()
		move := r.Update(slices.Concat(before[:sizes[1]], names("new", sizes[2])))
		if !move || math.Abs(1-r.addedChance-toKept) > 1e-9 {
			t.Errorf("with |S|, |M| and |N| of %v, the chance of a kept server is %v, want %v",
				sizes, 1-r.addedChance, toKept)
		}
	}
}
