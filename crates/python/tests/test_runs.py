"""`run`, `auto` and `open`, beside the command."""

import base64
import gc
import multiprocessing
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import lithoray
from surveys import BLOCKS, command, succeed, wells

EXPERIMENT = """
data.picks = "picks.csv"
reference.velocity = 2.0
grid = { x = [0, 2, 4, 6, 8], z = [0, 2, 4, 6, 8] }
invert.lambda = 5
report.dpi = 72

[[variants]]
name = "smooth"
invert.lambda = 500
"""


@pytest.fixture
def experiment() -> Path:
    wells().to_csv("picks.csv", index=False)
    Path("wells.toml").write_text(EXPERIMENT)
    return Path("wells.toml")


def test_a_run_gives_what_the_command_gives(experiment: Path) -> None:
    succeed("run", experiment, "--lambda", 7, "--out", "theirs", "--cache", "other")
    result = lithoray.run(experiment, settings={"invert.lambda": 7})
    table = np.genfromtxt("theirs/model.csv", delimiter=",", names=True)
    for name in ("velocity", "resolution", "std_error"):
        np.testing.assert_array_equal(result.model[name].to_numpy().ravel(), table[name])
    assert result.model.velocity.dims == ("z", "x")
    assert (result.model.velocity.units, result.model.x.units) == ("km.s-1", "km")
    predicted = np.genfromtxt("theirs/residuals.csv", delimiter=",", names=True)["predicted"]
    np.testing.assert_array_equal(result.residuals.predicted, predicted)
    assert result.summary["invert"]["lambda"] == 7
    assert result.events.empty and result.differential.empty

    opened = lithoray.open("theirs", cache="other")
    xr.testing.assert_identical(opened.model, result.model)
    pd.testing.assert_frame_equal(opened.residuals, result.residuals)
    xr.testing.assert_identical(opened.variants["smooth"].model, result.variants["smooth"].model)
    assert (opened.matrix != result.matrix).nnz == 0

    source = result._repr_html_().split("base64,")[1].split('"')[0]
    assert base64.b64decode(source) == Path("theirs/figures/summary.png").read_bytes()


def test_auto_gives_what_the_command_gives() -> None:
    picks = wells().rename(columns={"source_x": "source_x_km"})
    picks.to_csv("picks.csv", index=False)
    succeed("auto", "picks.csv", "--out", "theirs", "--cache", "other", "--set", "report.figures=false")
    result = lithoray.auto(picks, settings={"report.figures": False})
    xr.testing.assert_identical(result.model, lithoray.open("theirs").model)
    assert result.summary["title"] == "Crosshole tomography"


def test_a_guessed_unit_is_a_warning_until_it_is_set() -> None:
    with pytest.warns(lithoray.LithorayWarning, match="Check data.units"):
        lithoray.auto(wells(), stage="import")
    units = {"length": "m", "time": "ms"}
    assert lithoray.auto(wells(), settings={"data": {"units": units}}, stage="import").summary["units"] == units


def test_a_loop_over_lambda_only_solves_and_shares_the_commands_cache(experiment: Path) -> None:
    succeed("matrix-build", experiment)
    fits = []
    for value in np.array([1.0, 30.0, 1000.0]):
        summary = lithoray.run(experiment, {"invert.lambda": value}, stage="invert").summary
        assert [name for name, work in summary["stages"].items() if work["status"] == "built"] == ["invert"]
        fits.append(summary["fit"]["rms_after"])
    assert fits[0] < fits[1] < fits[2]
    succeed("invert", experiment, "--lambda", 30, "--out", "again")
    assert lithoray.open("again").summary["stages"]["invert"]["status"] == "cached"


@pytest.mark.parametrize("options", [{}, {"memory": 0}])
def test_the_matrix_has_the_rows_of_the_residuals(options: dict[str, int]) -> None:
    picks = wells()
    picks.loc[3, "time"] = np.nan
    result = lithoray.run(picks=picks, settings=BLOCKS, stage="export", **options)
    used = picks.iloc[result.residuals.line - 2]
    assert result.matrix.shape == (63, 16)
    # Entries are stored in single precision.
    np.testing.assert_allclose(result.matrix.sum(axis=1), np.hypot(8, used.source_z - used.receiver_z), rtol=1e-6)
    change = result.residuals.predicted - result.residuals.reference
    np.testing.assert_allclose(result.matrix @ result.model.ds.to_numpy().ravel(), change, atol=1e-9)
    np.testing.assert_allclose(result.matrix.toarray(), scipy.io.mmread(result.folder / "matrix.mtx").toarray())
    assert result.dropped[["line", "reason"]].to_numpy().tolist() == [[5, "no_time"]]


