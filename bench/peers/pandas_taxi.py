"""The five steps of the taxi pipeline in pandas and scikit-learn, with no checkpoints."""

import json
import sys

import pandas as pd
from sklearn.ensemble import IsolationForest

trips = pd.read_csv(sys.argv[1], parse_dates=["tpep_pickup_datetime", "tpep_dropoff_datetime"])
seconds = (trips.tpep_dropoff_datetime - trips.tpep_pickup_datetime).dt.total_seconds()
prepared = trips.assign(speed=trips.trip_distance * 3600 / seconds)[(seconds > 0) & trips.trip_distance.notna()]
features = (prepared[["speed"]] / prepared.speed.std()).to_numpy()
forest = IsolationForest(n_estimators=100, max_samples=256, contamination=0.001, random_state=1, n_jobs=-1).fit(
    features
)
clean = prepared[forest.predict(features) == 1]
totals = clean.groupby(["PULocationID", "DOLocationID"]).total_amount.sum().sort_values(ascending=False)
print(json.dumps({"prepared": len(prepared), "top": totals.iloc[0]}))
