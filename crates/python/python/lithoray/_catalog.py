"""Hypocentres from and to ObsPy's origins. Only this module imports ObsPy."""

import math
import re
from collections import defaultdict
from typing import Any, TypeAlias

import pandas as pd
from obspy import Catalog, UTCDateTime
from obspy.core.event import Arrival, CreationInfo, Event, EventDescription, Origin, OriginQuality, Pick, QuantityError
from obspy.geodetics import degrees2kilometers

from ._errors import InputError, LithorayError, warn
from ._native import VERSION, event_name, quakeml_identifier

_Row: TypeAlias = dict[Any, Any]

_METRES = {"km": 1e3, "m": 1.0}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}


def _given_origin(event: Event) -> Origin | None:
    standing = (origin for origin in event.origins if origin.evaluation_status != "rejected")
    return event.preferred_origin() or next(standing, None)


def hypocentres(catalog: Catalog) -> pd.DataFrame:
    """The table of events, for picks that stand apart from their catalogue."""
    rows = []
    for event in catalog:
        origin = _given_origin(event) or Origin()
        place = (origin.latitude, origin.longitude, origin.depth)
        rows.append((event_name(event.resource_id.id), *place, "" if origin.time is None else str(origin.time)))
    return pd.DataFrame(rows, columns=["event", "lat", "lon", "depth_m", "origin_time"])


def relocated(table: pd.DataFrame, picks: pd.DataFrame, units: dict[str, str], catalog: Catalog | None) -> Catalog:
    """The Catalog of `Result.to_catalog`, from the run's events.csv and residuals.csv."""
    if not {"lat", "lon", "moved"} <= set(table.columns):
        raise LithorayError("this run has relocated no event on the globe: see invert.hypocentres and grid.origin")
    rows = table.to_dict("records")
    if catalog is None:
        catalog = Catalog([_new_event(row["event"]) for row in rows])
    else:
        catalog = catalog.copy()
    # An id that lithoray has made spells its name with escapes.
    names = {quakeml_identifier(row["event"]): row["event"] for row in rows} | {name: name for name in table["event"]}
    events, residuals = defaultdict(list), defaultdict(list)
    for event in catalog:
        last = event_name(event.resource_id.id)
        events[names.get(last, last)].append(event)
    for residual in picks.to_dict("records"):
        residuals[residual["event"]].append(residual)

    metres, seconds = _METRES[units["length"]], _SECONDS[units["time"]]
    repeated = set(table["event"][table["event"].duplicated()])
    for row in rows:
        name = row["event"]
        if len(events[name]) > 1 or name in repeated:
            raise InputError(f"several events are named `{name}`: let the ids differ in their last part")
        for event in events[name]:
            old = _given_origin(event)
            origin = _origin(row, old, metres, seconds)
            origin.arrivals = _arrivals(event, old, residuals[name], seconds)
            event.origins.append(origin)
            event.preferred_origin_id = origin.resource_id.id
    if missing := [row["event"] for row in rows if not events[row["event"]]]:
        warn(f"{len(missing)} of the {len(rows)} relocated events, such as {missing[0]}, are not in the catalogue.")
    return catalog


def _new_event(name: str) -> Event:
    description = EventDescription(text=name, type="earthquake name")
    return Event(resource_id=f"smi:local/{quakeml_identifier(name)}", event_descriptions=[description])


def _origin(row: _Row, old: Origin | None, metres: float, seconds: float) -> Origin:
    if pd.notna(row.get("origin_time")):
        time = UTCDateTime(ns=row["origin_time"].value)
    elif old is not None and old.time is not None:
        time = old.time + seconds * row["time_shift"]
    else:
        raise LithorayError(f"the origin time of the event {row['event']} is unknown: give its Catalog")
    origin = Origin(
        time=time,
        latitude=row["lat"],
        longitude=(row["lon"] + 180) % 360 - 180 if abs(row["lon"]) > 180 else row["lon"],
        depth=metres * row["z"],
        depth_type="other" if row["held_at_ground"] else "from location",
        method_id="smi:local/lithoray",
        evaluation_mode="automatic",
        creation_info=CreationInfo(author="lithoray", version=VERSION),
        quality=OriginQuality(
            used_phase_count=row["picks"], standard_error=seconds * row["rms"] if row["picks"] else None
        ),
    )
    errors = [row.get(f"{part}_error", math.nan) for part in ("x", "y", "z", "time_shift")]
    if all(map(math.isfinite, errors)):
        x, y, z, shift = errors
        origin.depth_errors, origin.time_errors = QuantityError(metres * z), QuantityError(seconds * shift)
        # On rotated axes, the errors to the east and north would need the covariance of x and y.
        if "east" not in row:
            east, north = (metres * error / 1e3 / degrees2kilometers(1) for error in (x, y))
            origin.latitude_errors = QuantityError(north)
            origin.longitude_errors = QuantityError(east / math.cos(math.radians(row["lat"])))
    return origin


def _arrivals(event: Event, old: Origin | None, residuals: list[_Row], seconds: float) -> list[Arrival]:
    """Each residual goes to the pick of its station and wave that is nearest in time."""
    if old is None or old.time is None:
        return []
    phases = {str(arrival.pick_id): arrival.phase for arrival in old.arrivals}
    picks: dict[tuple[str, str], list[Pick]] = defaultdict(list)
    for pick in event.picks:
        phase = phases.get(str(pick.resource_id)) or pick.phase_hint or ""
        if pick.waveform_id and pick.time is not None:
            picks[str(pick.waveform_id.station_code).upper(), phase[:1].upper()].append(pick)
    arrivals = []
    for row in residuals:
        # A name has further codes where stations share theirs.
        codes = {row["station"].upper(), *re.split(r"[^\w-]", row["station"].upper())}
        candidates = [pick for code in codes for pick in picks[code, row["phase"][0]]]
        time = old.time + seconds * row["observed"]
        if candidates:
            pick = min(candidates, key=lambda pick: (abs(pick.time - time), str(pick.resource_id) not in phases))
            arrivals.append(
                Arrival(
                    pick_id=pick.resource_id.id,
                    phase=row["phase"],
                    time_residual=seconds * (row["observed"] - row["predicted"]),
                    time_weight=row["weight"] if row["role"] == "used" else 0.0,
                )
            )
    return arrivals
