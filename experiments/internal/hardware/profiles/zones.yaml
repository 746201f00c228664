# Three availability zones of one cloud region, with network disks. Servers and clients are spread over them.
name: zones
# Within a zone, as in the profile lan.
rtt: 300us
# Azure gives under 2 ms for a round trip between zones. This is that bound.
sites:
  a: {b: 2ms, c: 2ms}
  b: {c: 2ms}
# Red Hat's guide to etcd recommends disks that sync within 2 ms for a busy cluster.
sync: 2ms
# Assumed, for a small virtual machine.
link: 1Gbit
disk: 125MB/s
