"""The figures of the paper's simulations. Each function returns its file's path in the folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.samples import Samples
from ansatz_tube_ros.study.figures import COLOURS, panels, save
from ansatz_tube_ros.study.paper import methods as names
from ansatz_tube_ros.study.paper.methods import Method
from ansatz_tube_ros.study.paper.unions import Union

COMPARED = (names.FULL, names.ISOTROPIC, names.DIAGONAL, names.FIXED, names.FIXED_BARE)
_PLANES = ((0, 1), (0, 2), (1, 2))
_STYLES: Sequence[Any] = ("solid", "dashed", "dashdot", "dotted", "solid")
_DISTURBANCE = [f"$w_{axis}$, m/s²" for axis in "xyz"]
_TUBE = [f"$e_{{v{axis}}}$, m/s" for axis in "xyz"]
_TUBE += [r"$\delta T$, m/s²", r"$\delta\tau_\phi$, rad/s²", r"$\delta\tau_\theta$, rad/s²"]


def posteriors(test: Samples, moments: Mapping[str, tuple[Array, Array]], folder: Path) -> str:
    """Each model's ellipsoid along the test flight, and about its errors."""
    figure, axes = panels(2, 3, (4.4, 3.4))
    for i, plane in enumerate(_PLANES):
        along, across = axes[:, i]
        along.plot(
            test.time, test.residual[:, i], ".", color="0.6", markersize=1.5, label="residual"
        )
        errors = test.residual - moments["LMC"][0]
        across.plot(*errors[:, plane].T, ".", color="0.6", markersize=1.5)
        for (name, (mean, shapes)), colour, style in zip(
            moments.items(), COLOURS[::3], _STYLES, strict=False
        ):
            width, line = np.sqrt(shapes[:, i, i]), {"color": colour, "linestyle": style}
            along.plot(test.time, mean[:, i], label=name, **line)
            along.fill_between(
                test.time,
                mean[:, i] - width,
                mean[:, i] + width,
                color=colour,
                alpha=0.12,
                linewidth=0,
            )
            across.plot(*_outlines(shapes.mean(axis=0)[np.ix_(plane, plane)]).T, **line)
        along.set(xlabel="time, s", ylabel=_DISTURBANCE[i])
        across.set(xlabel=_DISTURBANCE[plane[0]], ylabel=_DISTURBANCE[plane[1]], aspect="equal")
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=5
    )
    figure.suptitle(
        "The next flight's residuals (top), and the same less the mean (bottom), at 95 %"
    )
    return _saved(figure, folder, "lmc")


def contraction(test: Samples, fields: Sequence[Field], folder: Path) -> str:
    """The longest half-axis along the test flight, for each size of the data."""
    figure, axes = panels(1, 1, (8.0, 4.0))
    for field, colour in zip(fields, COLOURS, strict=False):
        width = np.sqrt(np.linalg.eigvalsh(field.moments(test.features)[1])[:, 2])
        axes[0, 0].plot(test.time, width, color=colour, label=f"{field.size} points")
    axes[0, 0].set(xlabel="time, s", ylabel="longest half-axis of P, m/s²", ylim=(0, None))
    axes[0, 0].set_title("Nested fields along the next flight")
    figure.legend(loc="outside right center")
    return _saved(figure, folder, "contraction")


def planes(methods: Mapping[str, Method], folder: Path) -> str:
    """Every template's unions in the three planes of velocity."""
    figure, axes = panels(2, 3, (4.2, 4.0))
    for of_tubes, labels in enumerate((_DISTURBANCE, _TUBE)):
        for plane, panel in zip(_PLANES, axes[of_tubes], strict=True):
            unions = [methods[name].union(bool(of_tubes), plane) for name in COMPARED]
            for union, colour, style in zip(unions, COLOURS, _STYLES, strict=False):
                _boundary(panel, union, colour, style)
            reach = max(np.abs(union.axes).max() for union in unions)
            panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
            panel.set(xlabel=labels[plane[0]], ylabel=labels[plane[1]])
    _legend(figure, range(len(COMPARED)))
    figure.suptitle("Unions along the flight, of disturbances (top) and of tubes (bottom)")
    return _saved(figure, folder, "planes")


