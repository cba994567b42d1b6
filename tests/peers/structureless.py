"""Surveys of each preset over an Earth without lateral structure, timed exactly, each sound or with one defect."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

Numbers = NDArray[np.float64]


@dataclass
class Survey:
    """Picks, with the truth behind them."""

    picks: pd.DataFrame
    velocity: Callable[[pd.DataFrame], "pd.Series[float] | Numbers | float"] | None
    """The true velocity at each row of model.csv, unless it is the reference's."""
    culprit: str | None = None
    """A part of the name that suspects.csv must give, if the defect has a culprit."""
    events: pd.DataFrame | None = None


def pairs(*counts: int) -> NDArray[np.intp]:
    return np.indices(counts).reshape(len(counts), -1)


def lattice(random: Generator, side: int) -> Numbers:
    """A rough square of places a unit apart, about the origin."""
    return pairs(side, side).T - (side - 1) / 2 + random.uniform(-0.3, 0.3, (side * side, 2))


def earthquakes(random: Generator, defect: str) -> Survey:
    """60 events under 16 stations, in Vp = 4.5 + 0.15 z km/s."""

    def times(sources: Numbers, receivers: Numbers) -> Numbers:
        squares = np.sum((sources - receivers) ** 2, axis=1)
        speeds = (4.5 + 0.15 * sources[:, 2]) * (4.5 + 0.15 * receivers[:, 2])
        return np.asarray(np.arccosh(1 + 0.15**2 * squares / (2 * speeds)) / 0.15)

    stations = np.c_[8 * lattice(random, 4), -random.uniform(0, 0.6, 16)]
    events = random.uniform([-10, -10, 2], [10, 10, 10], (60, 3))
    event, station, is_s = pairs(60, 16, 2)[:, random.random(60 * 16 * 2) < np.tile([0.85, 0.55], 60 * 16)]
    slow, faulty = 1 + 0.73 * is_s, random.integers(16)
    time = slow * (times(events[event], stations[station]) + 0.02 * random.normal(size=len(event)))
    listed, catalogue, turn = stations.copy(), events + random.normal(0, 0.3, (60, 3)), random.uniform(0, 2 * np.pi)
    match defect:
        case "clock":
            time += random.uniform(0.2, 1) * (station == faulty)
        case "place":
            listed[faulty, :2] += 1.85 * np.array([np.cos(turn), np.sin(turn)])
        case "step":
            time += 0.2 * (station == faulty) * (event >= random.integers(15, 45))
        case "sites":
            time += slow * random.normal(0, 0.2, 16)[station]
        case "depths":
            catalogue[:, 2] = 10
    early = pd.Series(time - times(catalogue[event], listed[station]))[is_s == 0].groupby(event[is_s == 0]).median()
    picks = pd.DataFrame({"event": [f"E{i}" for i in event], "station": [f"S{i}" for i in station]})
    picks = picks.assign(phase=np.where(is_s, "S", "P"), time=time - early[event].to_numpy(), sigma=0.02 * slow)
    picks[["source_x", "source_y", "source_z"]] = catalogue[event]
    picks[["receiver_x", "receiver_y", "receiver_z"]] = listed[station]
    truth = pd.DataFrame(events, index=[f"E{i}" for i in range(60)], columns=list("xyz"))
    culprit = f"S{faulty}" if defect in {"clock", "place", "step"} else None
    return Survey(picks, lambda model: 4.5 + 0.15 * model.z, culprit, truth)


def refraction(random: Generator, defect: str) -> Survey:
    """13 shots into 48 geophones, over v = 0.5 + 0.08 z m/ms."""
    shot, geophone = pairs(13, 48)
    source, receiver, faulty = 8.0 * shot - 1, 2.0 * geophone, random.integers(13)
    time = 2 / 0.08 * np.arcsinh(0.08 * abs(source - receiver) / (2 * 0.5)) + 0.4 * random.normal(size=len(shot))
    match defect:
        case "trigger":
            time += 3.0 * (shot == faulty)
        case "triggers":
            time += random.normal(0, 1, 13)[shot]
        case "time zero":
            time += 3.0
        case "place":
            source += 4.0 * (shot == faulty)
    picks = pd.DataFrame({"shot": [f"A{i}" for i in shot], "shot_x_m": source, "receiver_x_m": receiver})
    culprit = {"trigger": f"A{faulty}", "place": f"A{faulty}", "time zero": "time zero"}.get(defect)
    return Survey(picks.assign(time_ms=time), lambda model: 0.5 + 0.08 * model.z.clip(0), culprit)


