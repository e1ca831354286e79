"""Shipments: a pickup, then its delivery, on one trip."""

from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import Chain


@inline
def recount_shipments(network: Network, chain: Chain, head: int) -> int:
    """Count those on board at each place, and return how many a trip ends with or lacks.

    No move parts a shipment or turns it round, so counting is enough.
    """
    node, on_board, astray = head, 0, 0
    while True:
        chain.links[node].open, node = on_board, unsigned(chain.links[node].after)
        if node > network.customers:
            on_board, astray = 0, astray + on_board
        elif network.sites[node].partner:
            on_board += 1 if network.sites[node].lead == node else -1
            on_board, astray = max(on_board, 0), astray + (on_board < 0)
        if node == head:
            return astray
