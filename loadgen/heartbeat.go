package loadgen

import "time"

// heartbeatPeriod parts the writes by which a guest shows that it is in progress.
const heartbeatPeriod = 3 * time.Second
