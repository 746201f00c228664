name: leader-change
description: How long a client on a follower waits when the leader is removed or killed.
# The outage is the prober's. One more client, on the same follower, gives the
# throughput and latency around the event.
load: {clients: 1, outstanding: 1, size: 1KiB, writes: 100%, servers: followers}
repeats: 10
warmup: 500ms
# Load does not run the code of an election, so a longer warm-up would not compile it.
apache: {warmup: 3s, duration: 2s}
# The time before the event shows the gaps that the machine makes by itself in as long.
duration: 500ms
interval: 50ms
vary:
  event:
    leader removed:
      timeline: [{at: 250ms, remove: leader}]
    leader killed:
      timeline: [{at: 250ms, kill: leader}]
  servers: [3, 7]
