import signal
import subprocess
import sys

import cvxpy as cp
import pytest
import scs

from baselines import interrupts
from baselines.modelling import run_model

PROGRAM = """
import os, signal, threading, time
from baselines import SDR, Conic
from comparison import draw_channel
from fastsolvers import SCA, Problem, SumPower
import scs

# SCS 3.2.8, the last for Intel Macs, forgets a Ctrl-C that comes during its set-up.
PRESSES = 8 if scs.__version__ == "3.2.8" else 1

def interrupted(method, antennas, delay):
    problem, began = Problem(draw_channel(antennas, 30), SumPower(1), 4), time.monotonic()
    press = (os.kill, (os.getpid(), signal.SIGINT))
    timers = [threading.Timer(delay + 0.11 * i, *press) for i in range(PRESSES)]
    try:
        for timer in timers:
            timer.start()
        while time.monotonic() < began + delay + 1:
            details = method.solve(problem).details
            assert not details.get("fallbacks"), details
    except KeyboardInterrupt:
        return True
    finally:
        for timer in timers:
            timer.cancel()
    return False

signal.signal(signal.SIGINT, signal.default_int_handler)
endless = SCA(Conic("SCS", options={"eps_abs": 1e-30, "eps_rel": 1e-30, "max_iters": 10**9}))
cases = [(SDR("SCS", 1), 10), (SCA(Conic("SCS")), 40), (endless, 10)]
said = [interrupted(*case, 0.05 + 0.013 * i) for case in cases for i in range(6)]
signal.signal(signal.SIGINT, signal.SIG_IGN)
said += [not interrupted(*cases[0], 0.1)]
print("stopped", sum(said))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="os.kill cannot send Ctrl-C there")
def test_ctrl_c_stops_scs_wherever_it_is_unless_the_program_ignores_it():
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=200
    )
    assert "stopped 19" in run.stdout, run.stderr


@pytest.mark.parametrize("step", ["__init__", "solve"])
def test_an_interrupt_that_scs_noted_and_did_not_act_on_is_raised(monkeypatch, step):
    real = getattr(scs.SCS, step)

    def interrupted_at_its_end(*arguments, **options):
        result = real(*arguments, **options)
        interrupts._scs_flag().value = 1  # all that SCS's handler does
        return result

    monkeypatch.setattr(scs.SCS, step, interrupted_at_its_end)
    x, before = cp.Variable(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_model(cp.Problem(cp.Minimize(x), [x >= 1]), "SCS", False, {})
    finally:
        signal.signal(signal.SIGINT, before)
