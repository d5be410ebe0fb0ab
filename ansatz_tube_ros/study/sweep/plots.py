"""The paper's eight plots of the sweep. Our norm is the tube's load on the tightest limit."""

from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.study.figures import COLOURS, panels, save
from ansatz_tube_ros.study.sweep.judge import GAINS, LEVELS, ranking
from ansatz_tube_ros.study.sweep.layers import LAYERS
from ansatz_tube_ros.study.sweep.search import Sweep

REPORTED = (0.9, 0.95, 0.99)
_NORM = "norm at 95 % (certified up to 1)"
_CONFIDENCE = "highest certified confidence α*"
_DOTS = {"s": 5, "linewidths": 0}
_LARGEST_NORM = 1e3
"""Where a weighting with no room at all is drawn."""


def draw(sweep: Sweep, folder: Path) -> list[Path]:
    """Write each plot to its own file."""
    plots = (_frontier, _contraction, _distribution, _envelope, _layers, _heatmap, _top, _asymmetry)
    paths = []
    for letter, plot in zip("abcdefgh", plots, strict=True):
        figure, axes = panels(1, 1, (6.4, 4.4))
        plot(axes[0, 0], sweep)
        paths.append(folder / f"{letter}-{plot.__name__[1:]}.png")
        save(figure, paths[-1])
    return paths


def norms(scores: Array, level: float = 0.95) -> Array:
    """The norms at one of LEVELS."""
    return scores["norms"][:, LEVELS.index(level)]


def _drawn(scores: Array, level: float = 0.95) -> Array:
    return np.minimum(norms(scores, level), _LARGEST_NORM)


def _gain(scores: Array, name: str) -> Array:
    return scores["gains"][:, GAINS.index(name)]


def _threshold(line: Any) -> None:
    line(1.0, color="black", linestyle="--", linewidth=0.8)


def _frontier(axes: Any, sweep: Sweep) -> None:
    norm, confidence = _drawn(sweep.scores), sweep.scores["confidence"]
    for rows, label, colour in ((norm <= 1, "certified", 0), (norm > 1, "not certified", 3)):
        axes.scatter(norm[rows], confidence[rows], color=COLOURS[colour], label=label, **_DOTS)
    _threshold(axes.axvline)
    axes.set(xscale="log", xlabel=_NORM, ylabel=_CONFIDENCE, title="Confidence against norm")
    axes.legend(loc="lower left", markerscale=3, title="α* is 0 below 50 %")


def _contraction(axes: Any, sweep: Sweep) -> None:
    scores = sweep.scores
    gap = np.maximum(1 - scores["contraction"], 1e-9)
    dots = axes.scatter(gap, _drawn(scores), c=scores["confidence"], vmin=0, vmax=1, **_DOTS)
    axes.figure.colorbar(dots, label=_CONFIDENCE)
    _threshold(axes.axhline)
    axes.set(xscale="log", yscale="log", ylabel=_NORM, title="Contraction against norm")
    axes.set_xlabel("1 - γ in the DARE norm (faster to the right)")


def _distribution(axes: Any, sweep: Sweep) -> None:
    axes.hist(sweep.scores["confidence"], np.linspace(0, 1, 51), color=COLOURS[0], log=True)
    axes.set(
        xlabel=f"{_CONFIDENCE} (0 below 50 %)", ylabel="weightings", title="Distribution of α*"
    )


def _envelope(axes: Any, sweep: Sweep) -> None:
    for level, colour in zip(REPORTED, COLOURS, strict=False):
        norm = np.sort(_drawn(sweep.scores, level))
        label = f"{100 * level:g} %: {100 * (norm <= 1).mean():.1f} % certified"
        axes.plot(norm, np.linspace(0, 100, len(norm)), color=colour, label=label)
    _threshold(axes.axvline)
    axes.set(xscale="log", xlabel="norm", ylabel="weightings up to that norm, %")
    axes.set_title("The cost of confidence")
    axes.legend(loc="lower right")


def _layers(axes: Any, sweep: Sweep) -> None:
    """Each layer is a band, within which α* is the colour: as dots they would hide each other."""
    jitter = np.random.default_rng(0).uniform(-0.35, 0.35, len(sweep.layers))
    scores, counts = sweep.scores, np.bincount(sweep.layers, minlength=len(LAYERS))
    height = sweep.layers + jitter
    dots = axes.scatter(_drawn(scores), height, c=scores["confidence"], vmin=0, vmax=1, **_DOTS)
    axes.figure.colorbar(dots, label=_CONFIDENCE)
    _threshold(axes.axvline)
    labels = [f"L{i + 1} {name}\n{counts[i]:,}" for i, name in enumerate(LAYERS)]
    axes.set_yticks(range(len(LAYERS)), labels, fontsize=8)
    axes.set(
        xscale="log", xlabel=_NORM, ylim=(len(LAYERS) - 0.5, -0.5), title="What each layer found"
    )


def _heatmap(axes: Any, sweep: Sweep) -> None:
    scores = sweep.scores[sweep.heatmap]
    x, column = np.unique(np.log10(_gain(scores, "position")), return_inverse=True)
    y, row = np.unique(np.log10(_gain(scores, "velocity")), return_inverse=True)
    confidence, norm = np.zeros((2, len(y), len(x)))
    confidence[row, column], norm[row, column] = scores["confidence"], _drawn(scores)
    axes.figure.colorbar(axes.pcolormesh(x, y, confidence, vmin=0, vmax=1), label=_CONFIDENCE)
    levels = [level for level in (0.1, 0.2, 0.3, 0.5, 0.7, 1.0) if norm.min() < level < norm.max()]
    if levels and min(norm.shape) > 1:
        axes.clabel(axes.contour(x, y, norm, levels, colors="black", linewidths=0.6), fontsize=8)
    best = sweep.scores[ranking(sweep.scores)[:1]]
    place = np.log10([_gain(best, "position"), _gain(best, "velocity")])
    axes.plot(*place, "*", color=COLOURS[3], markersize=12, label="best", clip_on=False)
    axes.set(xlabel="log₁₀ gains.position", ylabel="log₁₀ gains.velocity")
    axes.set_title("α*, with contours of the norm at 95 %")
    axes.legend()


def _top(axes: Any, sweep: Sweep) -> None:
    best = sweep.scores[ranking(sweep.scores)[:20]]
    rank = np.arange(1, len(best) + 1)
    for level, shift, colour in zip((0.95, 0.99), (-0.2, 0.2), COLOURS, strict=False):
        axes.bar(rank + shift, _drawn(best, level), 0.4, color=colour, label=f"{100 * level:g} %")
    _threshold(axes.axhline)
    axes.set(xticks=rank, xlabel="rank", ylabel="norm", title="The best twenty")
    axes.margins(y=0.15)
    axes.legend(loc="upper right", ncols=2)


def _asymmetry(axes: Any, sweep: Sweep) -> None:
    scores = sweep.scores[sweep.layers == LAYERS.index("asymmetric axes")]
    ratio = _gain(scores, "position_z") / _gain(scores, "position")
    width = np.minimum(scores["half_width"], _LARGEST_NORM)
    dots = axes.scatter(ratio, _drawn(scores), c=width, s=12, linewidths=0, cmap="plasma")
    axes.figure.colorbar(dots, label="half-width in position, m")
    _threshold(axes.axhline)
    axes.set(xscale="log", yscale="log", ylabel=_NORM, title="Unequal weights on height (L4)")
    axes.set_xlabel("gains.position_z / gains.position")
