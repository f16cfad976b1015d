"""Algorithm 3 of arXiv 2003.02240, as printed."""

import math
from dataclasses import dataclass

import numpy as np

from fastsolvers.core import FloatArray, Subproblem, positive_number, whole_number
from fastsolvers.kernels.compiled import inlined, kernel
from fastsolvers.sca.subsolvers.paper_driver import PrintedSubsolver
from fastsolvers.sca.subsolvers.paper_smoothed_prox import Smoothing, Workspace, smoothed_prox
from fastsolvers.sca.subsolvers.paper_stopping import (
    Incumbent,
    Terms,
    barely_changed,
    gap_is_closed,
    objective,
    offer_dual,
    offer_primal,
)
from fastsolvers.sca.subsolvers.paper_vectors import (
    aligned_zeros,
    copy,
    filled,
    lanes_in,
    larger,
    load,
    multiply,
    multiply_transposed,
    project,
    scale,
    sqrt,
    store,
    total,
)

_ALWAYS_GRAM_USERS = 64


@dataclass(frozen=True)
class PaperADMM(PrintedSubsolver):
    """Consensus ADMM as printed in arXiv 2003.02240, Algorithms 2 and 3.

    It takes the updates (28) on three copies of w: for the maximum over users, the penalty and the
    budget. The maximum is smoothed as in (33). Its prox comes from an inner loop of accelerated
    gradient steps of size 1/L, (36), which starts at the consensus. The defaults are those of §VI,
    for the channel rescaled to entries of mean square 1. It serves sum power and per-antenna power,
    with one row or several for each user.

    Parameters
    ----------
    tol : float, default 1e-5
        The accuracy of both loops' stopping tests, and of the certificate.
    max_iterations : int, default 1000
        The cap on the outer loop.
    rho : float, default 0.1
        ADMM's penalty parameter ρ, the step of each prox.
    mu : float, default 0.01
        The smoothing μ. A smaller one is more exact, and slower.
    max_inner_iterations : int, default 1000
        The cap on the inner loop.
    stop : {"gap", "change"}, default "gap"
        The paper gives an accuracy but no test. "gap" stops on a relative duality gap of `tol`, or
        once the copies agree and stop moving, since smoothing can hold the gap open. The inner
        loop then runs until its error is proven below `tol`, and the answer is the best consensus
        or penalty's copy, projected. A search takes minutes on a large array. "change" stops each
        loop once its objective changes by less than `tol` of itself in one iteration: the
        subproblem's at the consensus, and (34) in the inner loop. The answer is the penalty's last
        copy, projected.

    Raises
    ------
    ValueError
        If an argument is out of range.

    See Also
    --------
    ConsensusADMM : The tuned solver, which converges far sooner.
    """

    rho: float = 0.1
    mu: float = 0.01
    max_inner_iterations: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number("rho", self.rho)
        positive_number("mu", self.mu)
        whole_number("max_inner_iterations", self.max_inner_iterations)

    def _iterate(self, subproblem: Subproblem, Q: FloatArray, terms: Terms, best: Incumbent) -> int:
        users, antennas = subproblem.G.shape
        # With very many users, two products with Q cost less than one with Q Qᵀ.
        uses_gram = users <= max(4 * antennas, _ALWAYS_GRAM_USERS)
        gram = aligned_zeros(np.float64, len(Q) if uses_gram else 0, best.y.size)
        if uses_gram:
            gram[:, : len(Q)] = Q @ Q.T
        smaller_gram = gram[:users, :users] if users <= Q.shape[1] and uses_gram else Q.T @ Q
        gain = subproblem.mean_gain
        rho = float(self.rho / gain)
        mu = float(self.mu * gain)
        smoothing = Smoothing(
            rho=rho,
            mu=mu,
            lipschitz=float(1 / rho + np.linalg.eigvalsh(smaller_gram)[-1] / mu),
            log_users=math.log(users),
            accuracy=float(self.tol * gain),
            max_iterations=int(self.max_inner_iterations),
        )
        per_user = aligned_zeros(np.float64, 12, best.y.size)
        per_antenna = aligned_zeros(np.float64, 8, best.x.size)
        return _run(Q, gram, terms, smoothing, best, per_user, per_antenna)


@inlined
def _norm2(x: FloatArray) -> float:
    squares = filled(x, 0.0)
    for j in range(lanes_in(x)):
        squares = squares + load(x, j) * load(x, j)
    return float(total(squares))


