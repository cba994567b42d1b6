"""`auto` and `run`."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from ._errors import warn
from ._native import Experiment
from ._result import Result
from ._session import PathLike, Progress, Session, absolute
from ._setup import Data, Model, Settings, Setup, sets

Preset: TypeAlias = Literal["auto", "earthquakes", "refraction", "crosshole", "teleseismic", "surface-waves"]
Stage: TypeAlias = Literal[
    "all", "import", "raytrace", "matrix-build", "invert", "sweep", "resolution", "errors", "report", "export"
]


def auto(
    picks: "Data | Sequence[Data]",
    stations: "Data | None" = None,
    *others: Data,
    events: "Data | None" = None,
    reference: "Model | None" = None,
    preset: Preset = "auto",
    settings: Settings | None = None,
    stage: Stage = "all",
    out: PathLike | None = None,
    cache: PathLike | None = None,
    threads: int | None = None,
    memory: int | None = None,
    progress: Progress = True,
) -> Result:
    """Turns picks into a model, as the command `lithoray auto` does.

    It tells the role of each input by its content, recognises the kind of survey, chooses a grid, and estimates the
    regularisation and the noise from the data.

    Args:
        picks: A file, a folder, a DataFrame or an ObsPy Catalog, or a list of them.
        stations: A file, a DataFrame or an ObsPy Inventory, where the picks hold no coordinates.
        others: Any further input that the command takes, such as differential times.
        events: The hypocentres, where the picks hold none. A Catalog names them by the last part of their id.
        reference: The starting model, in any form that `trace` takes.
        preset: The kind of survey, if it is not to be recognised.
        settings, stage, out, cache, threads, memory, progress: As for `run`.

    Raises:
        InputError: An input or a setting is at fault.
    """
    named: dict[str, object] = {"picks": picks}
    if isinstance(picks, list | tuple):
        named = {f"picks[{index}]": part for index, part in enumerate(picks)}
    named |= {"stations": stations, "events": events}
    named |= {f"others[{index}]": other for index, other in enumerate(others)}
    with Session(cache, threads, progress, memory) as session, Setup() as setup:
        inputs = [setup.input(name, value) for name, value in named.items() if value is not None]
        experiment, notes = Experiment.auto(session, inputs, preset)
        for note in notes:
            # The command prints each guess, and a wrong one spoils the model.
            key = note.removeprefix("Check ").partition(":")[0]
            if note.startswith("Check ") and not sets(settings, key):
                warn(note)
        experiment = setup.with_settings(setup.with_model(experiment, "reference", reference), settings)
        result = Result._of_run(experiment, session, stage, out, setup.catalog)
    return _with_warnings(result)


def run(
    experiment: PathLike | None = None,
    settings: Settings | None = None,
    *,
    picks: "Data | None" = None,
    stations: "Data | None" = None,
    events: "Data | None" = None,
    reference: "Model | None" = None,
    stage: Stage = "all",
    out: PathLike | None = None,
    cache: PathLike | None = None,
    threads: int | None = None,
    memory: int | None = None,
    progress: Progress = True,
) -> Result:
    """Runs an experiment, as the command `lithoray run` does. Stages that the cache holds are reused.

    Args:
        experiment: Its file. Without one, every setting starts at its default.
        settings: Changes to it, such as {"invert.lambda": 200}. None takes a key away. A key that names a file
            also takes a DataFrame.
        picks, stations, events, reference: Each replaces the experiment's own. See `auto`. Several files of picks go
            into `settings`, as a list in "data.picks", and several data sets as a list of dicts in "data".
        stage: Runs only this stage and those that it needs. "invert" is the quickest way to a model.
        out: The folder for the tables, the figures and the report. Without it they last as long as the result.
        cache: The cache, if it is not that of the command.
        threads: The number of threads; by default one for each core.
        memory: A matrix that needs more than half of so many bytes is streamed from disk.
        progress: False shows none. A function is called with the task, its finished steps and all its steps.

    Raises:
        InputError: An input or a setting is at fault.
    """
    with Session(cache, threads, progress, memory) as session, Setup() as setup:
        plan = Experiment.from_toml("") if experiment is None else Experiment.from_file(absolute(experiment))
        for name, value in {"picks": picks, "stations": stations, "events": events}.items():
            if value is not None:
                plan = plan.with_input(f"data.{name}", setup.input(name, value))
        plan = setup.with_settings(setup.with_model(plan, "reference", reference), settings)
        result = Result._of_run(plan, session, stage, out, setup.catalog)
    return _with_warnings(result)


def _with_warnings(result: Result) -> Result:
    for text in result.summary["warnings"]:
        warn(text)
    return result
