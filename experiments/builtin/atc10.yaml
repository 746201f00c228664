name: atc10
description: "Hunt, Konar, Junqueira and Reed, ZooKeeper: Wait-free Coordination for Internet-scale Systems (USENIX ATC 2010), section 5."
suite: [atc10-fig5, atc10-fig6, atc10-fig7, atc10-fig8, atc10-table1, atc10-table2, atc10-table3]
claims:
  - name: Reads are slower with all clients on the leader
    test: ops_per_s[experiment=atc10-fig6, reads=100%] < ops_per_s[experiment=atc10-fig5, reads=100%]
    paper: much lower
    needs: many machines
    otherwise: On one machine, spreading the clients adds no processors.
  - name: Writes too are slower with all clients on the leader
    test: ops_per_s[experiment=atc10-fig6, reads=0%] < ops_per_s[experiment=atc10-fig5, reads=0%]
    paper: lower, as the clients take the leader's processor and network
    needs: many machines
    otherwise: On one machine, clients on the leader only save the forwarding.
  - name: The broadcast alone is faster than writes from clients
    test: ops_per_s[experiment=atc10-fig7] > ops_per_s[experiment=atc10-fig5, reads=0%]
    paper: Figure 7 against Table 1
    otherwise: Where all servers share one disk, that limits both.
