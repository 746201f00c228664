name: atc12-fig10
description: Clients on each of 9 servers through four changes, under consistent hashing with 1, 5 and 20 points for a server.
servers: 9
cluster: {clientsOnLeaderChange: drop}
# A light load shows that the moves cost no errors.
load: {clients: 1000, outstanding: 1, size: 1KiB, writes: 10%, rate: 250, start: random}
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
vary:
  load.balance: ["hash:1", "hash:5", "hash:20"]
figures:
  - {name: figure-10, x: time, y: clients}
  - {name: moved, x: time, y: moved}
claims:
  - name: More points for each server balance better
    test:
      - event_4_clients_spread[balance=hash:20] < event_4_clients_spread[balance=hash:5]
      - event_4_clients_spread[balance=hash:5] < event_4_clients_spread[balance=hash:1]
    paper: higher k balances better
  # Figures 9 to 11 share one bound. Chance alone spreads 1,000 clients on 9 servers by under 0.5, 99 times in 100.
  - name: Even 20 points leave the load uneven
    test: event_4_clients_spread[balance=hash:20] > 0.5
    paper: k is not high enough for so few servers
    otherwise: The spread depends much on where the points fall, so six repeats seldom settle it.
