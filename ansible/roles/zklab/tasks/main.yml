---
- name: Find the architecture
  ansible.builtin.setup:
    gather_subset: ["!all", "!min", platform]

- name: Check that there is a binary for it
  ansible.builtin.assert:
    that: zklab_sources | select('exists') | list | length > 0
    fail_msg: "There is no {{ zklab_sources[0] }}. Unpack {{ zklab_platform }}.tar.gz, from make dist, into {{ playbook_dir }}/dist."
    quiet: true

- name: Make the user
  ansible.builtin.import_tasks: user.yml

# The file module would also change a folder that is there, such as /usr/local/bin.
- name: Make the binary's folder # noqa: deprecated-command-syntax command-instead-of-module
  ansible.builtin.command:
    argv: [mkdir, -p, -m, "755", "{{ zklab_binary | dirname }}"]
    creates: "{{ zklab_binary | dirname }}"

- name: Install the binary
  ansible.builtin.copy:
    src: "{{ zklab_sources | select('exists') | first }}"
    dest: "{{ zklab_binary }}"
    mode: "0755"

- name: Make the folders for logs and snapshots
  ansible.builtin.file:
    path: "{{ item }}"
    state: directory
    owner: "{{ zklab_user }}"
    mode: "0700"
  loop: "{{ zklab_folders }}"

- name: Raise the limit on open files
  ansible.builtin.copy:
    content: "{{ zklab_user }} - nofile {{ zklab_file_limit }}\n"
    dest: /etc/security/limits.d/zklab.conf
    mode: "0644"

- name: Find which packages are missing
  ansible.builtin.shell: |
    for name in {{ zklab_packages | map('quote') | join(' ') }}; do
      [ "$(dpkg-query -W -f '${db:Status-Status}' "$name")" = installed ] || rpm --quiet -q "$name" || echo "$name"
    done
  register: zklab_missing
  changed_when: false
  check_mode: false
  when: zklab_packages | length > 0

- name: Add those packages
  when: zklab_missing.stdout_lines | default([]) | length > 0
  block:
    - name: Install them
      ansible.builtin.package:
        name: "{{ zklab_missing.stdout_lines }}"
        update_cache: true

    - name: Keep a receipt for each
      ansible.builtin.lineinfile:
        path: "{{ zklab_receipts }}"
        line: "{{ item }}"
        create: true
        mode: "0644"
      loop: "{{ zklab_missing.stdout_lines | default([]) }}"

- name: Allow partitions
  ansible.builtin.copy:
    content: "{{ zklab_user }} ALL=(root) NOPASSWD: /usr/sbin/nft -f -, /sbin/nft -f -\n"
    dest: /etc/sudoers.d/zklab
    mode: "0440"
    validate: visudo -cf %s
  when: zklab_cuts

- name: Forbid partitions
  ansible.builtin.file:
    path: /etc/sudoers.d/zklab
    state: absent
  when: zklab_serves and not zklab_cuts
