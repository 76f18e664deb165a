"""A model of the fare. Each function is a stage of fares.yaml."""

from pathlib import Path
from typing import Protocol

import joblib
import pandas as pd
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.metrics import mean_absolute_error, r2_score
from sklearn.model_selection import train_test_split

FEATURES = ["miles", "minutes", "hour", "rate"]


class Table(Protocol):
    """What Cairn passes for a table. In a test, pass a pyarrow.Table."""

    def to_pandas(self) -> pd.DataFrame: ...


def split(trips: Table, test_share: float, seed: int) -> dict[str, pd.DataFrame]:
    train, test = train_test_split(trips.to_pandas(), test_size=test_share, random_state=seed)
    return {"train": train, "test": test}


def fit(train: Table, outputs: dict[str, Path], trees: int, seed: int) -> None:
    trips = train.to_pandas()
    model = GradientBoostingRegressor(n_estimators=trees, random_state=seed)
    joblib.dump(model.fit(trips[FEATURES], trips.fare), outputs["model"])


def predict(model: Path, test: Table) -> pd.DataFrame:
    trips = test.to_pandas()
    return trips.assign(predicted=joblib.load(model).predict(trips[FEATURES]))


def score(predictions: Table) -> list[dict[str, float]]:
    trips = predictions.to_pandas()
    return [{"mae": mean_absolute_error(trips.fare, trips.predicted), "r2": r2_score(trips.fare, trips.predicted)}]
