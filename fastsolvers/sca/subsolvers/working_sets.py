"""Choosing the users and the antennas on which the next round iterates.

The idea is that of celer (Massias, Gramfort and Salmon, 2018) for the Lasso: keep the support, and
add whatever is nearest to entering it. Here that is done on both sides of the saddle point.
"""

import numpy as np

from fastsolvers.core import FloatArray, IntArray
from fastsolvers.kernels.compiled import leaf, routine
from fastsolvers.kernels.scratch import copied, doubles
from fastsolvers.sca.subsolvers.objective import ANY_BLOCKS, block_norms
from fastsolvers.sca.subsolvers.real_form import RealForm
from fastsolvers.sca.subsolvers.restriction import VECTOR_WIDTH
from fastsolvers.sca.subsolvers.vectors import parts

_IN_SUPPORT = -np.inf  # as a slack
_HEADROOM = 1.05
_WORTH_SHRINKING = 0.85  # of the matrix's entries


@routine
def revise_sets(
    form: RealForm, users: IntArray, antennas: IntArray, may_shrink: bool
) -> tuple[IntArray, IntArray, bool]:
    """The next sets, sorted, and whether they were chosen afresh. Otherwise they have only grown.

    Empty sets are always chosen afresh. Both always hold the latest iterate's support.
    """
    user_slacks, antenna_slacks = _user_slacks(form), _antenna_slacks(form)
    user_cutoff = _cutoff(user_slacks)
    antenna_cutoff = _cutoff(antenna_slacks)
    wanted = _count_up_to(user_slacks, user_cutoff) * _count_up_to(antenna_slacks, antenna_cutoff)
    if users.size == 0 or (may_shrink and wanted < _WORTH_SHRINKING * users.size * antennas.size):
        return (
            _joined(users[:0], user_slacks, user_cutoff),
            _joined(antennas[:0], antenna_slacks, antenna_cutoff),
            True,
        )
    return (
        _grown(users, user_slacks, user_cutoff),
        _grown(antennas, antenna_slacks, antenna_cutoff),
        False,
    )


@routine
def _user_slacks(form: RealForm) -> FloatArray:
    """How far x must move before each user's row reaches the weighted mean of the rows."""
    _, Ax, y, _ = parts(form.state, 2 * form.unit.size)
    b, slacks = form.terms.b, doubles(y.size)
    mean = 0.0
    for i in range(y.size):
        mean += y[i] * (Ax[i] + b[i])
    for i in range(y.size):
        slacks[i] = _IN_SUPPORT if y[i] > 0 else (mean - (Ax[i] + b[i])) / form.norms[i]
    return slacks


@routine
def _antenna_slacks(form: RealForm) -> FloatArray:
    """By what share each unit's penalty exceeds its gradient: from −1 to 1."""
    terms, n = form.terms, form.unit.size
    x, _, _, Aty = parts(form.state, 2 * n)
    if terms.layout == ANY_BLOCKS:
        block_norms(terms, Aty, 1.0)
    slacks = doubles(n)
    for j in range(n):
        penalty, gradient = terms.penalty[j], np.sqrt(Aty[j] ** 2 + Aty[n + j] ** 2)
        block = terms.block_of[j]
        if terms.block_penalty[block] > 0:
            penalty, gradient = terms.block_penalty[block], terms.block_scratch[block]
        slacks[j] = (penalty - gradient) / (penalty + gradient + 1e-300)
        if x[j] != 0 or x[n + j] != 0:
            slacks[j] = _IN_SUPPORT
    return slacks


@leaf
def _cutoff(slacks: FloatArray) -> float:
    """The largest slack to keep: the support, the worst violators, and some that are nearly so."""
    support, violating = _count_up_to(slacks, _IN_SUPPORT), _count_up_to(slacks, 0.0)
    count = _HEADROOM * min(violating, 2 * support + VECTOR_WIDTH) + VECTOR_WIDTH
    count = np.ceil(count / VECTOR_WIDTH) * VECTOR_WIDTH
    # Quickselect without moving anything: only a slack inside the bracket costs a count.
    low, high = _IN_SUPPORT, np.inf
    for slack in slacks:
        if low < slack < high:
            if _count_up_to(slacks, slack) >= count:
                high = slack
            else:
                low = slack
    return high


@leaf
def _count_up_to(slacks: FloatArray, cutoff: float) -> int:
    count = 0
    for i in range(slacks.size):
        count += not slacks[i] > cutoff
    return count


@routine
def _grown(members: IntArray, slacks: FloatArray, cutoff: float) -> IntArray:
    """The set as it is, unless it leaves out a violator. It then gains the worst one at least."""
    outside = copied(slacks)
    for i in members:
        outside[i] = np.inf
    worst = np.inf
    for slack in outside:
        worst = min(worst, slack)
    return members if worst > 0 else _joined(members, slacks, max(cutoff, worst))


@routine
def _joined(members: IntArray, slacks: FloatArray, cutoff: float) -> IntArray:
    """The sorted `members`, with all others whose slack is within the cutoff."""
    joined = np.zeros(slacks.size, np.int64)
    count, seen = 0, 0
    for i in range(slacks.size):
        is_member = seen < members.size and members[seen] == i
        seen += is_member
        if is_member or not slacks[i] > cutoff:
            joined[count] = i
            count += 1
    return joined[:count]
