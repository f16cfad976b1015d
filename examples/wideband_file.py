"""Read a wideband channel file, and choose one set of antennas for the whole band."""

import matplotlib.pyplot as plt
import numpy as np

from comparison import load_channels
from fastsolvers import Problem, SumPower, solve

RF_CHAINS = 3


def write_example_file(path: str) -> None:
    """Users × receive antennas × antennas × subcarriers, as DeepMIMO orders them."""
    rng = np.random.default_rng(0)
    taps = rng.normal(size=(6, 2, 16, 3, 2)) @ [1, 1j] / np.sqrt(6)
    H = np.fft.fft(taps, n=32, axis=-1)
    H[..., [15, 16, 17]] = 0  # a guard band
    np.save(path, H)


def main() -> dict[str, np.ndarray]:
    write_example_file("wideband.npy")
    channels = load_channels("wideband.npy", axes="users,receive,antennas,subcarriers")
    print(channels.describe())
    H = channels.H  # users × subcarriers × receive × antennas
    subcarriers = channels.subcarriers.kept
    power = SumPower(len(subcarriers))  # for the whole band: 1 for each subcarrier, on average

    band = Problem.wideband(H, power, RF_CHAINS)
    first = solve(Problem(H[:, 0], SumPower(1.0), RF_CHAINS))
    fixed = Problem.wideband(H[..., first.antennas], power)
    one_beam = solve(Problem.wideband(H, SumPower(1.0), RF_CHAINS, one_beam=True))
    link_snrs = {
        "antennas chosen for the band": band.link_snr(solve(band).w),
        "antennas chosen for subcarrier 0": fixed.link_snr(solve(fixed).w),
        "one beam for the band": band.link_snr(np.outer(one_beam.w, np.ones(len(subcarriers)))),
    }
    weakest_db = {name: 10 * np.log10(snr.min(axis=0)) for name, snr in link_snrs.items()}

    figure, axes = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    for (name, values), marker in zip(weakest_db.items(), "os^", strict=True):
        print(f"{name}: {values.min():.2f} dB for the weakest user and subcarrier")
        axes.plot(subcarriers, values, marker, markersize=4, label=name)
    axes.set(xlabel="Subcarrier", ylabel="SNR of the weakest user (dB)")
    figure.legend(loc="outside lower center")
    figure.savefig("wideband_file.png", dpi=110)
    return weakest_db


if __name__ == "__main__":
    main()
