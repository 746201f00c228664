package host

// affinity returns nothing, as macOS has no masks.
func affinity() []int { return nil }
