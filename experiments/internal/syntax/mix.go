package syntax

import "zklab/loadgen"

// Writes reads the share of writes in a mix of getData and setData.
func Writes(text string) (loadgen.Mix, string, error) {
	share, spelling, err := Share(text)
	return loadgen.Writes(share), spelling, err
}

// Reads reads the share of reads in such a mix.
func Reads(text string) (loadgen.Mix, string, error) {
	share, spelling, err := Share(text)
	return loadgen.Writes(1 - share), spelling, err
}

func parseWeight(text string) (float64, string, error) {
	weight, err := Quantity(text, map[string]float64{"": 1, "%": 1}, "a weight such as 3 or 30%")
	return weight, Decimal(weight), err
}

// ReadMix reads operations with their weights.
func ReadMix(n *Node, into *loadgen.Mix) error {
	if n.Kind != Mapping {
		return n.Errorf("%s takes operations with weights, as in {getData: 8, create: 1, delete: 1}", n.Key)
	}
	mix := loadgen.Mix{}
	for _, child := range n.Children {
		operation, spelling, err := OneOf(loadgen.Operations()...)(child.Key)
		if err != nil {
			return child.Errorf("%s: %w", n.Key, err)
		}
		if _, twice := mix[operation]; twice {
			return child.Errorf("%s has %s twice; remove one", n.Key, operation)
		}
		child.Key = spelling
		var weight float64
		if err := Read(child, &weight, parseWeight); err != nil {
			return err
		}
		mix[operation] = weight
	}
	if err := (loadgen.Config{Mix: mix}).Validate(); err != nil {
		return n.Errorf("%s: %w", n.Key, err)
	}
	*into = mix
	return nil
}
