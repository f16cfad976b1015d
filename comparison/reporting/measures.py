"""What a study seeks, and so what its report compares: the SNR, the power, or a count of users."""

from dataclasses import dataclass

from comparison.reporting.layout import BUDGET_NAMES, ReportLayout
from comparison.sweep import Study

MEANS = ("db", "linear")


@dataclass(frozen=True)
class Measure:
    """How the quantity is found in tables, and how it is named.

    Attributes
    ----------
    name : str
        Its plot's name: "snr", "least_power" or "users_served".
    column, of_runs : str
        Its mean in a summary, and its value in the rows. Paired gaps are taken of the latter.
    heading, axis_label, gap_heading, sentence : str
        For tables, plots, the table of gaps, and captions.
    offset : float
        What is added to `column` before it is shown: 30, from dBW to dBm.
    """

    name: str
    column: str
    of_runs: str
    heading: str
    axis_label: str
    gap_heading: str
    sentence: str
    offset: float = 0.0

    @property
    def is_snr(self) -> bool:
        return self.name == "snr"

    @property
    def better_side(self) -> str:
        return "below" if self.name == "least_power" else "above"


def measure_of(study: Study, layout: ReportLayout, mean: str) -> Measure:
    in_db = mean == "db"
    how = "mean in dB" if in_db else "linear mean"
    averaged = "averaged in dB" if in_db else "averaged in linear terms, and then shown in dB"
    if study.most_users:
        name, heading = "users_served", "Users served"
        sentence = "The count is of the users at or above the target, over the feasible runs."
        return Measure(name, name, name, heading, heading, "Gap (users)", sentence)
    if "target_snr" in study.all_cases[0].further:
        budget, is_dbm = study.all_cases[0].budget, layout.units.get("power") == "dBm"
        heading = f"Least power ({'dBm' if is_dbm else 'dB'})"
        return Measure(
            "least_power",
            "least_power_db" if in_db else "linear_least_power_db",
            "least_power_db",
            heading,
            f"{heading}, {how}",
            "Power gap (dB)",
            f"The least {BUDGET_NAMES[budget]} is {averaged}, over only the runs that met the "
            "target. The others would need more, so a mean without them is too low.",
            offset=30.0 * is_dbm,
        )
    heading = f"Min {layout.metric} (dB)"
    runs = "the runs that ended ok" if in_db else "the feasible runs"
    return Measure(
        "snr",
        "min_snr_db" if in_db else "linear_snr_db",
        "min_snr_db",
        heading,
        f"{heading}, {how}",
        f"{layout.metric} gap (dB)",
        f"The weakest user's {layout.metric} is {averaged}, over {runs}.",
    )
