name: regions
description: Where to put the leader and observers, by the latency of a client in each of three regions.
servers: 3
hardware: regions
load: {clients: 1, outstanding: 1, size: 1KiB, servers: nearest}
leader: 1
apache: {warmup: 5s}
warmup: 500ms
duration: 2s
vary:
  # The first three have a voter in each region, and survive the loss of any one. The last two do not.
  layout:
    leader in virginia: {leader: 1}
    leader in oregon: {leader: 2}
    leader in ireland: {leader: 3}
    all in virginia: {hardware.servers: [virginia]}
    with two observers: {observers: 2, hardware.servers: [virginia, virginia, virginia, oregon, ireland]}
  hardware.clients: [virginia, oregon, ireland]
  load.writes: [100%, 0%]
figures:
  - {name: latency, x: layout, y: latency_p50_ms, caption: Each client uses the nearest server.}
