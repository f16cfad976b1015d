"""Small methods, sound and unsound, that a solver process can import by name."""

import errno
import os
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
from threadpoolctl import threadpool_info

from fastsolvers import Feature, Solution, record_trace


def is_warm_up(problem):
    return problem.H.shape == (2, 3)


def crash():
    if sys.platform == "win32":  # which has no such signal, but this exit code
        os._exit(0xC0000005 - 2**32)
    os.kill(os.getpid(), signal.SIGSEGV)


class Phases:
    """Random phases on the first K antennas, `loss_db` below the full budget."""

    def __init__(self, loss_db=0.0, pause=0.0, log=None, gate=None):
        self.loss_db, self.pause, self.log, self.gate = loss_db, pause, log, gate

    def wait_at_gate(self):
        """Hold while the log has as many lines as the gate file says, and leave a note of who."""
        gate = Path(self.gate)
        while Path(self.log).read_text().count("\n") >= int(gate.read_text()):
            note = gate.with_suffix(f".{os.getpid()}")
            note.write_text(str(os.getpid()))
            note.replace(gate.with_suffix(".pid"))
            time.sleep(0.02)

    def beamformer(self, problem, seed):
        w = np.zeros(problem.n_antennas, dtype=complex)
        turns = np.random.default_rng(seed).random(problem.rf_chains)
        w[: problem.rf_chains] = np.exp(2j * np.pi * turns)
        return w / np.sqrt(problem.power.load(w)) * 10 ** (-self.loss_db / 20)

    def solve(self, problem, seed=0):
        if not is_warm_up(problem):
            time.sleep(self.pause)
            if self.log:
                with open(self.log, "a") as log:
                    log.write(f"{problem.rf_chains} {seed} {os.getpid()}\n")
            if self.gate:
                self.wait_at_gate()
        return SimpleNamespace(
            w=self.beamformer(problem, seed),
            status="finished",
            iterations=seed % 50,
            bisection_steps=seed % 7,
            met_k=seed % 2 == 0,
            min_snr_db=99.0,
            seconds=0.0,
            details={"threads": max(pool["num_threads"] for pool in threadpool_info())}
            if self.log
            else {},
        )


class Faulty(Phases):
    def __init__(self, fault, marker=None, also_warm_up=False):
        super().__init__()
        self.fault, self.marker, self.also_warm_up = fault, marker, also_warm_up

    def solve(self, problem, seed=0):
        answer = super().solve(problem, seed)
        if is_warm_up(problem) and not self.also_warm_up:
            return answer
        if self.marker:  # only the first time
            if Path(self.marker).exists():
                return answer
            Path(self.marker).touch()
        match self.fault:
            case "raises":
                raise RuntimeError('=1+1, "no"\nluck; =2')
            case "exits":
                raise SystemExit(3)
            case "segfault":
                crash()
            case "killed":
                psutil.Process().kill()
            case "taskkill":
                os._exit(1)
            case "stuck":
                sum(range(10**15))  # in C, where no signal handler or thread gets a turn
            case "disk":
                raise OSError(errno.ENOSPC, "No space left on device")
            case "loud":
                answer.w *= 1.01
            case "huge":
                answer.w *= 1e200
            case "dense":
                answer.w = 0.9 * answer.w + 1e-12
            case "nan":
                answer.w[0] = np.nan
            case "short":
                answer.w = answer.w[1:]
            case "silent":
                answer.w *= 0
            case "nothing":
                return None
            case "prints":
                os.write(1, b"chatter\n")
            case "tampers":
                problem.H.flags.writeable = True
                problem.H[:] *= 10
            case "global_random":
                answer.w *= np.random.rand()  # noqa: NPY002
        return answer


class LateCompiler(Phases):
    """Compiles a kernel that the warm-up does not reach."""

    def __init__(self):
        import numba

        super().__init__()
        self.kernel = numba.njit(lambda x: x + 1)

    def solve(self, problem, seed=0):
        answer = super().solve(problem, seed)
        if not is_warm_up(problem):
            answer.status = "warm" if self.kernel.signatures else "compiled while timed"
            self.kernel(1)
        return answer


class UnderCpuLimit(Phases):
    """Works for less than a scheduler tick under a limit on CPU time, such as batch systems set."""

    def solve(self, problem, seed=0):
        if sys.platform != "win32":  # where the CPU clock is coarse without any limit
            import resource

            _, hard = resource.getrlimit(resource.RLIMIT_CPU)
            resource.setrlimit(resource.RLIMIT_CPU, (3600 if hard < 0 else hard, hard))
        # No sleep and no reading of a CPU clock: either would bring a coarse clock up to date.
        return SimpleNamespace(w=self.beamformer(problem, seed))


class Bounding(Phases):
    def solve(self, problem, seed=0):
        return SimpleNamespace(w=self.beamformer(problem, seed), bound=1e6)


class FirstUnits:
    """Random weights on the first antennas or sites, at the full budget, for any problem."""

    def __init__(self, extra_units=0, load=1.0):
        self.extra_units, self.load = extra_units, load

    def solve(self, problem, seed=0):
        rng = np.random.default_rng(seed)
        w = rng.standard_normal((*problem.beamformer_shape, 2)) @ [1, 1j]
        w[problem.units.labels >= problem.max_units + self.extra_units] = 0
        return SimpleNamespace(w=w * np.sqrt(self.load / problem.power.load(w)))


class SumPowerOnly(FirstUnits):
    serves = frozenset({"sum power"})


class SumOfRows:
    """The sum of the users' matched filters, tilted by `tilt` and made feasible."""

    serves = frozenset(Feature)

    def __init__(self, tilt=0.0):
        self.tilt = tilt

    def solve(self, problem, seed=0):
        w = problem.H.conj().sum(axis=0) + self.tilt
        record_trace(problem, np.ones(len(w)), 3)
        details = {"tilts": np.full((40, 50), 1j * self.tilt)}
        return Solution.from_beamformer(
            problem, problem.nearest_feasible(w), details=details, bound=1e6
        )
