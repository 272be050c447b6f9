"""Write the made-up recordings that the tutorials use: two NWB files and the folder suite2p."""

import argparse
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

Array = NDArray[np.float64]


def smooth_noise(random: np.random.Generator, shape: tuple[int, int], width: float) -> Array:
    noise: Array = gaussian_filter1d(random.normal(size=shape), width, axis=0)
    noise /= noise.std()
    return noise


def add_group(file: h5py.File, name: str, kind: str, **datasets: object) -> h5py.Group:
    group = file.create_group(name)
    group.attrs["neurodata_type"] = kind
    group.update(datasets)
    return group


def write_reaches(path: Path, random: np.random.Generator) -> None:
    """Units that are tuned to the velocity of a hand, which reaches in one of four directions.

    Half of them lie in each of two areas, and those of one also follow a signal of their own.
    """
    trials, units, duration, step, lead = 40, 30, 1.5, 0.005, 0.05
    starts = duration * np.arange(trials)
    onsets = starts + random.uniform(0.4, 0.7, trials)
    targets = np.arange(trials) % 4
    directions = np.column_stack([np.cos(targets * np.pi / 2), np.sin(targets * np.pi / 2)])
    times = np.arange(0, trials * duration, step)

    def velocity(at: Array) -> Array:
        return np.asarray(np.exp(-(((at[:, None] - onsets - 0.2) / 0.13) ** 2)) @ directions)

    areas = np.repeat([b"M1", b"PMd"], units // 2)
    drive = np.hstack([velocity(times + lead), 0.3 * smooth_noise(random, (len(times), 2), 30)])
    tuning = random.normal(0, 0.9, (4, units))
    tuning[-1] *= 2 * (areas == b"PMd")
    hertz = random.uniform(8, 25, units) * np.exp(drive @ tuning)
    trains = [np.repeat(times, counts) for counts in random.poisson(hertz * step).T]
    trains = [np.sort(train + random.uniform(0, step, len(train))) for train in trains]

    with h5py.File(path, "w") as file:
        file.attrs.update(neurodata_type="NWBFile", nwb_version="2.7.0")
        add_group(
            file,
            "units",
            "Units",
            id=np.arange(units),
            area=areas,
            spike_times=np.concatenate(trains),
            spike_times_index=np.cumsum([len(train) for train in trains]),
        )
        add_group(
            file,
            "intervals/trials",
            "TimeIntervals",
            id=np.arange(trials),
            start_time=starts,
            stop_time=starts + duration,
            move_onset_time=onsets,
            target=targets,
        )
        hand = "processing/behavior/hand_velocity"
        add_group(file, hand, "TimeSeries", data=velocity(times), timestamps=times)


def write_calcium(folder: Path, random: np.random.Generator) -> None:
    """Cells that are active in patches and alone, seen through a slow indicator that bleaches."""
    cells, frames, patches, pixels = 150, 1200, 12, 512
    places = random.integers(0, pixels, (cells, 2))
    distances = np.linalg.norm(places - random.uniform(0, pixels, (patches, 1, 2)), axis=-1)
    events = random.poisson(0.03, (frames, patches)) @ np.exp(-((distances / 130) ** 2))
    events += 2 * random.poisson(0.01, (frames, cells))
    calcium = lfilter([1], [1, -0.9], events, axis=0)
    bleaching = np.exp(-np.arange(frames)[:, None] / random.uniform(2000, 8000, cells))
    traces = 300 * bleaching + 60 * calcium + random.normal(0, 25, (frames, cells))

    folder.mkdir(parents=True)
    np.save(folder / "F.npy", traces.T.astype(np.float32))
    np.save(folder / "iscell.npy", np.ones((cells, 2)))
    np.save(folder / "stat.npy", np.array([{"med": place.tolist()} for place in places]))
    np.save(folder / "ops.npy", np.array({"fs": 10.0}))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    session, next_day, suite2p = Path("session.nwb"), Path("next-day.nwb"), Path("suite2p")
    for path in (session, next_day, suite2p):
        if path.exists():
            raise SystemExit(f"error: {path} exists already; run this in another folder")
    write_reaches(session, np.random.default_rng(0))
    write_reaches(next_day, np.random.default_rng(2))
    write_calcium(suite2p / "plane0", np.random.default_rng(1))
    print(f"Wrote {session}, {next_day} and {suite2p}.")


if __name__ == "__main__":
    main()
