"""xarray, GMT, VTK, pandas and SciPy open what a run writes, and find a known body in its place.

The picks are made here, from latitudes and longitudes, with none of lithoray's geometry.
"""

import io
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import vtk
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from vtk.util.numpy_support import vtk_to_numpy

from harness import Sandbox, check, note

Array = NDArray[np.float64]

ORIGIN = (-38.7, 176.1)
# No two of its coordinates are alike or opposite, so a swapped or mirrored axis misses it.
BODY = (-38.745, 176.2035, 7.0)
ODD_NAMES = ["NA", "0012", "1E5", "=SUM(A1)", '<Þór & "co">']
SPEED = 5.0

EXPERIMENT = f"""
title = "=1+1, <b>Taupō</b>"
[data]
picks = "picks.csv"
sigma = 0.005
hold_out = 0.1
max_residual = 2.0
[reference]
velocity = {SPEED}
[grid]
origin = {{ lat = {ORIGIN[0]}, lon = {ORIGIN[1]} }}
x = {{ from = -20, to = 20, step = 2 }}
y = {{ from = -18, to = 18, step = 2 }}
z = [-1, 2, 4, 6, 8, 10, 13, 18]
[invert]
lambda = 100
[resolution]
methods = []
[errors]
method = "none"
"""

SECTION = """
[synthetic]
survey = { layout = "sides", points = 20 }
bodies = [{ shape = "gaussian", centre = [15, 3], radius = 2, dv_percent = -5 }]
[reference]
velocity = 5
[grid]
x = { from = 0, to = 24, step = 2 }
z = { from = 0, to = 16, step = 2 }
[raytrace]
method = "straight"
[invert]
lambda = 0.1
"""


def local(lat: ArrayLike, lon: ArrayLike, depth: ArrayLike) -> Array:
    """East, north and depth in km, on the plane that touches WGS84 at the origin."""

    def geocentric(phi: Array, lam: Array) -> Array:
        e2 = 0.00669437999014
        n = 6378.137 / np.sqrt(1 - e2 * np.sin(phi) ** 2)
        return np.stack([n * np.cos(phi) * np.cos(lam), n * np.cos(phi) * np.sin(lam), n * (1 - e2) * np.sin(phi)], -1)

    phi, lam = np.radians(ORIGIN)
    offset = geocentric(np.radians(lat), np.radians(lon)) - geocentric(phi, lam)
    east = [-np.sin(lam), np.cos(lam), 0]
    north = [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]
    return np.stack([offset @ east, offset @ north, np.asarray(depth, float)], -1)


def make_picks() -> pd.DataFrame:
    random = np.random.default_rng(1)

    def scatter(kind: str, count: int) -> dict[str, Any]:
        return {
            kind: [f"{kind[0]}{index}" for index in range(count)],
            f"{kind}_lat": ORIGIN[0] + random.uniform(-0.15, 0.15, count),
            f"{kind}_lon": ORIGIN[1] + random.uniform(-0.22, 0.22, count),
        }

    events = pd.DataFrame({**scatter("event", 200), "event_depth_km": random.uniform(3, 17, 200)})
    stations = pd.DataFrame({**scatter("station", 40), "station_elevation_m": random.uniform(100, 900, 40)})
    stations.loc[: len(ODD_NAMES) - 1, "station"] = ODD_NAMES
    picks = events.merge(stations, how="cross")
    source, receiver = ends(picks)
    along = source + np.linspace(0.005, 0.995, 100)[:, None, None] * (receiver - source)
    speed = SPEED * (1 - 0.08 * np.exp(-((along - local(*BODY)) ** 2).sum(-1) / (2 * 2.5**2)))
    picks["time"] = np.linalg.norm(receiver - source, axis=1) * (1 / speed).mean(0)
    picks.loc[7, "time"] += 30  # keeps its row in the matrix, and must be in no file but dropped.csv
    return picks


