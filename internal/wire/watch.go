package wire

// WatchMode is the kind of watch that addWatch sets.
type WatchMode int32

// The modes of addWatch.
const (
	ModePersistent WatchMode = iota
	ModeRecursive
)

// WatcherType selects the watches that checkWatches and removeWatches look for.
type WatcherType int32

// The selections. The first two match one-shot watches only.
const (
	WatcherChildren WatcherType = iota + 1
	WatcherData
	WatcherAny
	WatcherPersistent
	WatcherRecursive
)
