package record

// Status says how a run or a trial ended.
type Status string

// The statuses. What is under way is stored as Interrupted, which is then
// still true if the runner is killed.
const (
	Complete    Status = "complete"
	Interrupted Status = "interrupted"
	Failed      Status = "failed"
	// Incomplete is never stored. Open gives it to a run that ended complete, but has Gaps.
	Incomplete Status = "incomplete"
)
