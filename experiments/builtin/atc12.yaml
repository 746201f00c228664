name: atc12
description: Shraer, Reed, Malkhi and Junqueira, Dynamic Reconfiguration of Primary/Backup Clusters (USENIX ATC 2012), section 5.
suite: [atc12-fig6, atc12-fig7, atc12-latency, atc12-fig8, atc12-fig9, atc12-fig10, atc12-fig11]
claims:
  - name: Probabilistic balances better than hashing at k=20
    test: event_4_clients_spread[experiment=atc12-fig11] < event_4_clients_spread[experiment=atc12-fig10, balance=hash:20]
    paper: Figure 11 against Figure 10
  - name: Probabilistic balances better than the baseline once servers are added
    test: event_4_clients_spread[experiment=atc12-fig11] < event_4_clients_spread[experiment=atc12-fig9]
    paper: Figure 11 against Figure 9
