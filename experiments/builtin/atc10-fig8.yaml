name: atc10-fig8
description: Throughput of 5 saturated servers while followers and the leader fail and recover.
servers: 5
cluster: {clientsOnLeaderChange: drop, globalOutstandingLimit: 2000}
load: {clients: 250, outstanding: 100, size: 1KiB, writes: 30%}
timeline:
  - {at: 8%, kill: follower, as: first}
  - {at: 14%, restart: first}
  - {at: 23%, kill: follower, as: second}
  - {at: 29%, restart: second}
  - {at: 38%, kill: leader, as: first leader}
  - {at: 44%, restart: first leader}
  - {at: 55%, kill: follower, as: a}
  - {at: 62%, kill: follower, as: b}
  - {at: 69%, restart: [a, b]}
  - {at: 82%, kill: leader, as: second leader}
  - {at: 90%, restart: second leader}
repeats: 6
apache: {duration: 1m}
emulated: {hardware: {profile: atc12, slowdown: 20}}
# Slowed down, 100 requests from each client would queue for longer than the window lasts. Fewer keep the servers just as full.
scale:
  laptop:
    warmup: 1s
    duration: 12s
    interval: 250ms
    emulated: {load.outstanding: 2, warmupMax: 8s, duration: 20s}
  paper: {warmup: 30s, duration: 6m, interval: 6s}
figures:
  - {name: figure-8, x: time, y: throughput}
claims:
  - name: Throughput stays over half while a follower is down
    test: [event_1_ops_per_s > 0.5 * event_0_ops_per_s, event_3_ops_per_s > 0.5 * event_0_ops_per_s]
    paper: it falls by about that server's share of the reads
  - name: A new leader serves within a second
    test: [event_5_outage_ms < 1000 in every trial, event_10_outage_ms < 1000 in every trial]
    paper: servers stop for a fraction of a second, and elect in under 200 ms
  - name: Throughput returns to three quarters or more once the servers have recovered
    test: event_11_ops_per_s > 0.75 * event_0_ops_per_s
    paper: it rises again
    otherwise: The last server to restart may still be catching up, on the processors of the others.
