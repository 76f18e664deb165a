"""Adds each trip's speed in pandas: as a stage, or by hand with INPUT OUTPUT."""

import sys

import pandas as pd


def with_speed(trips):
    seconds = (trips.tpep_dropoff_datetime - trips.tpep_pickup_datetime).dt.total_seconds()
    return trips.assign(speed=trips.trip_distance * 3600 / seconds)[seconds > 0]


def run(data):
    return with_speed(data.to_pandas())


if __name__ == "__main__":
    with_speed(pd.read_parquet(sys.argv[1])).to_parquet(sys.argv[2], index=False)