def ends(picks: pd.DataFrame) -> tuple[Array, Array]:
    return (
        local(picks.event_lat, picks.event_lon, picks.event_depth_km),
        local(picks.station_lat, picks.station_lon, -picks.station_elevation_m / 1000),
    )


def finds_body(reader: str, point: ArrayLike, reach: float = 0.05) -> None:
    """The body lies at the centre of a block, so a reader of blocks must hit it."""
    miss = float(np.linalg.norm(point - local(*BODY)))
    check(miss <= reach, f"{reader} puts the slowest cell at {point}, {miss:.2f} km from the body")
    note(f"{reader}: the slowest cell is {miss:.3f} km from the body")


def slowest(array: xr.DataArray) -> xr.DataArray:
    return array.isel(array.argmin(...))


def check_tables(folder: Path, picks: pd.DataFrame) -> None:
    model = pd.read_csv(folder / "model.csv")
    cell = model.loc[model.velocity.idxmin()]
    finds_body("pandas, model.csv", local(cell.lat, cell.lon, cell.z))
    rows = pd.read_csv(folder / "residuals.csv", dtype={"station": str}, keep_default_na=False)
    check(list(rows.station.str.removeprefix("'")) == list(picks.station), "names come back as they went in")
    check(not rows.station.str.startswith("=").any(), "no name is a formula")
    check(list(pd.read_csv(folder / "dropped.csv").line) == [9], "the bad pick is listed with its line")
    a, t = scipy.io.mmread(folder / "matrix.mtx"), scipy.io.mmread(folder / "rhs.mtx")[:, 0]
    check(np.allclose(rows.reference + a @ model.ds.to_numpy(), rows.predicted, 0, 1e-9), "A s gives the times")
    check(np.allclose(t, rows.observed - rows.reference, 0, 1e-12), "the right-hand side is the residual")


def check_xarray(folder: Path) -> None:
    table = pd.read_csv(folder / "model.csv")
    for engine in ("netcdf4", "scipy"):
        with xr.open_dataset(folder / "model.nc", engine=engine) as model:
            cell = slowest(model.velocity)
            finds_body(f"xarray with {engine}, model.nc", np.array([cell.x, cell.y, cell.z]))
            finds_body("  by its latitude and longitude", local(cell.latitude.data, cell.longitude.data, cell.z.data))
            check((model.velocity.data.ravel() == table.velocity).all(), "model.nc and model.csv agree")
            check(list(model.z_bounds.data[-1]) == [13, 18], "uneven layers keep their edges")
            check(model.title == "=1+1, <b>Taupō</b>" and model.data_layout == "cell", "the attributes hold")
    with xr.open_dataset(folder / "model_lonlat.nc") as model:
        check(model.velocity.dims == ("depth", "latitude", "longitude"), "the axes are in EMC's order")
        least = model.velocity.to_series().pipe(lambda values: values[values == values.min()])
        depth, lat, lon = least.index.to_frame().mean()
        finds_body("xarray, model_lonlat.nc", local(lat, lon, depth), reach=0.5)
        text = pd.read_csv(folder / "model.geocsv", sep="|", comment="#")
        again = text.set_index(["depth", "latitude", "longitude"]).to_xarray()
        check(again.velocity.equals(model.velocity), "model.geocsv holds what model_lonlat.nc does")


def gmt(folder: Path, *words: str) -> Array:
    done = subprocess.run(["gmt", *words], cwd=folder, capture_output=True, text=True, check=False)
    check(done.returncode == 0 and not done.stderr, f"gmt {' '.join(words)} said: {done.stderr}")
    return np.loadtxt(io.StringIO(done.stdout), comments=["#", ">"], ndmin=2)


