name: atc12-fig9
description: Clients on each of 9 servers through four changes, when only those of removed servers move.
servers: 9
cluster: {clientsOnLeaderChange: drop}
# A light load shows that the moves cost no errors.
load: {clients: 1000, outstanding: 1, size: 1KiB, writes: 10%, rate: 250, start: random, balance: baseline}
census: true
settle: true
prober: false
repeats: 6
apache: {warmup: 5s}
timeline:
  - {at: 8%, remove: follower, as: one}
  - {at: 31%, remove: 2 followers, as: two}
  - {at: 54%, replace: follower, with: [one, two], as: last}
  - {at: 77%, add: last}
emulated: {hardware: {profile: atc12, slowdown: 20}}
scale:
  laptop: {warmup: 0s, duration: 5s, interval: 200ms, load.moveWithin: 250ms}
  paper: {warmup: 5s, duration: 2m, interval: 1s, load.moveWithin: 5s}
figures:
  - {name: figure-9, x: time, y: clients}
  - {name: moved, x: time, y: moved}
claims:
  # The bound is that of Figure 10.
  - name: The baseline stays balanced through removals
    test: [event_1_clients_spread < 0.5, event_2_clients_spread < 0.5]
    paper: balanced well in steps 1 and 2
  - name: The baseline leaves added servers under-used
    test: [event_3_clients_spread > 1, event_4_clients_fewest <= 0 in every trial]
    paper: about 21 clients on each in step 3, and none in step 4
