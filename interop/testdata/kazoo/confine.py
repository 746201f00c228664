"""A pytest plugin that keeps kazoo's clients to the servers of its harness.

Two of its tests dial a host or a port that they expect to be dead. Here those
fail to resolve, so nothing is sent.
"""
import os

from kazoo.protocol.connection import ConnectionHandler

expand = ConnectionHandler._expand_client_hosts
first = int(os.environ["ZOOKEEPER_PORT_OFFSET"])
servers = {("127.0.0.1", first + 10 * i) for i in range(3)}


def expand_known(self):
    return expand(self) if servers.issuperset(self.client.hosts) else []


ConnectionHandler._expand_client_hosts = expand_known