def check_gmt(folder: Path, section: Path, picks: pd.DataFrame) -> None:
    depths = [0.5, 3, 5, 7, 9, 11.5, 15.5]

    def least(file: str, levels: list[str]) -> Array:
        layers = [gmt(folder, "grd2xyz", f"{file}?velocity{level}", "-s") for level in levels]
        cells = np.vstack([np.insert(layer, 2, depth, 1) for layer, depth in zip(layers, depths, strict=True)])
        return cells[cells[:, 3] == cells[:, 3].min(), :3].mean(0)

    # GMT turns a depth into a layer as if all layers were even, as those of model_lonlat.nc are.
    finds_body("GMT, model.nc", least("model.nc", [f"[{layer}]" for layer in range(len(depths))]))
    lon, lat, depth = least("model_lonlat.nc", [f"({depth})" for depth in depths])
    finds_body("GMT, model_lonlat.nc", local(lat, lon, depth), reach=0.5)
    header = gmt(folder, "grdinfo", "-Cn", "model.nc?velocity[0]")[0]
    check(list(header[[0, 1, 2, 3, 6, 7, 10]]) == [-20, 20, -18, 18, 2, 2, 1], f"GMT sees cells: {header}")
    rays = gmt(folder, "convert", "rays.gmt.txt", "-o0:2")
    given = np.stack(ends(picks), 1).reshape(-1, 3)
    check(np.allclose(local(rays[:, 1], rays[:, 0], rays[:, 2]), given, 0, 1e-5), "GMT reads each ray's ends")
    stations = gmt(folder, "convert", "stations.gmt.txt", "-o0,1")
    check(np.allclose(np.sort(stations[:, 0]), np.unique(picks.station_lon)), "GMT reads each station")
    cells = gmt(section, "grd2xyz", "model.nc")
    check(list(cells[cells[:, 2].argmin(), :2]) == [15, 3], "GMT opens a section at its velocity")


def read_vtk(path: Path) -> vtk.vtkDataSet:
    reader = vtk.vtkXMLRectilinearGridReader() if path.suffix == ".vtr" else vtk.vtkXMLPolyDataReader()
    reader.AddObserver("ErrorEvent", lambda *_: check(False, f"VTK reads {path.name}"))
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def slowest_vtk_cell(folder: Path) -> Array:
    grid, bounds = read_vtk(folder / "model.vtr"), [0.0] * 6
    grid.GetCellBounds(int(vtk_to_numpy(grid.GetCellData().GetScalars()).argmin()), bounds)
    return np.reshape(bounds, (3, 2)).mean(1) * [1, 1, -1]


def check_vtk(folder: Path, section: Path, picks: pd.DataFrame) -> None:
    finds_body("VTK, model.vtr", slowest_vtk_cell(folder))
    check(list(slowest_vtk_cell(section)) == [15, 0, 3], "VTK finds the body in a section")
    rays = read_vtk(folder / "rays.vtp")
    points = vtk_to_numpy(rays.GetPoints().GetData()) * [1, 1, -1]
    check(rays.GetNumberOfLines() == len(picks), "VTK has a line for each pick")
    check(np.allclose(points, np.stack(ends(picks), 1).reshape(-1, 3), 0, 1e-3), "VTK reads each ray's ends")
    names = rays.GetCellData().GetAbstractArray("station")
    check([names.GetValue(row) for row in range(len(picks))] == list(picks.station), "VTK reads names as text")
    for kind, count, heights in (("events", 200, (-17, -3)), ("stations", 40, (0.1, 0.9))):
        cloud = read_vtk(folder / f"{kind}.vtp")
        low, high = cloud.GetBounds()[4:]
        check(cloud.GetNumberOfVerts() == count and heights[0] <= low < high <= heights[1], f"{kind} have z up")


def main() -> None:
    with Sandbox() as box:
        picks = make_picks()
        picks.to_csv(box.path / "picks.csv", index=False)
        picks = picks.drop(index=7)
        folder = box.run("export", box.write("body.toml", EXPERIMENT)).folder
        section = box.run("export", box.write("section.toml", SECTION), out="section").folder
        check_tables(folder, picks)
        check_xarray(folder)
        check_vtk(folder, section, picks)
        if shutil.which("gmt"):
            check_gmt(folder, section, picks)
        else:
            note("skipped GMT: it is not installed")


if __name__ == "__main__":
    main()
