"""A model on a mesh."""

from __future__ import annotations

import numpy as np

from verify.models.base import Model
from verify.numerics.mesh_chain import MeshChain
from verify.numerics.meshes import Mesh


class Chain(MeshChain):
    """The chain that remembers its model, for the checker's exact tables."""

    def __init__(self, model: Model, mesh: Mesh) -> None:
        super().__init__(model.cdfs, mesh)
        self.model = model


def fitted(mesh: Mesh, model: Model) -> Mesh:
    """The mesh, aligned with the atoms of L if it has any."""
    if not model.has_atoms:
        return mesh
    log_ratio, pre, post = (column[1:] for column in model.rough_atoms)
    return mesh.aligned(log_ratio, np.sqrt(pre * post))
