// Package alarm sleeps for less than a millisecond. On Linux, an idle Go
// process rounds its timers up to whole milliseconds, and a paced request
// would carry that error in its latency.
package alarm
