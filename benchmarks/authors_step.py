"""Time the loss and its gradient in the authors' PyTorch package, and print JSON."""

import argparse
import json
import statistics
import time

import h5py
import torch

ACTIONS = 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("simulation", help="an HDF5 file with /train/spikes")
    parser.add_argument("--repeat", type=int, required=True)
    arguments = parser.parse_args()

    # One of the package's dependencies asks for this on import, and torch 2.16 has dropped it.
    torch.jit.script = lambda unchanged: unchanged
    from cassm.models import CASSM

    with h5py.File(arguments.simulation) as file:
        spikes = torch.from_numpy(file["train/spikes"].astype("f4")[()])
    _, bins, neurons = spikes.shape
    model = CASSM(
        projection_dim=ACTIONS,
        nneurons=neurons,
        timesteps=bins,
        device=torch.device("cpu"),
        dt=0.01,
    )
    torch.nn.init.zeros_(model.belief_initial_state)  # It starts as uninitialised memory.

    seconds = []
    for _ in range(arguments.repeat):
        model.zero_grad()
        start = time.perf_counter()
        model(spikes).backward()
        seconds.append(time.perf_counter() - start)
    print(json.dumps({"seconds": statistics.median_low(seconds)}))


if __name__ == "__main__":
    main()
