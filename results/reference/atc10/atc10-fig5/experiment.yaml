name: atc10-fig5
description: "Throughput of a saturated ensemble by its share of reads, for 3 to 13 servers. The two ends are the paper's Table 1."
seed: 2945378667
repeats: 2
target: reference
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
cluster.globalOutstandingLimit: 2000
observers: 0
down: 0
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 30s
load.workload: requests
load.clients: 250
load.outstanding: 100
load.size: 1KiB
load.rate: 0
load.nodes: 0
load.keys: own
load.watchers: 0
load.rounds: 0
load.servers: all
load.start: even
load.moveWithin: 1s
load.driver: native
census: false
settle: false
warmup: 500ms
duration: 1s
claims:
  - {name: "Reads are faster than writes", test: "ops_per_s[reads=100%] > ops_per_s[reads=0%]", paper: "87k against 21k ops/s with 3 servers"}
  - {name: "Reads scale with the number of servers", test: "ops_per_s[servers=13, reads=100%] > ops_per_s[servers=3, reads=100%]", paper: "460k against 87k ops/s", needs: "many machines", otherwise: "On one machine, more servers add no processors."}
  - {name: "More servers slow the writes", test: "ops_per_s[servers=13, reads=0%] < ops_per_s[servers=3, reads=0%]", paper: "8k against 21k ops/s", needs: "many machines", otherwise: "On one machine, they also compete for its processors and its disk."}
published:
  "ops_per_s[servers=3, reads=100%]": 87000
  "ops_per_s[servers=5, reads=100%]": 165000
  "ops_per_s[servers=7, reads=100%]": 257000
  "ops_per_s[servers=9, reads=100%]": 296000
  "ops_per_s[servers=13, reads=100%]": 460000
  "ops_per_s[servers=3, reads=0%]": 21000
  "ops_per_s[servers=5, reads=0%]": 18000
  "ops_per_s[servers=7, reads=0%]": 14000
  "ops_per_s[servers=9, reads=0%]": 12000
  "ops_per_s[servers=13, reads=0%]": 8000
figures:
  - {name: figure-5, x: reads, y: ops_per_s}
vary:
  servers: [3, 5, 7, 9, 13]
  load.reads: [0%, 60%, 90%, 100%]

# Trials: 40, with 1m0s of load in all, and the time to start and check their servers.
# servers=3/reads=0%: 3 reference on loopback; 250 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 500ms of warm-up
# servers=3/reads=60%: 3 reference on loopback; 250 x 100 outstanding, 1KiB, 40% writes, closed loop, 1s after 500ms of warm-up
# servers=3/reads=90%: 3 reference on loopback; 250 x 100 outstanding, 1KiB, 10% writes, closed loop, 1s after 500ms of warm-up
# servers=3/reads=100%: 3 reference on loopback; 250 x 100 outstanding, 1KiB, 0% writes, closed loop, 1s after 500ms of warm-up
# servers=5/reads=0%: 5 reference on loopback; 250 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 500ms of warm-up
# servers=5/reads=60%: 5 reference on loopback; 250 x 100 outstanding, 1KiB, 40% writes, closed loop, 1s after 500ms of warm-up
# servers=5/reads=90%: 5 reference on loopback; 250 x 100 outstanding, 1KiB, 10% writes, closed loop, 1s after 500ms of warm-up
# servers=5/reads=100%: 5 reference on loopback; 250 x 100 outstanding, 1KiB, 0% writes, closed loop, 1s after 500ms of warm-up
# servers=7/reads=0%: 7 reference on loopback; 250 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 500ms of warm-up
# servers=7/reads=60%: 7 reference on loopback; 250 x 100 outstanding, 1KiB, 40% writes, closed loop, 1s after 500ms of warm-up
# servers=7/reads=90%: 7 reference on loopback; 250 x 100 outstanding, 1KiB, 10% writes, closed loop, 1s after 500ms of warm-up
# servers=7/reads=100%: 7 reference on loopback; 250 x 100 outstanding, 1KiB, 0% writes, closed loop, 1s after 500ms of warm-up
# servers=9/reads=0%: 9 reference on loopback; 250 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 500ms of warm-up
# servers=9/reads=60%: 9 reference on loopback; 250 x 100 outstanding, 1KiB, 40% writes, closed loop, 1s after 500ms of warm-up
# servers=9/reads=90%: 9 reference on loopback; 250 x 100 outstanding, 1KiB, 10% writes, closed loop, 1s after 500ms of warm-up
# servers=9/reads=100%: 9 reference on loopback; 250 x 100 outstanding, 1KiB, 0% writes, closed loop, 1s after 500ms of warm-up
# servers=13/reads=0%: 13 reference on loopback; 250 x 100 outstanding, 1KiB, 100% writes, closed loop, 1s after 500ms of warm-up
# servers=13/reads=60%: 13 reference on loopback; 250 x 100 outstanding, 1KiB, 40% writes, closed loop, 1s after 500ms of warm-up
# servers=13/reads=90%: 13 reference on loopback; 250 x 100 outstanding, 1KiB, 10% writes, closed loop, 1s after 500ms of warm-up
# servers=13/reads=100%: 13 reference on loopback; 250 x 100 outstanding, 1KiB, 0% writes, closed loop, 1s after 500ms of warm-up
