---
- name: Look the user up
  ansible.builtin.getent:
    database: passwd
    key: "{{ zklab_user }}"
    fail_key: false

# This comes first, since it fails while a run is under way.
- name: Remove a user that the role made
  ansible.builtin.user:
    name: "{{ zklab_user }}"
    state: absent
    remove: true
  when: zklab_owns_user

- name: Read which packages the role installed
  ansible.builtin.command:
    argv: [cat, "{{ zklab_receipts }}"]
    removes: "{{ zklab_receipts }}"
  register: zklab_receipt

- name: Remove those packages
  ansible.builtin.package:
    name: "{{ zklab_receipt.stdout_lines }}"
    state: absent
  when: zklab_receipt is changed # noqa: no-handler

- name: Remove the files and folders
  ansible.builtin.file:
    path: "{{ item }}"
    state: absent
  loop: "{{ zklab_folders + [zklab_binary, zklab_receipts, '/etc/security/limits.d/zklab.conf', '/etc/sudoers.d/zklab'] }}"

- name: Remove the binary's folder, if it is zklab's own and empty # noqa: deprecated-command-syntax command-instead-of-module
  ansible.builtin.command:
    argv: [rmdir, --ignore-fail-on-non-empty, "{{ zklab_binary | dirname }}"]
    removes: "{{ zklab_binary | dirname }}"
  when: zklab_binary | dirname | basename == 'zklab'
