---
- name: Look the user up
  ansible.builtin.getent:
    database: passwd
    key: "{{ zklab_user }}"
    fail_key: false

- name: Set up a user of zklab's own
  when: zklab_owns_user
  block:
    - name: Read the keys that Ansible logs in with
      ansible.builtin.slurp:
        src: ~/.ssh/authorized_keys
      become: false
      register: zklab_login_keys
      when: not zklab_authorized_keys

    - name: Add the user
      ansible.builtin.user:
        name: "{{ zklab_user }}"
        comment: "{{ zklab_user_mark }}"
        # No password works. Unlike a locked account, this one still takes keys.
        password: "*"
        shell: /bin/sh
      register: zklab_account

    - name: Make its folder for keys
      ansible.builtin.file:
        path: "{{ zklab_account.home }}/.ssh"
        state: directory
        owner: "{{ zklab_user }}"
        mode: "0700"

    - name: Let the keys in
      ansible.builtin.copy:
        content: "{{ zklab_authorized_keys or zklab_login_keys.content | b64decode }}"
        dest: "{{ zklab_account.home }}/.ssh/authorized_keys"
        owner: "{{ zklab_user }}"
        mode: "0600"
