"""What one exported file stands for, and the numbers in it that say so."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from comparison.stored import check_version
from comparison.sweep import Case, MethodEntry, Study
from comparison.sweep.study.files import has_sites_or_more_axes
from fastsolvers import Problem
from fastsolvers.core import ComplexArray, FloatArray

# A file gets the earliest version that holds it. 2 adds groups; 3 sites, rows and subcarriers.
FORMAT_VERSION = 3
IDENTITY = "beamselect_id"

_BUDGETS = ("sum", "antenna", "site")
_IDENTITY_LENGTH = 10


@dataclass(frozen=True)
class Part:
    """Consecutive trials of one case."""

    study: Study
    case: Case
    trials: range

    @cached_property
    def problem(self) -> Problem:
        """The first trial's. The others differ from it only in their channel."""
        return self.study.problem(self.case, self.trials[0])

    @property
    def beamformer_shape(self) -> tuple[int, ...]:
        return len(self.trials), *self.problem.beamformer_shape

    @property
    def beamformer_axes(self) -> tuple[str, ...]:
        columns = "subcarriers" if self.problem.is_wideband else "groups"
        return ("trials", "antennas", columns)[: len(self.beamformer_shape)]

    @property
    def channel_shape(self) -> tuple[int, ...]:
        return len(self.trials), *self._channel(self.trials[0]).shape

    def channels(self) -> ComplexArray:
        """The channel of each trial, in one array."""
        H = np.empty(self.channel_shape, np.complex128)
        for index, trial in enumerate(self.trials):
            H[index] = self._channel(trial)
        return H

    def _channel(self, trial: int) -> ComplexArray:
        return self.study.job(MethodEntry("any"), self.case, trial).channel()

    def identity(self, H: ComplexArray) -> FloatArray:
        """Plain doubles, which come through every format that a workspace is saved in."""
        case = self.case
        sizes = case.antennas, case.users, case.rf_chains, _BUDGETS.index(case.budget), case.power
        which = self.trials.start, len(self.trials)
        numbers = [_format_version(self.study), _fingerprint(self.study), *sizes, *which]
        head = np.array(numbers, dtype="<f8")
        return np.append(head, _checksum(head.tobytes(), np.ascontiguousarray(H, "<c16").data))

    @classmethod
    def identified(cls, identity: np.ndarray, study: Study) -> "Part":
        """The part of this study that a file's identity names."""
        numbers = identity.real.ravel().tolist()
        changed = ValueError(f"{IDENTITY} has been changed; save it as it was exported")
        if not numbers or not np.isfinite(numbers).all():
            raise changed
        check_version("it", int(numbers[0]), FORMAT_VERSION)
        if len(numbers) != _IDENTITY_LENGTH:
            raise changed
        _, fingerprint, antennas, users, chains, budget, _, first, count, _ = map(int, numbers)
        if budget not in range(len(_BUDGETS)) or first < 0 or count < 1:
            raise changed
        if fingerprint != _fingerprint(study):
            raise ValueError(
                "it was exported from another run, with a different seed, channel source, noise, "
                "groups, sites or limits; score it into that run"
            )
        case = Case(antennas, users, chains, _BUDGETS[budget], numbers[6])
        if case not in study.all_cases:
            raise ValueError(f"it is for the case {case}, which this run does not have")
        if first + count > (study.trials or 0):
            raise ValueError(
                f"it is for trials {first} to {first + count - 1}, but this run has {study.trials}"
            )
        return cls(study, case, range(first, first + count))


def _format_version(study: Study) -> int:
    if has_sites_or_more_axes(study):
        return FORMAT_VERSION
    return 1 if study.groups is None else 2


def _fingerprint(study: Study) -> int:
    """Of all that fixes a case's problems, so it stays when a run is extended."""
    settings = [study.seed, study.model or study.channels.digest, study.noise, study.antenna_limits]
    if _format_version(study) >= 2:
        settings.append(study.groups)
    if _format_version(study) >= 3:
        settings += [study.sites, study.site_limits, study.scenario.chooses_sites]
        settings += [study.receive_antennas, study.subcarriers, study.one_beam]
    return _checksum(json.dumps(settings).encode())


def _checksum(*pieces: bytes | memoryview) -> int:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return int(digest.hexdigest()[:12], 16)  # 48 bits, which a double holds exactly
