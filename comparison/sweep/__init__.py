"""Sweeps: every method on the same channels, written to a run folder that resumes."""

from comparison.sweep.folder.run import Run, load_run
from comparison.sweep.running.runner import run_study
from comparison.sweep.study.cases import Case
from comparison.sweep.study.channel_set import ChannelSet
from comparison.sweep.study.entries import MethodEntry
from comparison.sweep.study.files import load_study
from comparison.sweep.study.settings import Study

__all__ = [
    "Case",
    "ChannelSet",
    "MethodEntry",
    "Run",
    "Study",
    "load_run",
    "load_study",
    "run_study",
]
