"""Draws the suite's findings as SVG."""

from pathlib import Path
from typing import Any, Sequence

import matplotlib
from matplotlib.figure import Figure

from columns import BUFFERED, FLAG, IN_CORE, MODES, PLAIN, REWRITTEN, Result
from neighbours import ALONE, Neighbour, alone_like

LETTERS = {PLAIN: "O", FLAG: "F", "prefetch": "P", "release": "R", BUFFERED: "B", REWRITTEN: "H",
           IN_CORE: "C"}
COLOURS = {PLAIN: "#d55e00", "prefetch": "#e69f00", "release": "#56b4e9", BUFFERED: "#0072b2",
           ALONE: "#555555"}
PARTS = {"user": "#0072b2", "system": "#56b4e9", "stall": "#e69f00"}
TALLEST = 1.25


def _save(figure: Figure, path: Path) -> None:
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "pagehint"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def _draw_program(axes: Any, result: Result) -> None:
    unit = result.columns[PLAIN].seconds
    columns = [one for one in LETTERS if one in result.columns and not result.columns[one].killed]
    for place, column in enumerate(columns):
        series = result.columns[column]
        stall = min(series.median(lambda run: run.stall_seconds), series.seconds)
        # Helper threads add to the processor times, so these share out what is not stall.
        user = min(series.median(lambda run: run.user_seconds), series.seconds - stall)
        bottom = 0.0
        for part, seconds in zip(PARTS, (user, series.seconds - stall - user, stall)):
            axes.bar(place, seconds / unit, bottom=bottom, color=PARTS[part],
                     label=part if place == 0 else None)
            bottom += seconds / unit
        axes.text(place, min(bottom, TALLEST) + 0.01, f"{'>' * series.capped}{series.seconds:.3g}",
                  ha="center", va="bottom", rotation=90, fontsize=8)
    axes.axhline(result.floor_seconds / unit, color="black", linewidth=0.8, linestyle="--",
                 label="floor")
    axes.set_xticks(range(len(columns)), [LETTERS[one] for one in columns], fontsize=8)
    axes.set_xlabel(result.workload.name.upper())
    axes.set_ylim(0, TALLEST)
    axes.spines[["top", "right"]].set_visible(False)


def draw_times(results: Sequence[Result], path: Path) -> None:
    figure = Figure(figsize=(max(1.2 * len(results), 9), 4.2))
    figure.subplots_adjust(left=0.07, right=0.99, bottom=0.2, top=0.82)
    row = figure.subplots(1, len(results), sharey=True, squeeze=False)[0]
    for axes, result in zip(row, results):
        _draw_program(axes, result)
    row[0].set_ylabel("time against plain paging; seconds on top")
    figure.legend(*row[0].get_legend_handles_labels(), loc="upper center", ncol=4, frameon=False)
    key = "   ".join(f"{letter} {column}" for column, letter in LETTERS.items())
    figure.text(0.5, 0.02, f"{key}   > stopped early", ha="center")
    _save(figure, path)


def draw_neighbours(everyone: Sequence[Neighbour], path: Path) -> None:
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    by_sleep, response, lost = figure.subplots(1, 3)
    cases = list(dict.fromkeys((one.job, one.access) for one in everyone))
    for one in everyone:
        if (one.job, one.access) == cases[0]:
            sleeps = sorted({waking.sleep_seconds for waking in one.wakings})
            by_sleep.plot(sleeps, [one.response(sleep) * 1000 for sleep in sleeps], marker="o",
                          color=COLOURS[one.column], label=one.column)
        if one.column != ALONE:
            place = cases.index((one.job, one.access)) + (PLAIN, *MODES).index(one.column) / 5 - 0.3
            slowdown = one.response() / alone_like(one, everyone).response()
            response.bar(place, slowdown, 0.2, color=COLOURS[one.column])
            lost.bar(place, 100 * (1 - one.kept_share), 0.2, color=COLOURS[one.column])
    by_sleep.set(xscale="log", xlabel="sleep, s", ylabel="response, ms", ylim=(0, None),
                 title=f"beside {cases[0][0]}, by {cases[0][1]}")
    by_sleep.legend(frameon=False, fontsize=8)
    response.set_title("response against alone")
    lost.set(title="pages lost at a waking, %", ylim=(0, None))
    for axes in (response, lost):
        axes.set_xticks(range(len(cases)), [", ".join(case) for case in cases], rotation=45,
                        ha="right", fontsize=8)
    _save(figure, path)