def crosshole(random: Generator, defect: str) -> Survey:
    """Two wells 20 m apart, shot twice, in 2 m/ms."""
    repeat, shot, receiver = pairs(2, 16, 16)
    rise = 2.0 * (shot - receiver) - 0.3 * repeat * (defect == "string")
    time = np.hypot(20, rise) / 2
    match defect:
        case "time zero":
            time += 0.8
        case "repeat's time zero":
            time += 0.2 * repeat
        case "triggers":
            time += random.normal(0, 0.1, (2, 16))[repeat, shot]
        case "anisotropy":
            time = np.hypot(20 / 2.1, rise / 1.9)
    picks = pd.DataFrame({"epoch": repeat + 1, "source_x_m": 0, "source_depth_m": 4 + 2 * shot, "receiver_x_m": 20})
    picks = picks.assign(receiver_depth_m=4 + 2 * receiver, time_ms=time + 0.05 * random.normal(size=len(time)))
    names = {"time zero": "time zero", "repeat's time zero": "time zero", "string": "string", "anisotropy": "ground"}
    return Survey(picks, lambda _: 2.0, names.get(defect))


def teleseismic(random: Generator, defect: str) -> Survey:
    """The residuals of 40 events at 36 stations, which are noise."""
    stations, faulty = 0.4 * lattice(random, 6), random.integers(36)
    away, azimuth = np.radians(random.uniform(35, 85, 40)), random.uniform(0, 2 * np.pi, 40)
    latitude = np.degrees(np.arcsin(np.sin(away) * np.cos(azimuth)))
    longitude = np.degrees(np.arctan2(np.sin(away) * np.sin(azimuth), np.cos(away)))
    event, station = pairs(40, 36)[:, random.random(40 * 36) < 0.8]
    residual = 0.05 * random.normal(size=len(event))
    match defect:
        case "clock":
            residual += 1.0 * (station == faulty)
        case "step":
            residual += 0.4 * (station == faulty) * (event >= 20)
        case "sites":
            residual += random.normal(0, 0.15, 36)[station]
    picks = pd.DataFrame({"event": [f"E{i}" for i in event], "station": [f"S{i}" for i in station], "phase": "P"})
    picks = picks.assign(event_lat=latitude[event], event_lon=longitude[event], event_depth_km=33, residual=residual)
    picks[["station_lat", "station_lon"]] = stations[station]
    return Survey(picks.assign(station_elevation_m=0), None, f"S{faulty}" if defect in {"clock", "step"} else None)


def surface_waves(random: Generator, defect: str) -> Survey:
    """The paths between 25 stations, in 3.4 km/s."""
    stations, faulty, (one, other) = lattice(random, 5), random.integers(25), np.triu_indices(25, 1)

    def lengths() -> Numbers:
        (lat1, lon1), (lat2, lon2) = np.radians(stations[one]).T, np.radians(stations[other]).T
        cosine = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(lon1 - lon2)
        return np.asarray(6371 * np.arccos(cosine))

    time = lengths() / 3.4 + 0.4 * random.normal(size=len(one))
    match defect:
        case "delay":
            time += 3.0 * ((one == faulty) | (other == faulty))
        case "clock":
            time += 3.0 * (1.0 * (other == faulty) - (one == faulty))
        case "place":
            stations[faulty, 0] += 0.1
    picks = pd.DataFrame({"station1": [f"S{i}" for i in one], "station2": [f"S{i}" for i in other], "period": 20})
    picks[["lat1", "lon1", "lat2", "lon2"]] = np.c_[stations[one], stations[other]]
    return Survey(picks.assign(velocity=lengths() / time), lambda _: 3.4, f"S{faulty}" if defect else None)


PRESETS: dict[str, tuple[Callable[[Generator, str], Survey], list[str]]] = {
    "earthquakes": (earthquakes, ["clock", "place", "step", "sites", "depths"]),
    "refraction": (refraction, ["trigger", "triggers", "time zero", "place"]),
    "crosshole": (crosshole, ["time zero", "repeat's time zero", "triggers", "string", "anisotropy"]),
    "teleseismic": (teleseismic, ["clock", "step", "sites"]),
    "surface-waves": (surface_waves, ["delay", "clock", "place"]),
}
