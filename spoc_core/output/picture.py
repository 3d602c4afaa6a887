"""Draws samples from above and as a cut-away view. Needs no display."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from spoc_core.arrays import Array, unit
from spoc_core.output import endings
from spoc_core.output.atomic import check_writable, replacing
from spoc_core.output.palette import DOSE_SCALE_TOP, dose_colours, sensor_colours
from spoc_core.output.plan import Plan
from spoc_core.output.samples import SampleResults
from spoc_core.output.summary import ESTIMATE, headline

_LIGHT = unit(np.array([0.35, -0.5, 0.8]))
_MOST_TILES = 150_000
_NO_LINES = np.empty((0, 2, 3))
_DASHES = ("-", "--", ":", "-.")


def draw_plan(path: Path, plan: Plan) -> None:
    positions = np.array([placement.position for placement in plan.placements]).reshape(-1, 3)
    depth = max(0.8, float(np.ptp(plan.samples.points, axis=0).max()) / 12)
    lines = np.concatenate([_NO_LINES, *(edges for _, edges in plan.frustums(depth))])
    caption = "Each surface has the colour of the sensor that serves it. Red is missed."
    if plan.dose is not None:
        caption = f"Red and pink have less than the dose. {ESTIMATE}"
    draw(
        path,
        plan.samples,
        positions,
        headline(plan),
        caption,
        numbered=True,
        routes=plan.route_lines(),
        lines=lines,
    )


def draw(
    path: Path,
    samples: SampleResults,
    places: Array,
    title: str,
    caption: str,
    numbered: bool,
    routes: Sequence[tuple[int, Array]] = (),
    lines: Array = _NO_LINES,
) -> None:
    check_writable(path, endings.PICTURE)
    figure = Figure(figsize=(13, 6), layout="constrained")
    cutaway, above = figure.subplots(1, 2, width_ratios=(1.35, 1))
    # Walls hide what is behind them from one side only, so look from the side that most of them face.
    facing = samples.areas @ samples.normals[:, :2]
    lopsided = np.abs(facing) > 0.03 * samples.areas.sum()
    side = np.where(lopsided, np.sign(facing), -1.0)
    tall = np.ptp(samples.points[:, 1]) > 1.5 * np.ptp(samples.points[:, 0])
    _view(
        cutaway,
        samples,
        places,
        lines,
        np.array([*side * ((0.85, 0.45) if tall else (0.45, 0.85)), 0.85]),
        numbered,
    )
    cutaway.set_axis_off()
    _view(above, samples, places, lines, np.array([0.0, 0.0, 1.0]), numbered)
    for robot, line in routes:
        above.plot(
            *line[:, :2].T, color="black", linewidth=1.3, linestyle=_DASHES[robot % len(_DASHES)], zorder=2
        )
        above.plot(*line[:1, :2].T, color="black", marker="s", markersize=7, zorder=2)
    if samples.required_dose is not None:
        _dose_scale(figure, above, samples.required_dose)
    above.set(xlabel="x (m)", ylabel="y (m)")
    above.ticklabel_format(useOffset=False, style="plain")
    above.locator_params(nbins=5)
    figure.suptitle(title, parse_math=False, wrap=True)
    figure.supxlabel(caption, fontsize="medium", parse_math=False)
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=110)


def _dose_scale(figure: Figure, beside: Axes, required: float) -> None:
    shares = np.concatenate([np.linspace(0, 0.99, 40), np.geomspace(1, DOSE_SCALE_TOP, 80)])
    colours = ListedColormap(dose_colours(shares, shares >= 1) / 255)
    bar = figure.colorbar(ScalarMappable(cmap=colours), ax=beside, shrink=0.6, label="Dose (mJ/cm²)")
    marks = np.array([0, 1, 2, 5, DOSE_SCALE_TOP])
    labels = [f"{required * mark:g}" for mark in marks]
    bar.set_ticks(
        np.interp(marks, shares, np.linspace(0, 1, len(shares))).tolist(),
        labels=[*labels[:-1], f"≥ {labels[-1]}"],
    )


def _view(
    axes: Axes, samples: SampleResults, places: Array, lines: Array, eye: Array, numbered: bool
) -> None:
    eye = unit(eye)
    from_above = eye[2] == 1
    right = np.array([1.0, 0.0, 0.0]) if from_above else unit(np.cross([0, 0, 1], eye))
    screen = np.column_stack([right, np.cross(eye, right)])
    step = -(-len(samples.points) // _MOST_TILES)
    shown = np.flatnonzero(samples.normals @ eye > (-0.3 if from_above else 0))[::step]
    shown = shown[np.argsort(samples.points[shown] @ eye)]
    shade = 0.72 + 0.28 * np.abs(samples.normals[shown] @ _LIGHT)
    upright = np.abs(samples.normals[shown, 2]) < 0.3
    colours = samples.colours[shown] / 255 * (shade * np.where(upright, 0.9, 1))[:, None]
    tiles = samples.tiles(1.6 * step**0.5)[shown] @ screen
    # From above a wall is a line, which only an outline makes visible.
    widths = np.where(upright & from_above, 1.2, 0.0)
    axes.add_collection(
        PolyCollection(list(tiles), facecolors=colours, edgecolors=colours, linewidths=widths)
    )
    axes.add_collection(LineCollection(list(lines @ screen), colors="black", linewidths=0.9, zorder=2))
    spots = places @ screen
    if numbered:
        size = 230 if len(places) <= 20 else 110
        fills = "white" if samples.required_dose else sensor_colours(np.arange(len(places))) / 255
        axes.scatter(spots[:, 0], spots[:, 1], s=size, c=fills, edgecolors="black", linewidths=1.5, zorder=3)
        for number, (x, y) in enumerate(spots, 1):
            axes.text(
                x, y, str(number), ha="center", va="center_baseline", fontsize=size**0.5 * 0.6, weight="bold"
            )
    else:
        axes.scatter(spots[:, 0], spots[:, 1], s=4, c="black", zorder=3)
    axes.set_aspect("equal")
    axes.autoscale_view()
