name: atc10-table2
description: Creates a second, from workers that wait for each 1 KiB create and then delete the node without waiting.
load: {workload: creates, size: 1KiB}
vary:
  load.clients: [1, 10, 20]
  servers: [3, 5, 7, 9]
emulated: {hardware: {profile: atc12, slowdown: 20}}
scale:
  laptop:
    repeats: 3
    warmup: 200ms
    duration: 600ms
    emulated: {warmupMax: 2s, duration: 1s}
  paper: {repeats: 6, warmup: 10s, duration: 1h, load.rounds: 50000}
figures:
  - {name: table-2, x: servers, y: rounds_per_s, axis: Creates (per s)}
published:
  rounds_per_s[clients=1, servers=3]: 776
  rounds_per_s[clients=1, servers=5]: 748
  rounds_per_s[clients=1, servers=7]: 758
  rounds_per_s[clients=1, servers=9]: 711
  rounds_per_s[clients=10, servers=3]: 2074
  rounds_per_s[clients=10, servers=5]: 1832
  rounds_per_s[clients=10, servers=7]: 1572
  rounds_per_s[clients=10, servers=9]: 1540
  rounds_per_s[clients=20, servers=3]: 2740
  rounds_per_s[clients=20, servers=5]: 2336
  rounds_per_s[clients=20, servers=7]: 1934
  rounds_per_s[clients=20, servers=9]: 1890
  round_p50_ms[clients=1, servers=3]: 1.2
  round_p50_ms[clients=1, servers=9]: 1.4
claims:
  - name: More workers make more creates
    test: rounds_per_s[clients=20] > rounds_per_s[clients=1] in every trial
    paper: 2,740 against 776 a second with 3 servers
  - name: More servers make fewer creates
    test: rounds_per_s[servers=9] < rounds_per_s[servers=3]
    paper: 1,890 against 2,740 a second with 20 workers
    needs: many machines
    otherwise: On one machine, they also compete for its processors and its disk.
