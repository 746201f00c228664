package disk

import (
	"math"
	"math/rand/v2"
	"time"
)

// never is the deadline of a device that is idle or hung.
const never = time.Duration(math.MaxInt64)

// threadID is the kernel's number for a thread. A thread has one sync at a time, so it also names the sync.
type threadID uint32

// completion says when a thread's sync was over, by the model.
type completion struct {
	thread threadID
	at     time.Duration
}

// flush is the syncs that a device serves together.
type flush struct {
	threads []threadID
	bytes   int64
	draw    float64
	// left is the share of its work that remained at the time since.
	left  float64
	since time.Duration
}

// device is the pure model of one device. It has no clock: each call says what time it is, which never goes back.
type device struct {
	model  Model
	fault  Fault
	random *rand.Rand
	// running is under way, unless it has no threads. Those of waiting came too late for it.
	running, waiting flush
	completed        []completion
	// activity has the busy time up to running.since.
	activity Activity
}

// newDevice returns an idle device. Those of one model differ in their jitter by their number.
func newDevice(model Model, number uint64) *device {
	return &device{model: model, random: rand.New(rand.NewPCG(model.Seed, number))}
}

func (d *device) idle() bool { return len(d.running.threads) == 0 }

// deadline returns when the running flush ends.
func (d *device) deadline() time.Duration {
	if d.idle() || d.fault.Hung {
		return never
	}
	whole := d.model.flushTime(d.fault, d.running.bytes, d.running.draw)
	return d.running.since + time.Duration(d.running.left*float64(whole))
}

// advance ends the flushes that are over by now. The next begins when the last was due, not
// when that was noticed, so a late supervisor delays answers but does not slow the device.
func (d *device) advance(now time.Duration) {
	for end := d.deadline(); end <= now; end = d.deadline() {
		for _, thread := range d.running.threads {
			d.completed = append(d.completed, completion{thread, end})
		}
		d.activity.Syncs += int64(len(d.running.threads))
		d.activity.Flushes++
		d.activity.Bytes += d.running.bytes
		d.activity.Busy += end - d.running.since
		d.begin(end)
	}
}

// begin starts a flush for all that wait.
func (d *device) begin(now time.Duration) {
	d.running, d.waiting = d.waiting, flush{}
	if !d.idle() {
		d.running.since, d.running.left = now, 1
		d.running.draw = 2*d.random.Float64() - 1
	}
}

// submit takes a thread's sync of so many bytes.
func (d *device) submit(now time.Duration, thread threadID, bytes int64) {
	d.advance(now)
	d.waiting.threads = append(d.waiting.threads, thread)
	d.waiting.bytes += bytes
	if d.idle() {
		d.begin(now)
	}
}

// setFault acts at once: the rest of the running flush goes at the new speed.
// So a flush of 10 s that is healed halfway, on a disk of 4 ms, ends 2 ms later.
func (d *device) setFault(now time.Duration, fault Fault) {
	d.advance(now)
	if !d.idle() {
		if end := d.deadline(); end != never {
			d.running.left *= float64(end-now) / float64(end-d.running.since)
		}
		d.activity.Busy += now - d.running.since
		d.running.since = now
	}
	d.fault = fault
}

// collect returns each sync that is over by now, once.
func (d *device) collect(now time.Duration) []completion {
	d.advance(now)
	completed := d.completed
	d.completed = nil
	return completed
}

// activityAt returns a copy of the counters.
func (d *device) activityAt(now time.Duration) Activity {
	d.advance(now)
	activity := d.activity
	activity.Waited, activity.Late = activity.Waited.clone(), activity.Late.clone()
	if !d.idle() {
		activity.Busy += now - d.running.since
	}
	return activity
}
