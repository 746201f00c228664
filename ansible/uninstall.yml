---
- name: Remove zklab from hosts
  hosts: servers:clients
  become: true
  gather_facts: false
  tasks:
    - name: Remove all that the role installed
      ansible.builtin.import_role:
        name: zklab
        tasks_from: remove
