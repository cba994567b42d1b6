"""A result in a console and in a notebook."""

import base64
from html import escape
from typing import Any


def _facts(summary: dict[str, Any]) -> dict[str, str]:
    data, unit = summary["data"], summary.get("units", {}).get("time", "")
    facts = {"Picks": f"{data['picks_used']} of {data['picks_read']} used"}
    if data["events"]:
        facts["Picks"] += f", from {data['events']} events at {data['stations']} stations"
    if solve := summary.get("invert"):
        facts["Solver"] = f"{solve['solver']} with λ = {solve['lambda']:.4g}"
    if (fit := summary.get("fit")) and None not in (fit["rms_before"], fit["rms_after"]):
        facts["RMS"] = f"{fit['rms_before']:.4g} before, {fit['rms_after']:.4g} {unit}".rstrip() + " after"
    if resolution := summary.get("resolution"):
        facts["Resolved"] = f"{resolution['resolved_cells']} cells"
    if warnings := summary.get("warnings"):
        facts["Warnings"] = " ".join(warnings)
    return facts


def text(summary: dict[str, Any]) -> str:
    """The main figures, a line for each."""
    lines = [f"  {name}: {fact}" for name, fact in _facts(summary).items()]
    return "\n".join([f"<lithoray.Result {summary['title']}".rstrip() + ">", *lines])


def html(summary: dict[str, Any], figure: bytes | None) -> str:
    """The main numbers of a summary as an HTML table, above the summary figure if the run has drawn one."""
    cell = '<td style="text-align: left">'
    rows = "".join(f"<tr><th>{name}</th>{cell}{escape(fact)}</td></tr>" for name, fact in _facts(summary).items())
    page = f"<strong>{escape(summary['title'])}</strong><table>{rows}</table>"
    if figure:
        source = f"data:image/png;base64,{base64.b64encode(figure).decode()}"
        page += f'<img alt="Summary of the model" style="width: 100%; max-width: 60em" src="{source}">'
    return f"<div>{page}</div>"
