---
ansible_pipelining: true
# Marks a user that the role made, and so may remove.
zklab_user_mark: zklab agent
zklab_user_entry: "{{ ansible_facts.getent_passwd[zklab_user] }}"
zklab_owns_user: "{{ not zklab_user_entry or zklab_user_entry[3] == zklab_user_mark }}"
# Has a line for each package that the role installed.
zklab_receipts: /var/lib/zklab-packages
zklab_serves: "{{ 'servers' in group_names }}"
zklab_folders: "{{ [zklab_log_disk + '/zklab', zklab_snapshot_disk + '/zklab'] | unique if zklab_serves else [] }}"
zklab_cuts: "{{ zklab_serves and zklab_partitions | bool }}"
zklab_packages: "{{ (zklab_apache_packages if zklab_serves and zklab_apache | bool else []) + (['nftables'] if zklab_cuts else []) }}"
zklab_architectures: {x86_64: amd64, aarch64: arm64}
zklab_platform: "zklab-linux-{{ zklab_architectures[ansible_facts.machine] | default(ansible_facts.machine) }}"
# `zklab ansible` writes the first, and `make dist` the second.
zklab_sources:
  - "{{ playbook_dir }}/dist/{{ zklab_platform }}/zklab"
  - "{{ playbook_dir }}/../dist/{{ zklab_platform }}/zklab"
