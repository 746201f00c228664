name: atc10-table1
description: The corners of Table 1, with enough repeats for a verdict on how reads and writes scale with the servers.
cluster: {globalOutstandingLimit: 2000}
load: {clients: 250, outstanding: 100, size: 1KiB}
prober: false
repeats: 6
vary:
  servers: [3, 13]
  load.reads: [0%, 100%]
# At the slowdown of atc10-fig5, the reads of 13 servers take nine tenths of two cores, which is too much for a verdict.
emulated: {hardware: {profile: atc12, slowdown: 100}}
scale:
  laptop:
    warmup: 500ms
    duration: 1s
    emulated:
      load: {clients: 65, outstanding: 2}
      warmupMax: 5s
      duration: 3s
      interval: 250ms
      vary:
        reads:
          0%: {load.reads: 0%, load.outstanding: 2}
          100%: {load.reads: 100%, load.outstanding: 40}
  paper: {warmup: 6s, duration: 18s, interval: 6s}
figures:
  - {name: table-1, x: servers, y: ops_per_s}
published:
  ops_per_s[servers=3, reads=100%]: 87k
  ops_per_s[servers=13, reads=100%]: 460k
  ops_per_s[servers=3, reads=0%]: 21k
  ops_per_s[servers=13, reads=0%]: 8k
claims:
  - name: Reads scale with the number of servers
    test: ops_per_s[servers=13, reads=100%] > ops_per_s[servers=3, reads=100%]
    paper: 460k against 87k ops/s
    needs: many machines
    otherwise: Where the processors set the pace, more servers add none.
  - name: More servers slow the writes
    test: ops_per_s[servers=13, reads=0%] < ops_per_s[servers=3, reads=0%]
    paper: 8k against 21k ops/s
    needs: many machines
    otherwise: On one machine, they also compete for its processors and its disk.
