name: chaos
description: Random kills, pauses, restarts and reconfigurations, with the clients' history checked for linearizability.
servers: 5
# A paused or cut-off leader is replaced after half a second.
cluster: {tickTime: 100, syncLimit: 5, initLimit: 100, snapCount: 2000}
load: {workload: registers, clients: 10, size: 16B, balance: none}
apache: {warmup: 2s}
chaos: 400ms
warmup: 200ms
duration: 30s
figures:
  - {name: throughput, x: time, y: throughput}
