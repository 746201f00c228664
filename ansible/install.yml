---
- name: Prepare hosts for zklab
  hosts: servers:clients
  become: true
  gather_facts: false
  roles:
    - zklab
