"""Prints what kazoo makes of the four-letter words of the server named."""
import sys

from kazoo.client import KazooClient

client = KazooClient(sys.argv[1])
client.start()
print(client.server_version(), client.command(b"ruok"), client.command(b"isro"))
client.stop()
