import pytest

from comparison.reporting import write_report
from comparison.sweep import Study, load_run
from comparison.sweep.folder.rows import Outcome, job_row
from comparison.sweep.folder.writer import open_run

LABELS = (
    "<script>document.title='x'</script>",
    r"_a $\frac{$ & 50% #1 ~^ [b]|*c* ρ--λ",
    "=1+1",
)


def store(folder, study, outcome):
    """Write a run whose rows are `outcome(label, case, trial)`; None leaves a run out."""
    with open_run(folder, study) as writer:
        writer.begin()
        for entry in study.entries:
            for case in study.all_cases:
                for trial in range(entry.trials):
                    if (row := outcome(entry.label, case, trial)) is not None:
                        job = study.job(entry, case, trial)
                        writer.add(Outcome(job_row(job, **({"status": "ok"} | row))))
    return load_run(folder)


@pytest.fixture(scope="session")
def store_run():
    return store


@pytest.fixture(scope="session")
def awkward_labels():
    return LABELS


@pytest.fixture(scope="session")
def awkward_run(tmp_path_factory):
    """`direct` is sound. The others are 1 dB lower and 3 times slower, time out once, or fail."""

    def outcome(label, case, trial):
        lower = label != "direct"
        if label == LABELS[1] and trial == 0:
            return {"status": "timeout", "seconds": 10.0, "reason": "no answer in 10 s"}
        if label == LABELS[2]:
            return {"status": "failed", "reason": "@SUM(1); <img src=x onerror=alert(1)>"}
        seconds = (1 + trial) * (3.0 if lower else 1.0)
        steps = {"bisection_steps": 10 + trial, "met_k": trial == 0} if lower else {}
        snr = float(case.rf_chains + trial - lower)
        return {"min_snr_db": snr, "seconds": seconds, "cpu_seconds": seconds, **steps}

    methods = ["direct", *({"name": "mine:Method", "label": label} for label in LABELS)]
    sizes = {"antennas": 8, "users": 4, "rf_chains": [2, 4], "sum_power": 1}
    study = Study(methods=methods, trials=4, title="</title><h1>Mine & yours", **sizes)
    return store(tmp_path_factory.mktemp("awkward"), study, outcome)


@pytest.fixture(scope="session")
def awkward_report(awkward_run):
    return write_report(awkward_run)
