"""In a file of its own, so that a new title fits no new model."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

if TYPE_CHECKING:
    from model import Table


def run(predictions: Table, outputs: dict[str, Path]) -> None:
    trips = predictions.to_pandas()
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.hist(trips.predicted - trips.fare, bins=60, log=True)
    axes.set(title="Errors on the held-back trips", xlabel="predicted less paid, in dollars", ylabel="trips")
    figure.savefig(outputs["errors"])
