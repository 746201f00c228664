repeats: 1
servers: 3
observers: 0
down: 0
cluster: {tickTime: 2000, initLimit: 10, syncLimit: 5, maxClientCnxns: 0, forceSync: yes}
load:
  {workload: requests, clients: 10, outstanding: 100, size: 1KiB, writes: 30%, rate: 0, nodes: 0, keys: own,
   watchers: 0, rounds: 0, servers: all, start: even, moveWithin: 1s, driver: native}
census: false
settle: false
warmup: 2s
duration: 10s
