name: demo
description: Five servers under full load, while a follower and then the leader leave and rejoin.
servers: 5
load: {clients: 50, outstanding: 100, size: 1KiB, writes: 30%}
warmup: 2s
duration: 20s
interval: 250ms
timeline:
  - {at: 4s, remove: follower, as: ex-follower}
  - {at: 8s, add: ex-follower}
  - {at: 12s, remove: leader, as: ex-leader}
  - {at: 16s, add: ex-leader}