@inlined
def _shrink(x: FloatArray, rho: float, penalty: FloatArray) -> None:
    """Apply the soft threshold (31) in place."""
    half = lanes_in(penalty)
    for j in range(half):
        real = load(x, j)
        imag = load(x, half + j)
        size = sqrt(real * real + imag * imag)
        factor = larger(size - load(penalty, j) * rho, 0.0) / (size + 1e-300)
        store(x, j, real * factor)
        store(x, half + j, imag * factor)


@inlined
def _average(
    consensus: FloatArray,
    copies: tuple[FloatArray, FloatArray, FloatArray],
    duals: tuple[FloatArray, FloatArray, FloatArray],
) -> float:
    """Average as in (28b). Return the squared distance of the copies from the old consensus."""
    squares = filled(consensus, 0.0)
    for j in range(lanes_in(consensus)):
        mean = (load(copies[0], j) + load(copies[1], j) + load(copies[2], j)) * (1 / 3)
        for k in range(3):
            residual = load(copies[k], j) - load(consensus, j)
            squares = squares + residual * residual
            store(duals[k], j, load(duals[k], j) + load(copies[k], j) - mean)
        store(consensus, j, mean)
    return float(total(squares))


@kernel
def _run(
    Q: FloatArray,
    gram: FloatArray,
    terms: Terms,
    smoothing: Smoothing,
    best: Incumbent,
    per_user: FloatArray,
    per_antenna: FloatArray,
) -> int:
    work = Workspace(
        gram=gram,
        centre_values=per_user[0],
        Qd=per_user[1],
        u=per_user[2],
        Ku=per_user[3],
        u_ahead=per_user[4],
        Ku_ahead=per_user[5],
        values=per_user[6],
        values_ahead=per_user[7],
        weights=per_user[8],
        K_weights=per_user[9],
        x=per_antenna[0],
        listed=np.empty(len(Q), np.int64),
    )
    Q_consensus, Q_candidate = per_user[10], per_user[11]
    consensus = per_antenna[1]
    copies = (per_antenna[2], per_antenna[3], per_antenna[4])
    duals = (per_antenna[5], per_antenna[6], per_antenna[7])
    copy(best.x, consensus)
    multiply(Q, consensus, Q_consensus)
    value = objective(terms, consensus, Q_consensus, 1.0)

    for iteration in range(1, terms.max_iterations + 1):
        # The inner loop starts at the consensus, so its d is duals[0], and work.Qd follows that.
        for j in range(lanes_in(Q_consensus)):
            store(work.centre_values, j, load(Q_consensus, j) - load(work.Qd, j) + load(terms.b, j))
        a = smoothed_prox(Q, terms, smoothing, work, _norm2(duals[0]))
        multiply_transposed(Q, work.u, work.x, work.listed)
        for j in range(lanes_in(consensus)):
            mean = load(consensus, j)
            store(copies[0], j, mean + load(duals[0], j) * (a - 1) - load(work.x, j))
            store(copies[1], j, mean - load(duals[1], j))
            store(copies[2], j, mean - load(duals[2], j))
        _shrink(copies[1], smoothing.rho, terms.penalty)
        project(copies[2], terms.radius, terms.per_antenna)
        residual2 = _average(consensus, copies, duals)
        for j in range(lanes_in(Q_consensus)):
            store(work.Qd, j, load(work.Qd, j) * a + load(Q_consensus, j) - load(work.Ku, j))
        multiply(Q, consensus, Q_consensus)
        for j in range(lanes_in(Q_consensus)):
            store(work.Qd, j, load(work.Qd, j) - load(Q_consensus, j))

        scale(work.weights, 1 / work.weights.sum())
        if terms.stops_on_change:
            previous = value
            value = objective(terms, consensus, Q_consensus, 1.0)
            if iteration == terms.max_iterations or barely_changed(value, previous, terms.tol):
                copy(copies[1], best.x)
                copy(work.weights, best.y)
                return iteration
            continue
        multiply_transposed(Q, work.weights, work.x, work.listed)
        offer_dual(terms, best, work.weights, work.x)
        for candidate in (consensus, copies[1]):
            copy(candidate, work.x)
            project(work.x, terms.radius, terms.per_antenna)
            multiply(Q, work.x, Q_candidate)
            offer_primal(terms, best, work.x, Q_candidate)
        if gap_is_closed(terms, best) or residual2 <= terms.tol**2 * _norm2(consensus):
            return iteration
    return terms.max_iterations
