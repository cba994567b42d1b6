"""Times and rays, against closed forms and TauP."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from obspy.geodetics import gps2dist_azimuth
from obspy.taup import TauPyModel

import lithoray

PLANE = xr.DataArray(np.full((2, 2), 2.0), {"x": [0, 10], "y": [0, 10]})


def test_uniform_rock_gives_straight_rays() -> None:
    sources, receivers = np.random.default_rng(1).uniform(0, 9, (2, 4, 3))
    receivers[1] = sources[2]
    rays = lithoray.trace(3, sources, receivers[:3])
    np.testing.assert_allclose(rays.times, np.linalg.norm(sources[:, None] - receivers[:3], axis=2) / 3, rtol=1e-14)
    np.testing.assert_array_equal(rays.path(3, -1), [sources[3], receivers[2]])
    some = lithoray.trace(3, sources, receivers, pairs=[[3, 0], [0, 2]], phase="S", settings={"reference.vp_vs": 2})
    np.testing.assert_allclose(some.times, 2 * rays.times[[3, 0], [0, 2]], rtol=1e-14)


@pytest.mark.parametrize("model", [[[0, 3], [2, 5]], pd.DataFrame({"top": [0, 2], "vp": [3, 5]})])
def test_layers_give_direct_and_head_waves(model: object) -> None:
    offsets = np.array([1.0, 7.0, 9.0, 40.0])
    rays = lithoray.trace(model, [0, 0], pd.DataFrame({"x": offsets, "z": 0}))
    np.testing.assert_allclose(rays.times[0], np.minimum(offsets / 3, offsets / 5 + 4 * 0.8 / 3), rtol=1e-9)
    np.testing.assert_allclose(rays.path(0, 3), [[0, 0], [1.5, 2], [38.5, 2], [40, 0]], atol=1e-9)


def time_in_gradient(a: np.ndarray, b: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Where the velocity is 2 + gradient · x, rays are arcs of circles."""
    size, squares = np.linalg.norm(gradient), ((a[:, None] - b) ** 2).sum(axis=2)
    return np.arccosh(1 + size**2 * squares / (2 * np.outer(2 + a @ gradient, 2 + b @ gradient))) / size


@pytest.mark.parametrize("axes", ["xz", "xyz"])
def test_an_array_of_velocities_gives_bent_rays(axes: str) -> None:
    gradient = np.array([{"x": 0.05, "y": 0.15, "z": 0.3}[axis] for axis in axes])
    nodes = {axis: np.linspace(-4 if axis == "y" else 0, 10, 41) for axis in axes}
    model = 2 + sum(g * xr.DataArray(nodes[axis], {axis: nodes[axis]}) for g, axis in zip(gradient, axes, strict=True))
    # All ends lie in the plane y = 0, which the rays of the 3-D model must leave.
    sources, receivers = ([[x, 0, z] for x, z in ends] for ends in ([(1, 0), (2, 3)], [(9, 0), (7, 1), (1, 0)]))
    a, b = (np.array(ends, float)[:, ["xyz".index(axis) for axis in axes]] for ends in (sources, receivers))
    rays = lithoray.trace((1e3 * model).T.assign_attrs(units="m s-1"), a, b)
    # Straight rays would be 5 % late, and rays in the plane 1 %.
    np.testing.assert_allclose(rays.times, time_in_gradient(a, b, gradient), rtol=1e-3)
    path = rays.path(0, 0)
    along = np.linalg.norm(np.diff(path, axis=0), axis=1) / (2 + (path[1:] + path[:-1]) / 2 @ gradient)
    assert along.sum() == pytest.approx(rays.times[0, 0], rel=1e-3)


def test_a_map_and_a_model_in_degrees_have_their_distances() -> None:
    assert lithoray.trace(PLANE, [0, 0, 0], [6, 8, 0]).times.item() == pytest.approx(5)
    axes = {"depth": [0, 30], "latitude": [45, 47], "longitude": [7, 9]}
    ones = xr.DataArray(np.ones((2, 2, 2)), axes)
    model = xr.Dataset({"vp": 5 * ones, "vs": 3 * ones})
    rays = lithoray.trace(model, [8, 46, 5], [8.2, 46.1, 0], phase="S", geographic=True)
    assert rays.times.item() == pytest.approx(np.hypot(gps2dist_azimuth(46, 8, 46.1, 8.2)[0] / 1e3, 5) / 3)


def test_a_gradient_may_be_a_setting() -> None:
    a, b = np.array([[0.0, 0.0]]), np.array([[10.0, 0.0], [4.0, 2.0]])
    rays = lithoray.trace(2, a, b, settings={"reference.gradient": 0.3})
    np.testing.assert_allclose(rays.times, time_in_gradient(a, b, np.array([0, 0.3])), rtol=1e-3)


@pytest.mark.parametrize("phase", ["P", "S", "PcP"])
def test_the_whole_earth_agrees_with_taup(phase: str) -> None:
    distances = [35, 60, 85]
    rays = lithoray.trace("ak135", [10, 0, 100], [[10 + d, 0, 0] for d in distances], phase=phase, geographic=True)
    expected = [TauPyModel("ak135").get_travel_times(100, distance, [phase])[0].time for distance in distances]
    np.testing.assert_allclose(rays.times[0], expected, atol=0.05)
    np.testing.assert_allclose(rays.path(0, 1)[[0, -1]], [[10, 0, 100], [70, 0, 0]], atol=1e-6)


def test_a_phase_that_does_not_arrive_has_no_time_and_no_path() -> None:
    rays = lithoray.trace("ak135", [0, 0, 10], [[50, 0, 0], [150, 0, 0]], phase="PcP", geographic=True)
    assert np.isnan(rays.times).tolist() == [[False, True]] and rays.path(0, 1).shape == (0, 3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sources": [[0, np.nan]]}, "source 0 is"),
        ({"sources": [[0, 0, 0, 0]]}, "sources: needs rows"),
        ({"receivers": np.zeros((0, 3))}, "no pair"),
        ({"pairs": [[0, 1]]}, "names receiver 1, but there are 1"),
        ({"pairs": [[0, -1]]}, "pairs: needs"),
        ({"phase": "Q"}, "is not P, S"),
        ({"phase": "PcP"}, "sphere"),
        ({"model": -3}, "must be a number above 0"),
        ({"model": np.ones((5, 5))}, "xarray"),
        ({"model": xr.DataArray(np.ones((2, 2)), dims=["x", "z"])}, "must have coordinates"),
        ({"model": PLANE.assign_attrs(units="mph")}, "has the units `mph`"),
        ({"model": PLANE.to_dataset(name="vp"), "phase": "S"}, "no variable `vs`"),
        ({"sources": [[0, 91, 0]], "geographic": True}, "no longitude, latitude"),
    ],
)
def test_bad_input_is_refused(changes: dict[str, object], cause: str) -> None:
    with pytest.raises(lithoray.InputError, match=cause):
        lithoray.trace(**{"model": 3, "sources": [0, 0, 0], "receivers": [1, 1, 0]} | changes)
