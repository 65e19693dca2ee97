"""A view of a network, as the networkx graph that a user's function gets."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import View, in_units

if TYPE_CHECKING:
    import networkx as nx


def as_networkx(view: View) -> "nx.Graph":
    """Make a new graph, with its nodes in the view's order. Any direction is from who sees to who is seen."""
    import networkx as nx

    graph = nx.Graph() if view.audience is None else nx.DiGraph()
    graph.add_nodes_from(view.people or range(view.graph.size))
    labels = list(graph)
    if view.audience is None:
        graph.add_edges_from((labels[u], labels[v]) for u, v in view.graph.edges().tolist())
        if view.unit != 1:
            nx.set_edge_attributes(graph, in_units(1, view.unit), "weight")
        return graph
    offsets, viewers, weights = view.audience
    seen = np.repeat(np.arange(len(labels)), np.diff(offsets))
    ties = set(zip(viewers.tolist(), seen.tolist(), weights.tolist(), strict=True))
    graph.add_weighted_edges_from((labels[u], labels[v], in_units(weight, view.unit)) for u, v, weight in sorted(ties))
    return graph.to_undirected() if all((v, u, weight) in ties for u, v, weight in ties) else graph


def labels_of(graph: "nx.Graph", nodes: Nodes) -> list[Hashable]:
    labels = list(graph)
    return [labels[node] for node in nodes.tolist()]
