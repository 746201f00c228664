name: toggles-handoff
description: The outage when the leader is removed, with a hand-off or an election, by round trip and sync time.
servers: 5
hardware: {logDisk: dedicated}
# Its writes come closer together than a round trip, so the outage does not depend on where in one the removal falls.
load: {clients: 4, outstanding: 100, rate: 500, size: 1KiB, writes: 100%, servers: followers}
apache: {warmup: 5s}
repeats: 6
warmup: 300ms
duration: 1s
vary:
  hardware.rtt: [1ms, 10ms, 40ms]
  hardware.sync: [1ms, 20ms]
  cluster.leaderHandoff: [designated, election]
timeline:
  - {at: 40%, remove: leader}
figures:
  - {name: outage, x: rtt, y: outage_ms}
claims:
  - name: A hand-off recovers sooner than an election
    test: outage_ms[leaderHandoff=designated] < outage_ms[leaderHandoff=election]
