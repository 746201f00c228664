name: atc12-fig8
description: Time to recover from the leader's crash or silence, and from its removal with an election or a hand-off.
# The recovery time is the prober's outage. One more client gives the throughput around it.
load: {clients: 1, outstanding: 1, size: 1KiB, writes: 100%, servers: followers, rate: 20}
# Load does not run the code of an election, so a longer warm-up would not compile it.
apache: {warmup: 5s}
vary:
  event:
    leader crash: &crash
      cluster: {clientsOnLeaderChange: drop}
      timeline: [{at: 25%, kill: leader}]
    # No connection is reset, so the others must wait out syncLimit, here 1 s. With no rate, no requests pile up meanwhile.
    leader silent:
      cluster: {clientsOnLeaderChange: drop, tickTime: 200}
      load.rate: 0
      timeline: [{at: 25%, pause: leader}]
    removal with election: &election
      cluster: {clientsOnLeaderChange: drop, leaderHandoff: election}
      timeline: [{at: 25%, remove: leader}]
    removal with hand-off: &hand-off
      cluster: {clientsOnLeaderChange: drop}
      timeline: [{at: 25%, remove: leader}]
    hand-off with clients kept: &kept
      cluster: {clientsOnLeaderChange: keep}
      timeline: [{at: 25%, remove: leader}]
  servers: [3, 5, 7, 9]
emulated:
  hardware: {profile: atc12, slowdown: 20}
  vary:
    event:
      leader crash: *crash
      # Its link goes dead, as on a power cut. Slowed down, syncLimit is 1 s here too.
      leader silent:
        cluster: {clientsOnLeaderChange: drop, tickTime: 10}
        load.rate: 0
        timeline: [{at: 25%, hang-link: leader}]
      removal with election: *election
      removal with hand-off: *hand-off
      hand-off with clients kept: *kept
scale:
  laptop:
    repeats: 6
    warmup: 100ms
    duration: 300ms
    interval: 20ms
    emulated: {duration: 400ms}
  paper: {repeats: 10, warmup: 5s, duration: 8s}
figures:
  - {name: figure-8, x: servers, y: outage_ms, caption: The longest gap between a client's acknowledged writes.}
claims:
  - name: A hand-off recovers sooner than a crash
    test: outage_ms[event=removal with hand-off] < outage_ms[event=leader crash] in every variant
    paper: by up to 1 s
    otherwise: This server notices a crash as the connection resets, and its election waits for no timer.
  - name: A hand-off recovers sooner than an election
    test: outage_ms[event=removal with hand-off] < outage_ms[event=removal with election] in every variant
    paper: it saves the election
    otherwise: This server's election waits for no timer, so it costs little beside the clients' reconnecting. The suite toggles shows where it costs more.
  - name: Recovery takes longer with more servers
    test:
      - outage_ms[event=leader crash, servers=9] > outage_ms[event=leader crash, servers=3]
      - outage_ms[event=removal with election, servers=9] > outage_ms[event=removal with election, servers=3]
      - outage_ms[event=removal with hand-off, servers=9] > outage_ms[event=removal with hand-off, servers=3]
    paper: after a crash and after a removal
  - name: A silent leader takes longer to replace than one that crashed
    test: outage_ms[event=leader silent] > outage_ms[event=leader crash] in every variant
    paper: not in the paper
  - name: Keeping the clients' connections shortens a hand-off
    test: outage_ms[event=hand-off with clients kept] < outage_ms[event=removal with hand-off] in every variant
    paper: not in the paper
