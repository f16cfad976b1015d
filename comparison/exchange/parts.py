"""What one exported file stands for, and the numbers in it that say so."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np

from comparison.stored import check_version
from comparison.sweep import Case, MethodEntry, Study
from comparison.sweep.study.jobs import beamformer_shape
from fastsolvers.core import ComplexArray, FloatArray

FORMAT_VERSION = 2  # of a file with groups; one without stays at version 1
IDENTITY = "beamselect_id"

_BUDGETS = ("sum", "antenna")
_IDENTITY_LENGTH = 10


@dataclass(frozen=True)
class Part:
    """Consecutive trials of one case."""

    study: Study
    case: Case
    trials: range

    @property
    def beamformer_shape(self) -> tuple[int, ...]:
        return len(self.trials), *beamformer_shape(self.case, self.study.groups)

    def channels(self) -> ComplexArray:
        """Trials × users × antennas."""
        H = np.empty((len(self.trials), self.case.users, self.case.antennas), np.complex128)
        anyone = MethodEntry("any")
        for index, trial in enumerate(self.trials):
            H[index] = self.study.job(anyone, self.case, trial).channel()
        return H

    def identity(self, H: ComplexArray) -> FloatArray:
        """Plain doubles, which come through every format that a workspace is saved in."""
        case = self.case
        sizes = case.antennas, case.users, case.rf_chains, _BUDGETS.index(case.budget), case.power
        which = self.trials.start, len(self.trials)
        version = 1 if self.study.groups is None else FORMAT_VERSION
        numbers = [version, _fingerprint(self.study), *sizes, *which]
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
                "groups or antenna limits; score it into that run"
            )
        case = Case(antennas, users, chains, _BUDGETS[budget], numbers[6])
        if case not in study.all_cases:
            raise ValueError(f"it is for the case {case}, which this run does not have")
        if first + count > (study.trials or 0):
            raise ValueError(
                f"it is for trials {first} to {first + count - 1}, but this run has {study.trials}"
            )
        return cls(study, case, range(first, first + count))


def _fingerprint(study: Study) -> int:
    """Of all that fixes a case's problems, so it stays when a run is extended."""
    source = study.model or study.channels.digest
    groups = [] if study.groups is None else [study.groups]
    settings = json.dumps([study.seed, source, study.noise, study.antenna_limits, *groups])
    return _checksum(settings.encode())


def _checksum(*pieces: bytes | memoryview) -> int:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return int(digest.hexdigest()[:12], 16)  # 48 bits, which a double holds exactly
