"""Successive convex approximation: one loop, its subsolvers and its selection rules."""

from fastsolvers.sca.method import SCA
from fastsolvers.sca.mu_sla import MUSLA
from fastsolvers.sca.restarts import Restarts
from fastsolvers.sca.select_then_solve import SelectThenSolve
from fastsolvers.sca.selection.bisection import Bisection
from fastsolvers.sca.selection.continuation import Continuation
from fastsolvers.sca.selection.rescaled import Rescaled
from fastsolvers.sca.subsolvers.admm import ConsensusADMM
from fastsolvers.sca.subsolvers.mirror_prox import MirrorProx
from fastsolvers.sca.subsolvers.paper_admm import PaperADMM
from fastsolvers.sca.subsolvers.paper_mirror_prox import PaperMirrorProx
from fastsolvers.sca.subsolvers.primal_dual import PrimalDual

__all__ = [
    "MUSLA",
    "SCA",
    "Bisection",
    "ConsensusADMM",
    "Continuation",
    "MirrorProx",
    "PaperADMM",
    "PaperMirrorProx",
    "PrimalDual",
    "Rescaled",
    "Restarts",
    "SelectThenSolve",
]
