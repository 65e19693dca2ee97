"""A view of a network, as the networkx graph that a user's function gets."""

import re
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import View

if TYPE_CHECKING:
    import networkx as nx


def people_called(labels: Sequence[str]) -> list[tuple[Hashable, dict[str, Any]]]:
    """Return a View's `people`. Labels that are all whole numbers become those."""
    are_whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in labels)
    return [(int(label) if are_whole else label, {}) for label in labels]


def as_networkx(view: View) -> "nx.Graph":
    """Make a new graph, with its nodes in the view's order. Any direction is from who sees to who is seen."""
    import networkx as nx

    graph = nx.Graph() if view.audience is None else nx.DiGraph()
    graph.add_nodes_from(view.people or range(view.graph.size))
    labels = list(graph)
    if view.audience is None:
        graph.add_edges_from((labels[u], labels[v]) for u, v in view.graph.edges().tolist())
        return graph
    offsets, viewers, weights = view.audience
    seen = np.repeat(np.arange(len(labels)), np.diff(offsets))
    ties = set(zip(viewers.tolist(), seen.tolist(), weights.tolist(), strict=True))
    graph.add_weighted_edges_from((labels[u], labels[v], weight) for u, v, weight in sorted(ties))
    return graph.to_undirected() if all((v, u, weight) in ties for u, v, weight in ties) else graph


def labels_of(graph: "nx.Graph", nodes: Nodes) -> list[Hashable]:
    labels = list(graph)
    return [labels[node] for node in nodes.tolist()]
