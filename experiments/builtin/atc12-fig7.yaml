name: atc12-fig7
description: Throughput while 11 servers shrink to 7 and then 5, with the removed ones left connected or shut down.
servers: 11
cluster: {clientsOnLeaderChange: drop, globalOutstandingLimit: 2000}
load: {clients: 250, outstanding: 100, size: 1KiB, writes: 30%, balance: probabilistic}
prober: false
vary:
  removed:
    left connected:
      timeline:
        - {at: 25%, remove: 4 followers}
        - {at: 62%, remove: 2 followers}
    shut down:
      timeline:
        - {at: 25%, remove: 4 followers, then: stop}
        - {at: 62%, remove: 2 followers, then: stop}
emulated: {hardware: {profile: atc12, slowdown: 20}}
# Slowed down, 100 requests from each client would queue for longer than the window lasts. Fewer keep the servers just as full.
scale:
  laptop:
    repeats: 6
    warmup: 1s
    duration: 6s
    interval: 500ms
    load.moveWithin: 250ms
    emulated: {load.outstanding: 2, warmupMax: 8s, duration: 14s, interval: 250ms}
  paper: {repeats: 6, warmup: 30s, duration: 2m, interval: 3s, load.moveWithin: 5s}
figures:
  - {name: figure-7, x: time, y: throughput}
claims:
  - name: Shutting the removed servers down raises throughput
    test: event_2_ops_per_s[removed=shut down] > event_2_ops_per_s[removed=left connected]
    paper: it rises, as the leader's network card has fewer servers to feed
    needs: many machines
    otherwise: On one machine a stopped server frees processors and disk, which is not the paper's cause.