def projections(test: Samples, full: Method, folder: Path) -> str:
    """The full template's tube at each operating point, in velocity and control."""
    figure, axes = panels(2, 3, (4.2, 3.6))
    rows = spread_rows(len(test), 80)
    speed = np.linalg.norm(test.velocity[rows], axis=1)
    for plane, panel in zip((*_PLANES, (3, 4), (0, 3), (1, 4)), axes.flat, strict=True):
        outlines = _outlines(full.tubes[rows][:, plane][:, :, plane])
        lines = panel.add_collection(LineCollection(list(outlines), array=speed, linewidths=0.5))
        _boundary(panel, full.union(True, plane), "black", "dashed")
        panel.set(xlabel=_TUBE[plane[0]], ylabel=_TUBE[plane[1]])
        panel.locator_params(nbins=5)
    figure.colorbar(lines, ax=axes, label="speed, m/s", shrink=0.7)
    figure.suptitle("The tube at 80 operating points, and the boundary of their union (dashed)")
    return _saved(figure, folder, "projections")


def surfaces(methods: Mapping[str, Method], folder: Path) -> str:
    """The unions in three dimensions, each with its cross-section."""
    figure, shown = Figure(figsize=(11, 9), layout="constrained"), (0, 3, 4)
    grid = figure.add_gridspec(2, 2, height_ratios=(3, 2))
    for of_tubes, labels in enumerate((_DISTURBANCE, _TUBE)):
        space = figure.add_subplot(grid[0, of_tubes], projection="3d", computed_zorder=False)
        section, reach = figure.add_subplot(grid[1, of_tubes]), 0.0
        for index in reversed(shown):
            union = methods[COMPARED[index]].union(bool(of_tubes), (0, 1, 2))
            vertices, triangles = union.mesh()
            if index != COMPARED.index(names.FIXED):
                style = {"color": COLOURS[index], "alpha": 0.12 if index else 1.0, "linewidth": 0}
                space.plot_trisurf(
                    *vertices.T, triangles=triangles, antialiased=bool(index), **style
                )
            level = union.gauge[:, :, np.abs(union.axes[2]).argmin()]
            _boundary(section, Union(union.axes[:2], level), COLOURS[index], _STYLES[index])
            reach = max(reach, np.abs(union.axes[:2]).max())
        space.set(xlabel=labels[0], ylabel=labels[1], zlabel=labels[2], aspect="equal")
        space.locator_params(nbins=4)
        space.set_title("Union of tubes" if of_tubes else "Union of disturbances")
        section.set(xlabel=labels[0], ylabel=labels[1], title="Section at z = 0", aspect="equal")
        section.set(xlim=(-reach, reach), ylim=(-reach, reach))
    _legend(figure, shown)
    return _saved(figure, folder, "unions")


def _outlines(shapes: Array) -> Array:
    """Points (..., 65, 2) around ellipses (..., 2, 2)."""
    angles = np.linspace(0, 2 * np.pi, 65)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return circle @ np.swapaxes(np.linalg.cholesky(shapes), -1, -2)


def _boundary(panel: Any, union: Union, colour: str, style: str) -> None:
    panel.contour(
        *union.axes, union.gauge.T, [1.0], colors=colour, linestyles=style, linewidths=1.3
    )


def _legend(figure: Figure, shown: Sequence[int]) -> None:
    lines = [
        Line2D([], [], color=COLOURS[i], linestyle=_STYLES[i], label=COMPARED[i]) for i in shown
    ]
    figure.legend(handles=lines, loc="outside lower center", ncols=len(lines))


def _saved(figure: Figure, folder: Path, name: str) -> str:
    path = f"figures/{name}.png"
    save(figure, folder / path)
    return path
