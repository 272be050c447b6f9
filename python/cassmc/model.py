"""A compiled model and its fits. Each keyword is the command's flag of that name."""

import itertools
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Unpack

from cassmc import process
from cassmc.arguments import (
    CrossValidateOptions,
    Data,
    DataOptions,
    EvaluateOptions,
    FitOptions,
    PathLike,
    PredictOptions,
    ReportOptions,
    SimulateOptions,
    data_argument,
    flags_of,
    session_arguments,
)
from cassmc.errors import CassmcWarning, DataError, NumericalError, ResourceError, UsageError
from cassmc.labelled import is_labelled
from cassmc.outputs import Arrays, Prediction, is_own_output, read_arrays
from cassmc.temporary import OwnedFile

Summary = dict[str, Any]


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cassmc-") as folder:
        yield Path(folder)


def _set_aside(path: Path) -> None:
    if path.stat().st_size == 0 or is_own_output(path):
        return
    numbers = itertools.chain([""], itertools.count(2))
    names = (path.with_stem(f"{path.stem}.before{number}") for number in numbers)
    aside = path.rename(next(name for name in names if not os.path.lexists(name)))
    message = f"{path} held a file that cassmc did not write, which is now {aside}"
    warnings.warn(message, CassmcWarning, stacklevel=3)


class Model:
    """An executable that cassmc compiled. With `verbose`, its commands show their progress."""

    def __init__(self, executable: PathLike, *, verbose: bool = False) -> None:
        self.executable = Path(executable).absolute()
        self.verbose = verbose

    def fit(
        self,
        data: Data,
        output: PathLike | None = None,
        *,
        sessions: bool = False,
        **options: Unpack[FitOptions],
    ) -> "Fit":
        """Without an `output`, the fit's file lasts as long as the object, and pickles with it.

        With `sessions`, `data` lists recordings that share their latents.
        """
        if output is not None:
            return Fit(
                self, output, self._run("fit", data, {**options, "output": output}, sessions)
            )
        if options.get("resume"):
            raise UsageError("resume goes on from the checkpoint in a file; name it with output=")
        file = OwnedFile("fit.h5")
        fit = Fit(self, file.path)
        fit._owned = file
        try:
            fit.summary = self._run("fit", data, {**options, "output": fit.path}, sessions)
        except NumericalError as error:
            error.add_note("With output=, the best parameters until then are kept.")
            raise
        return fit

    def crossvalidate(self, data: Data, **options: Unpack[CrossValidateOptions]) -> Summary:
        """The score on held-out trials and channels, with its error and the "baselines"."""
        return self._run("crossvalidate", data, options)

    def load(self, path: PathLike) -> "Fit":
        """A fit that was saved earlier, from here or by the command."""
        if not read_arrays(Path(path), "parameters"):
            raise DataError(f"{path} is not a fit, as it has no /parameters")
        return Fit(self, path)

    def inspect(self, data: Data, **options: Unpack[DataOptions]) -> Summary:
        """How a recording is understood."""
        return self._run("inspect", data, options)

    def read(self, data: Data, **options: Unpack[DataOptions]) -> Arrays:
        """A recording as the model gets it: "data", "times", and any positions and ids."""
        return self._arrays("inspect", data, options)

    def info(self) -> Summary:
        return self._run("info", None, {})

    def _run(
        self, command: str, data: Data | None, options: Mapping[str, Any], sessions: bool = False
    ) -> Summary:
        if is_labelled(data) and (options.get("fit") or options.get("init")):
            options = {"by_id": True, **options}
        with _scratch() as scratch:
            if sessions:
                words = session_arguments(data, options, scratch)
            else:
                words = [] if data is None else [data_argument("data", data, scratch)]
                words += flags_of(options, scratch)
            line = [str(self.executable), command, *words, "--json"]
            return dict(json.loads(process.run(line, verbose=self.verbose, scratch=scratch)))

    def _arrays(self, command: str, data: Data | None, options: Mapping[str, Any]) -> Arrays:
        with _scratch() as scratch:
            output = options.get("output") or scratch / "output.h5"
            self._run(command, data, {**options, "output": output})
            return read_arrays(Path(output))

    def __repr__(self) -> str:
        return f"Model({str(self.executable)!r})"


class Fit(os.PathLike[str]):
    """A model with fitted parameters, which are in the file `path`.

    `summary` is what `fit --json` prints, such as "loss" and "converged". A loaded fit has none.
    """

    _owned: OwnedFile | None = None

    def __init__(self, model: Model, path: PathLike, summary: Summary | None = None) -> None:
        self.model = model
        self.path = Path(path).absolute()
        self.summary = summary or {}

    @property
    def parameters(self) -> Arrays:
        """By names such as "field/time/lengthscale"."""
        return read_arrays(self.path, "parameters")

    def parameters_of(self, session: int) -> Arrays:
        """`parameters` are those of session 0."""
        group = f"sessions/{session}/parameters" if session else "parameters"
        if not (parameters := read_arrays(self.path, group)):
            raise UsageError(f"{self.path} has no session {session}; they count from 0")
        return parameters

    @property
    def standard_errors(self) -> Arrays:
        """Of inputs' weights, and after a fit with `errors=True` of the small parameters."""
        return read_arrays(self.path, "standard_errors")

    @property
    def history(self) -> Arrays:
        """The "loss" and any "validation_loss", at the start and after each epoch."""
        return read_arrays(self.path, "history")

    def predict(
        self, data: Data, output: PathLike | None = None, **options: Unpack[PredictOptions]
    ) -> Prediction:
        """With an `output`, the arrays are also kept in that file."""
        with _scratch() as scratch:
            path = Path(output or scratch / "output.h5")
            self.model._run("predict", data, {**options, "fit": self, "output": path})
            return Prediction.read(path)

    def evaluate(self, data: Data, **options: Unpack[EvaluateOptions]) -> dict[str, float]:
        return self.model._run("evaluate", data, {**options, "fit": self})

    def report(self, data: Data, output: PathLike, **options: Unpack[ReportOptions]) -> Summary:
        """Writes the HTML page, and gives its warnings and scores."""
        return self.model._run("report", data, {**options, "fit": self, "output": output})

    def loss(self, data: Data, **options: Unpack[DataOptions]) -> float:
        return float(self.model._run("loss", data, {**options, "fit": self})["loss"])

    def simulate(self, trials: int, bins: int, **options: Unpack[SimulateOptions]) -> Arrays:
        """Draws "data", with its noise-free "signal" and "rate"."""
        flags = {**options, "fit": self, "trials": trials, "bins": bins}
        return self.model._arrays("simulate", None, flags)

    def save(self, path: PathLike) -> None:
        """Takes the place of `path` once the copy is whole. Another program's file is set aside."""
        destination = Path(path).resolve()
        try:
            with tempfile.TemporaryDirectory(dir=destination.parent, prefix=".cassmc-") as folder:
                copy = Path(shutil.copyfile(self.path, Path(folder, "fit.h5")))
                if destination.is_file():
                    shutil.copymode(destination, copy)
                    _set_aside(destination)
                copy.replace(destination)
        except OSError as error:
            raise ResourceError(f"cannot write {path}: {error.strerror}") from error

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self._owned:
            self.path = self._owned.path

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Fit({str(self.path)!r}, {self.summary})"
