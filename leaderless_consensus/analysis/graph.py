"""The communication graph: who can agree with whom, on what, and how fast."""

from collections.abc import Mapping

import numpy as np

from leaderless_consensus.utils.arrays import Array

#: With more agents than this, SciPy's sparse methods save more time than they take to import.
LARGE_GROUP = 50


def component_labels(adjacency: Array) -> Array:
    """Return the number of each node's strongly connected component, counted from 0."""
    if len(adjacency) > LARGE_GROUP:
        from scipy.sparse import csgraph, csr_matrix

        return csgraph.connected_components(csr_matrix(adjacency), connection="strong")[1]
    reach = np.eye(len(adjacency), dtype=bool) | (adjacency != 0)
    while ((further := np.matmul(reach, reach, dtype=np.float32) > 0) != reach).any():
        reach = further
    return np.unique((reach & reach.T).argmax(1), return_inverse=True)[1]


class Graph:
    """A weighted directed graph, given as each agent's in-neighbours.

    Attributes:
        laplacian: The paper's L, (N, N).
        components: The strongly connected components, as arrays of agent indices.
        sources: Those components with no edge into them. The graph has a spanning tree if there is
            only one, whose agents are then the roots.
    """

    def __init__(self, neighbours: Mapping[str, Mapping[str, float]]) -> None:
        self.names = list(neighbours)
        index = {name: i for i, name in enumerate(self.names)}
        edges = [(index[i], index[j], a) for i in neighbours for j, a in neighbours[i].items()]
        receiver, sender, weight = np.array(edges, dtype=float).reshape(-1, 3).T
        receiver, sender, size = receiver.astype(int), sender.astype(int), len(index)
        self.laplacian = np.diag(np.bincount(receiver, weight, size).astype(float))
        self.laplacian[receiver, sender] -= weight
        label = component_labels(self.laplacian)
        fed = set(label[receiver][label[receiver] != label[sender]])
        self.components = [np.flatnonzero(label == value) for value in dict.fromkeys(label)]
        self.sources = [members for members in self.components if label[members[0]] not in fed]

    def root_weights(self) -> Array:
        """Return u, (N,), with uᵀL = 0 and sum 1: each agent's share in S*. Needs one source."""
        (roots,) = self.sources
        system = self._laplacian_block(roots).T
        system[-1] = 1
        weights = np.zeros(len(self.names))
        weights[roots] = np.linalg.solve(system, np.arange(len(roots)) == len(roots) - 1)
        return weights

    def lambda1(self) -> float | None:
        """Return the least real part of L's non-zero eigenvalues; None for a single agent.

        L is block triangular in its components. Taking each block alone is faster, and is exact
        on chains, where the eigenvalues of the whole are ill-conditioned.
        """
        blocks = map(self._laplacian_block, self.components)
        real = np.concatenate([np.linalg.eigvals(block).real for block in blocks])
        return float(np.sort(real)[1]) if len(real) > 1 else None

    def norm(self) -> float:
        """Return ‖L‖, its largest singular value."""
        if len(self.names) <= LARGE_GROUP:
            return float(np.linalg.norm(self.laplacian, 2))
        from scipy.sparse.linalg import svds

        start = np.random.default_rng(0).normal(size=len(self.names))
        return float(svds(self.laplacian, 1, tol=1e-3, v0=start, return_singular_vectors=False)[0])

    def _laplacian_block(self, members: Array) -> Array:
        return self.laplacian[np.ix_(members, members)]
