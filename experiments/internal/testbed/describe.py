"""An Ansible action that writes down how Ansible would reach a host. It connects to nothing.

By the time that an action runs, Ansible has settled each option of the connection, from the
variables and their aliases, the environment and ansible.cfg, and has filled in the templates.
The question is in question.json beside this file, and each answer goes into the same folder.
"""

import json
import os
import tempfile

from ansible.plugins.action import ActionBase

FOLDER = os.path.dirname(__file__)


class ActionModule(ActionBase):
    _requires_connection = False

    def run(self, tmp=None, task_vars=None):
        with open(os.path.join(FOLDER, "question.json"), encoding="utf-8") as file:
            question = json.load(file)
        values, failures = self.variables(question["Defaults"], task_vars)
        values["ansible_connection"] = self._connection.transport
        values["ansible_config_file"] = task_vars.get("ansible_config_file")
        if self._connection.transport == "ssh":
            values.update(self.options(question["Options"]))
        else:
            values["ansible_host"] = self._play_context.remote_addr
        answer = {
            "Host": task_vars["inventory_hostname"],
            "Values": {name: str(value) for name, value in values.items() if value is not None},
            "Failures": failures,
        }
        with os.fdopen(tempfile.mkstemp(".answer", dir=FOLDER)[0], "w") as file:
            json.dump(answer, file)
        return {"skipped": True}

    def variables(self, defaults, task_vars):
        """Returns the values of the playbook's variables, and why any template has none."""
        known = {**defaults, **task_vars}
        self._templar.available_variables = known
        values, failures = {}, {}
        for name in defaults:
            try:
                values[name] = self._templar.template(known[name])
            except Exception as error:  # A filter may raise anything.
                failures[name] = str(error)
        return values, failures

    def options(self, variable_of):
        """Returns the options of the connection, each under the name of its variable."""
        values = {}
        for option, variable in variable_of.items():
            try:
                value = self._connection.get_option(option)
            except KeyError:  # This release of Ansible lacks it.
                continue
            # SSH would take ~ from the user database, where Ansible takes it from $HOME.
            is_path = option == "private_key_file" and value
            values[variable] = os.path.expanduser(value) if is_path else value
        return values
