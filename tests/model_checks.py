"""What the tests of the model share."""

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from tipping_core.models.tipping import reference
from tipping_core.models.tipping.simulation import moment, trajectory
from tipping_core.models.tipping.world import Dynamics, World
from tipping_core.networks.graph import Graph
from tipping_core.networks.view import View


def world_on(graph, influencers, name="test"):
    return World(View(Graph.from_edges(len(graph), list(graph.edges))), np.array(influencers, np.uint32), name)


def agreed(world, dynamics):
    fast, plain = trajectory(world, dynamics), reference.Model(world, dynamics).run()
    result = fast.adoption.tolist(), fast.ttu, fast.switches
    assert result == (plain.adoption, plain.ttu, plain.switches)
    if not world.is_plain:
        states = np.array([0, 1, 1, 0, 2, 2])[moment(world, dynamics).role]
        assert states.tolist() == [plain.at[node].state for node in range(world.graph.size)]
    return result


shares = st.sampled_from([0.0, 1.0, 0.05, 0.5]) | st.floats(0, 1)
dynamics = st.builds(Dynamics, shares, st.integers(0, 6) | st.just(300), st.integers(0, 40))
graphs = st.one_of(
    st.builds(nx.gnp_random_graph, st.integers(1, 30), st.floats(0, 0.5), st.integers(0, 99)),
    st.builds(nx.star_graph, st.integers(1, 200)),
    st.builds(nx.barabasi_albert_graph, st.integers(5, 150), st.integers(1, 3), st.integers(0, 99)),
)


def as_networkx(graph):
    twin = nx.empty_graph(graph.size)
    twin.add_edges_from(graph.edges().tolist())
    return twin


def assert_same_mean(ours, theirs):
    ours, theirs = np.array(ours, float), np.array(theirs, float)
    error = np.sqrt(ours.var(axis=0) / len(ours) + theirs.var(axis=0) / len(theirs))
    assert np.all(abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4 * error + 1e-12)
