name: atc10-fig7
description: Throughput of the atomic broadcast alone, with 1 KiB transactions that the leader makes itself.
# Each request has the leader make 500 transactions, which keeps the paper's 2,000 in process.
load: {workload: broadcast, clients: 4, outstanding: 500, size: 1KiB, servers: leader}
vary:
  servers: [3, 5, 7, 9, 13]
repeats: 6
# The slowdown is that of atc10-fig5, with which the suite compares it.
emulated: {hardware: {profile: atc12, slowdown: 60}}
# Slowed down, 2,000 transactions would queue for longer than the window lasts. Fewer keep the servers just as full.
scale:
  laptop:
    warmup: 300ms
    duration: 1s
    emulated: {load.clients: 20, load.outstanding: 8, warmupMax: 4s, duration: 2s, interval: 200ms}
  paper: {warmup: 12s, duration: 1m, interval: 6s}
figures:
  - {name: figure-7, x: servers, y: ops_per_s, caption: Transactions a second.}
claims:
  - name: The broadcast slows as servers are added
    test: ops_per_s[servers=13] < ops_per_s[servers=3]
    paper: Figure 7
    needs: many machines
    otherwise: On one machine, they also compete for its processors and its disk.
