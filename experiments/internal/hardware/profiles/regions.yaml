# Three regions on two continents. Servers and clients are spread over them.
name: regions
# Computed from distances of 3,500, 5,500 and 7,400 km, for fibre that is half as long again and carries light at 200 km a ms.
# etcd's guide to performance has 50 ms as typical within the United States.
sites:
  virginia: {oregon: 53ms, ireland: 82ms}
  oregon: {ireland: 111ms}
# The rest is as between the zones of the profile zones.
rtt: 2ms
sync: 2ms
link: 1Gbit
disk: 125MB/s
