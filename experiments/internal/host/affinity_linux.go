package host

import "golang.org/x/sys/unix"

// affinity returns the numbers of the processors that this process may run on, if it can tell.
func affinity() (mask []int) {
	var set unix.CPUSet
	if unix.SchedGetaffinity(0, &set) != nil {
		return nil
	}
	for number, count := 0, set.Count(); len(mask) < count; number++ {
		if set.IsSet(number) {
			mask = append(mask, number)
		}
	}
	return mask
}
