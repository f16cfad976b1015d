"""What one exported file stands for, and the numbers in it that say so."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from comparison.posing import ProblemSettings
from comparison.stored import check_version
from comparison.sweep import Case, MethodEntry, Study
from comparison.sweep.study.identity import identity, problems_version
from comparison.sweep.study.jobs import Job
from fastsolvers import Problem
from fastsolvers.core import ComplexArray, FloatArray

IDENTITY = "beamselect_id"

_BUDGETS = ("sum", "antenna", "site")
_IDENTITY_LENGTH = 10
_NO_BUDGET = -1.0
# Up to version 3, a fingerprint is a list of these values, of which each version takes so many.
_EARLY_FINGERPRINT = (
    "seed",
    "source",
    "noise",
    "antenna_limits",
    "groups",
    "sites",
    "site_limits",
    "chooses_sites",
    "receive_antennas",
    "subcarriers",
    "one_beam",
)
_EARLY_LENGTHS = {1: 4, 2: 5, 3: 11}


@dataclass(frozen=True)
class Part:
    """Some trials of one case. Those of an exported file are consecutive."""

    study: Study
    case: Case
    trials: Sequence[int]

    @cached_property
    def problem(self) -> Problem:
        """The first trial's. The others differ from it only in their channel."""
        return self.study.problem(self.case, self.trials[0])

    @property
    def settings(self) -> ProblemSettings:
        return self.study.scenario.settings(self.case)

    @property
    def stem(self) -> str:
        """The name of the case's file."""
        case, active_sites = self.case, self.study.active_sites_of(self.case)
        limit = f"K{case.rf_chains}" if active_sites is None else f"A{active_sites}"
        numbers = {case.budget: case.power, **case.further}
        words = (name + repr(float(value)).removesuffix(".0") for name, value in numbers.items())
        return f"N{case.antennas}_M{case.users}_{limit}_{'_'.join(words)}"

    @property
    def beamformer_shape(self) -> tuple[int, ...]:
        return len(self.trials), *self.problem.beamformer_shape

    @property
    def beamformer_axes(self) -> tuple[str, ...]:
        columns = "subcarriers" if self.problem.is_wideband else "groups"
        return ("trials", "antennas", columns)[: len(self.beamformer_shape)]

    @property
    def channel_shape(self) -> tuple[int, ...]:
        return len(self.trials), *self.job(self.trials[0]).channel().shape

    def channels(self) -> ComplexArray:
        """The channel of each trial, in one array."""
        H = np.empty(self.channel_shape, np.complex128)
        for index, trial in enumerate(self.trials):
            H[index] = self.job(trial).channel()
        return H

    def job(self, trial: int) -> Job:
        return self.study.job(MethodEntry("any"), self.case, trial)

    def identity(self, H: ComplexArray) -> FloatArray:
        """Identify the part by plain doubles, which every format of a workspace can hold."""
        version = problems_version(self.study, self.case)
        fingerprint = _fingerprint(self.study, self.case, version)
        numbers = [version, fingerprint, *_sizes(self.case), self.trials[0], len(self.trials)]
        head = np.array(numbers, dtype="<f8")
        return np.append(head, _checksum(head.tobytes(), np.ascontiguousarray(H, "<c16").data))

    @classmethod
    def identified(cls, identity: np.ndarray, study: Study) -> "Part":
        """The part of this study that a file's identity names."""
        numbers = identity.real.ravel().tolist()
        changed = ValueError(f"{IDENTITY} has been changed; save it as it was exported")
        if not numbers or not np.isfinite(numbers).all():
            raise changed
        check_version("it", int(numbers[0]))
        if len(numbers) != _IDENTITY_LENGTH:
            raise changed
        version, fingerprint, antennas, users, chains, budget, _, first, count, _ = map(
            int, numbers
        )
        if budget not in range(len(_BUDGETS)) or first < 0 or count < 1:
            raise changed
        cases = [c for c in study.all_cases if fingerprint == _fingerprint(study, c, version)]
        if not cases:
            raise ValueError(
                "it was exported from another run, with a different seed, channel source, noise, "
                "groups, sites or other setting; score it into that run"
            )
        case = next((case for case in cases if _sizes(case) == numbers[2:7]), None)
        if case is None:
            case = Case(antennas, users, chains, _BUDGETS[budget], numbers[6])
            raise ValueError(f"it is for the case {case}, which this run does not have")
        if first + count > (study.trials or 0):
            raise ValueError(
                f"it is for trials {first} to {first + count - 1}, but this run has {study.trials}"
            )
        return cls(study, case, range(first, first + count))


def _sizes(case: Case) -> list[float]:
    power = case.power if math.isfinite(case.power) else _NO_BUDGET
    return [case.antennas, case.users, case.rf_chains, _BUDGETS.index(case.budget), power]


def _fingerprint(study: Study, case: Case, version: int) -> int | None:
    """Digest all that fixes a case's problems. The result stays when a run is extended.

    It is None if a file of that version cannot be of this case.
    """
    source = {"source": study.model or study.channels.digest}
    if version not in _EARLY_LENGTHS:
        settings = identity(study) | {"channels": None} | source | case.further
        return _checksum(json.dumps(settings, sort_keys=True).encode())
    if problems_version(study, case) > version:
        return None
    values = vars(study) | source | {"chooses_sites": study.scenario.chooses_sites}
    early = [values[name] for name in _EARLY_FINGERPRINT[: _EARLY_LENGTHS[version]]]
    return _checksum(json.dumps(early).encode())


def _checksum(*pieces: bytes | memoryview) -> int:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return int(digest.hexdigest()[:12], 16)  # 48 bits, which a double holds exactly
