name: atc12-fig8
description: "Time to recover from the leader's crash or silence, and from its removal with an election or a hand-off."
seed: 1
repeats: 6
target: reference
cluster.tickTime: 2000
cluster.initLimit: 10
cluster.syncLimit: 5
cluster.maxClientCnxns: 0
cluster.forceSync: yes
observers: 0
down: 0
hardware:
  name: atc12
  link: 1000Mbit
  logDisk: dedicated
  rtt: "150µs"
  sync: "300µs"
  disk: "80MB/s"
  slowdown: 20
apache.jvmFlags: "-Xmx1g -XX:+UseParallelGC -Dzookeeper.commitProcessor.numWorkerThreads=0 -Dzookeeper.nio.numWorkerThreads=0 -Dzookeeper.digest.enabled=false"
apache.warmup: 5s
load.workload: requests
load.clients: 1
load.outstanding: 1
load.size: 1KiB
load.writes: 100%
load.rate: 20
load.nodes: 0
load.keys: own
load.watchers: 0
load.rounds: 0
load.servers: followers
load.start: even
load.moveWithin: 1s
load.driver: native
census: false
settle: false
warmup: 100ms
duration: 400ms
interval: 20ms
claims:
  - {name: "A hand-off recovers sooner than a crash", test: "outage_ms[event=removal with hand-off] < outage_ms[event=leader crash] in every variant", paper: "by up to 1 s", otherwise: "This server notices a crash as the connection resets, and elects within milliseconds."}
  - {name: "A hand-off recovers sooner than an election", test: "outage_ms[event=removal with hand-off] < outage_ms[event=removal with election] in every variant", paper: "it saves the election", otherwise: "This server elects within milliseconds, which the machine's own pauses can hide."}
  - {name: "Recovery takes longer with more servers", test: ["outage_ms[event=leader crash, servers=9] > outage_ms[event=leader crash, servers=3]", "outage_ms[event=removal with election, servers=9] > outage_ms[event=removal with election, servers=3]", "outage_ms[event=removal with hand-off, servers=9] > outage_ms[event=removal with hand-off, servers=3]"], paper: "after a crash and after a removal"}
  - {name: "A silent leader takes longer to replace than one that crashed", test: "outage_ms[event=leader silent] > outage_ms[event=leader crash] in every variant", paper: "not in the paper"}
  - {name: "Keeping the clients' connections shortens a hand-off", test: "outage_ms[event=hand-off with clients kept] < outage_ms[event=removal with hand-off] in every variant", paper: "not in the paper"}
figures:
  - {name: figure-8, x: servers, y: outage_ms, caption: "The longest gap between a client's acknowledged writes."}
vary:
  event:
    "leader crash": {cluster.clientsOnLeaderChange: drop, timeline: [{at: 25%, kill: leader}]}
    "leader silent": {cluster.clientsOnLeaderChange: drop, cluster.tickTime: 10, load.rate: 0, timeline: [{at: 25%, hang-link: leader}]}
    "removal with election": {cluster.clientsOnLeaderChange: drop, cluster.leaderHandoff: election, timeline: [{at: 25%, remove: leader}]}
    "removal with hand-off": {cluster.clientsOnLeaderChange: drop, timeline: [{at: 25%, remove: leader}]}
    "hand-off with clients kept": {cluster.clientsOnLeaderChange: keep, timeline: [{at: 25%, remove: leader}]}
  servers: [3, 5, 7, 9]

# Trials: 120, with 1m0s of load in all, and the time to start and check their servers.
# event=leader crash/servers=3: 3 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=leader crash/servers=5: 5 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=leader crash/servers=7: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=leader crash/servers=9: 9 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=leader silent/servers=3: 3 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, closed loop, 400ms after 100ms of warm-up
# event=leader silent/servers=5: 5 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, closed loop, 400ms after 100ms of warm-up
# event=leader silent/servers=7: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, closed loop, 400ms after 100ms of warm-up
# event=leader silent/servers=9: 9 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, closed loop, 400ms after 100ms of warm-up
# event=removal with election/servers=3: 3 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=removal with election/servers=5: 5 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=removal with election/servers=7: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=removal with election/servers=9: 9 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=removal with hand-off/servers=3: 3 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=removal with hand-off/servers=5: 5 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=removal with hand-off/servers=7: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=removal with hand-off/servers=9: 9 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=hand-off with clients kept/servers=3: 3 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=hand-off with clients kept/servers=5: 5 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=hand-off with clients kept/servers=7: 7 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
# event=hand-off with clients kept/servers=9: 9 reference on emulated hardware atc12, slowed down 20 times (links of 50 Mbit/s, round trips of 3 ms, syncs of 6 ms, disks of 4 MB/s, a disk for the log alone); 1 x 1 outstanding, 1KiB, 100% writes, open loop at 20/s, 400ms after 100ms of warm-up
