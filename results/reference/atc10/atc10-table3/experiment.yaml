name: atc10-table3
description: "Time for all clients to enter a number of double barriers in turn, and then to leave them."
seed: 2945378667
repeats: 2
target: reference
servers: 3
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
observers: 0
down: 0
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 30s
load.workload: double-barrier
load.outstanding: 100
load.size: 1KiB
load.writes: 30%
load.rate: 0
load.nodes: 0
load.keys: own
load.watchers: 0
load.servers: all
load.start: even
load.moveWithin: 1s
load.driver: native
census: false
settle: false
warmup: 500ms
duration: 1h0m0s
interval: 500ms
claims:
  - {name: "Time grows no faster than the number of barriers, give or take a half", test: "rounds_per_s[rounds=32] > 0.67 * rounds_per_s[rounds=4]", paper: "roughly linear, 234 s for 1,600 barriers and 41 s for 200"}
  - {name: "Four times the clients take two to eight times as long", test: ["rounds_time_s[clients=200] > 2 * rounds_time_s[clients=50]", "rounds_time_s[clients=200] < 8 * rounds_time_s[clients=50]"], paper: "in proportion, 41 s against 9.4 s", otherwise: "Each client lists all the others, which costs their square once the processors are the limit."}
published:
  "rounds_time_s[clients=50, rounds=200]": 9.4
  "rounds_time_s[clients=50, rounds=400]": 16.4
  "rounds_time_s[clients=50, rounds=800]": 28.9
  "rounds_time_s[clients=50, rounds=1600]": 54
  "rounds_time_s[clients=100, rounds=200]": 19.8
  "rounds_time_s[clients=100, rounds=400]": 34.1
  "rounds_time_s[clients=100, rounds=800]": 55.9
  "rounds_time_s[clients=100, rounds=1600]": 102.7
  "rounds_time_s[clients=200, rounds=200]": 41
  "rounds_time_s[clients=200, rounds=400]": 62
  "rounds_time_s[clients=200, rounds=800]": 112.1
  "rounds_time_s[clients=200, rounds=1600]": 234.4
  "rounds_per_s[clients=50, rounds=32]": 1064
  "rounds_per_s[clients=100, rounds=32]": 1010
  "rounds_per_s[clients=200, rounds=32]": 976
figures:
  - {name: table-3, x: rounds, y: rounds_time_s, axis: "Time for all barriers (s)", caption: "Each round is one barrier."}
vary:
  load.clients: [50, 100, 200]
  load.rounds: [4, 8, 16, 32]

# Trials: 24, with 12s of load in all, and the time to start and check their servers.
# clients=50/rounds=4: 3 reference on loopback; 50 clients, 1KiB, double-barrier, 4 rounds after 500ms of warm-up
# clients=50/rounds=8: 3 reference on loopback; 50 clients, 1KiB, double-barrier, 8 rounds after 500ms of warm-up
# clients=50/rounds=16: 3 reference on loopback; 50 clients, 1KiB, double-barrier, 16 rounds after 500ms of warm-up
# clients=50/rounds=32: 3 reference on loopback; 50 clients, 1KiB, double-barrier, 32 rounds after 500ms of warm-up
# clients=100/rounds=4: 3 reference on loopback; 100 clients, 1KiB, double-barrier, 4 rounds after 500ms of warm-up
# clients=100/rounds=8: 3 reference on loopback; 100 clients, 1KiB, double-barrier, 8 rounds after 500ms of warm-up
# clients=100/rounds=16: 3 reference on loopback; 100 clients, 1KiB, double-barrier, 16 rounds after 500ms of warm-up
# clients=100/rounds=32: 3 reference on loopback; 100 clients, 1KiB, double-barrier, 32 rounds after 500ms of warm-up
# clients=200/rounds=4: 3 reference on loopback; 200 clients, 1KiB, double-barrier, 4 rounds after 500ms of warm-up
# clients=200/rounds=8: 3 reference on loopback; 200 clients, 1KiB, double-barrier, 8 rounds after 500ms of warm-up
# clients=200/rounds=16: 3 reference on loopback; 200 clients, 1KiB, double-barrier, 16 rounds after 500ms of warm-up
# clients=200/rounds=32: 3 reference on loopback; 200 clients, 1KiB, double-barrier, 32 rounds after 500ms of warm-up