def test_an_opened_run_rebuilds_its_matrix_unless_its_inputs_have_changed(experiment: Path) -> None:
    matrix = lithoray.run(experiment, stage="invert", out="out").matrix
    shutil.rmtree("cache")
    assert (lithoray.open("out").matrix != matrix).nnz == 0
    wells().assign(receiver_x=7.9).to_csv("picks.csv", index=False)
    with pytest.raises(lithoray.InputError, match="inputs have changed"):
        _ = lithoray.open("out").matrix


def test_a_result_outlives_its_folder_and_can_be_pickled(experiment: Path) -> None:
    first = lithoray.run(experiment, stage="invert", out="out")
    second = lithoray.run(experiment, {"invert.lambda": 1e4}, stage="invert", out="out")
    assert first.model.ds.std() > 10 * second.model.ds.std()

    result = lithoray.run(experiment, stage="invert")
    folder, copy = result.folder, pickle.loads(pickle.dumps(result))
    assert (folder / "model.csv").exists()
    del result
    gc.collect()
    assert not folder.exists()
    xr.testing.assert_identical(copy.model, first.model)
    assert (copy.matrix != first.matrix).nnz == 0


def misfit(value: float) -> float:
    settings = BLOCKS | {"invert.lambda": value}
    return lithoray.run(picks=wells(), settings=settings, stage="invert").summary["fit"]["rms_after"]


@pytest.mark.skipif(sys.platform != "linux", reason="only there is it usual to fork")
def test_forked_processes_can_run_after_their_parent_has() -> None:
    expected = [misfit(1), misfit(100)]
    shutil.rmtree("cache")
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(misfit, [1, 100]) == expected


def test_a_bare_matrix_has_a_model_over_its_columns() -> None:
    scipy.io.mmwrite("a.mtx", np.diag([1.0, 2.0]))
    np.savetxt("b.txt", [3.0, 8.0])
    result = lithoray.run(
        settings={"data.matrix": Path("a.mtx"), "data.rhs": "b.txt", "invert.lambda": 0}, stage="invert"
    )
    np.testing.assert_allclose(result.model.ds.sel(cell=[0, 1]), [3, 4])


def test_faults_name_their_file_and_line(experiment: Path) -> None:
    experiment.write_text(EXPERIMENT.replace("invert.lambda = 5\n", "invert.lamda = 5\n"))
    with pytest.raises(lithoray.InputError, match="did you mean `lambda`") as caught:
        lithoray.run(experiment)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.file, error.line) == (str(experiment.absolute()), 5)
    with pytest.raises(lithoray.InputError, match="cannot be read") as caught:
        lithoray.auto("absent.csv")
    assert (caught.value.file, caught.value.line) == (str(Path("absent.csv").absolute()), None)
    with pytest.raises(lithoray.InputError, match="holds no finished run"):
        lithoray.open(".")
    with pytest.raises(lithoray.InputError, match="stage: expected one of all, import"):
        lithoray.run(picks=wells(), stage="solve")
    with pytest.raises(TypeError, match="picks must be a path"):
        lithoray.auto(np.zeros((9, 7)))


def test_the_package_brings_the_command() -> None:
    assert command("--version").stdout == f"lithoray {lithoray.__version__}\n"
    refused = command("run", "absent.toml")
    assert refused.returncode == 2 and "absent.toml" in refused.stderr
    succeed("init", "--pipeline", "synthetic")
    assert "[synthetic]" in Path("synthetic.toml").read_text()


def test_the_command_imports_no_pandas_and_a_run_no_obspy(experiment: Path) -> None:
    script = f"""
import sys
sys.modules["obspy"] = None
import lithoray.__main__
assert "pandas" not in sys.modules
print(len(lithoray.run({str(experiment)!r}, stage="invert").residuals))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "64\n"
