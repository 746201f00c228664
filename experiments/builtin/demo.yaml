name: demo
description: Five servers under full load, while a follower and then the leader leave and rejoin.
servers: 5
load: {clients: 50, outstanding: 100, size: 1KiB, writes: 30%}
warmup: 2s
duration: 20s
interval: 250ms
timeline:
  - {at: 4s, remove: follower, as: first}
  - {at: 8s, add: first}
  - {at: 12s, remove: leader, as: second}
  - {at: 16s, add: second}
