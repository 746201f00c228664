---
# Set these in the inventory, where `zklab run` finds them too. It has these same defaults built in.

# Runs log in as this user. One that exists already keeps its keys, and is never removed.
zklab_user: zklab
# The keys of a new user, as in an authorized_keys file. By default they are those of the user that Ansible logs in as.
zklab_authorized_keys: ""
zklab_binary: /opt/zklab/zklab
zklab_file_limit: 65536

# Each disk of a server gets a folder named zklab. A run needs this much free on both.
zklab_log_disk: /var/lib
zklab_snapshot_disk: /var/lib
zklab_free_gib: 2
# A server listens on the three ports after this one: quorum, election and client.
zklab_port: 21810
# It does so on this address or name. By default that is the one by which Ansible reaches the host.
zklab_address: ""

# Lets the user run nft as root, for partitions. That gives it the host's whole firewall.
zklab_partitions: false

# Installs Apache ZooKeeper, and starts nothing. The names are Debian's and Ubuntu's.
zklab_apache: false
zklab_apache_packages: [default-jre-headless, libzookeeper-java]
# Or else, the folder of a -bin release that is unpacked on each server.
zklab_apache_home: ""
