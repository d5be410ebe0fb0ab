"""What a finished sweep writes: every score, a summary, the plots and the best weights."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.files import to_json, write_atomically
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.settings.loading import parameter_file
from ansatz_tube_ros.study.sweep import plots
from ansatz_tube_ros.study.sweep.judge import DELAY_STEPS, GAINS, ranking
from ansatz_tube_ros.study.sweep.layers import LAYERS
from ansatz_tube_ros.study.sweep.search import VERSION, Sweep
from ansatz_tube_ros.tube.certificate import certify

PAPER_WEIGHTINGS = 50_365
PAPER_CERTIFIED = {0.9: 41_412, 0.95: 40_975, 0.99: 40_246}
_CONFIRMED = 20


def summarise(sweep: Sweep, field: Field, settings: Settings) -> dict[str, Any]:
    """The sweep's figures. `best` has passed `certify` itself, and is None if no weighting does."""
    scores = sweep.scores
    leaders = scores[ranking(scores)[:_CONFIRMED]]
    # Rounding may put the batched norm and the certificate's on either side of 1.
    hopeful = leaders[leaders["tolerates_delay"] & (leaders["margin"] > 0.1)]
    checked = (_checked(row, field, settings) for row in hopeful)
    best = next((found for found in checked if found["certified"]), None)
    passes = plots.norms(scores) <= 1
    return {
        "version": VERSION,
        "weightings": len(scores),
        "resumed": sweep.resumed,
        "certified": {f"{c:g}": int((plots.norms(scores, c) <= 1).sum()) for c in plots.REPORTED},
        "tolerate_delay": int(scores["tolerates_delay"].sum()),
        "delay": DELAY_STEPS[settings.vehicle.model] * STEP,
        "layers": [
            {
                "name": name,
                "weightings": int((sweep.layers == layer).sum()),
                "certified": int(passes[sweep.layers == layer].sum()),
            }
            for layer, name in enumerate(LAYERS)
        ],
        "current": _checked(scores[0], field, settings),
        "best": best,
        "nearest": None if best else _checked(leaders[0], field, settings),
    }


def best_parameters(summary: dict[str, Any], settings: Settings) -> str:
    """A parameter file of the best weights, with the limits that they were certified under."""
    model = settings.vehicle.model
    defaults = Settings.of({"vehicle.model": model}).values()
    limits = {
        k: v for k, v in settings.values().items() if k.startswith("limits.") and v != defaults[k]
    }
    return parameter_file({"vehicle.model": model, **summary["best"]["gains"], **limits})


def write(sweep: Sweep, summary: dict[str, Any], settings: Settings, folder: Path) -> None:
    """Write summary.json, weightings.csv, the plots and, if there is a best, best.yaml."""
    scores = sweep.scores
    named = (
        "spectral_radius",
        "contraction",
        "confidence",
        "half_width",
        "margin",
        "tolerates_delay",
    )
    columns = {
        "layer": sweep.layers + 1,
        **dict(zip(GAINS, scores["gains"].T, strict=True)),
        **{f"norm_{100 * level:g}": plots.norms(scores, level) for level in plots.REPORTED},
        **{name: scores[name] for name in named},
    }
    table, text = np.column_stack(list(columns.values()))[ranking(scores)], io.StringIO()
    np.savetxt(text, table, "%.7g", ",", header=",".join(columns), comments="")
    write_atomically(folder / "weightings.csv", text.getvalue())
    if summary["best"]:
        write_atomically(folder / "best.yaml", best_parameters(summary, settings))
    plots.draw(sweep, folder)
    write_atomically(folder / "summary.json", to_json(summary))


def _checked(row: Array, field: Field, settings: Settings) -> dict[str, Any]:
    gains = {f"gains.{name}": float(value) for name, value in zip(GAINS, row["gains"], strict=True)}
    certificate = certify(field, settings.replace(gains))
    tubes = certificate.tubes
    return {
        "gains": gains,
        "certified": certificate.certified,
        "summary": certificate.summary,
        "margin": certificate.margin,
        "half_width": np.sqrt(tubes.flown.diagonal()[:3].max()) if tubes else np.inf,
        "spectral_radius": certificate.spectral_radius,
        "tolerates_delay": bool(row["tolerates_delay"]),
    }
