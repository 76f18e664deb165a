"""Times scikit-learn's scoring of a file of doubles, stored column by column: FILE FEATURES."""

import json
import sys
import time

import numpy as np
from sklearn.ensemble import IsolationForest

rows = np.ascontiguousarray(np.fromfile(sys.argv[1]).reshape(int(sys.argv[2]), -1).T)
forest = IsolationForest(n_estimators=100, max_samples=256, random_state=1, n_jobs=-1).fit(rows)
times = []
for _ in range(3):
    started = time.perf_counter()
    scores = -forest.score_samples(rows)
    times.append(time.perf_counter() - started)
print(json.dumps({"seconds": sorted(times)[1], "scores": scores[:2000].tolist()}))
