"""Scales, clusters and classifies points in scikit-learn. The argument is their number."""

import sys

import numpy as np
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

random = np.random.default_rng(1)
points = random.normal(size=(int(sys.argv[1]), 40))
labels = points[:, :5].sum(axis=1) + random.normal(size=len(points)) > 0
scaled = StandardScaler().fit_transform(points)
clusters = KMeans(16, init="random", n_init=1, max_iter=8, random_state=1).fit(scaled)
model = LogisticRegression(max_iter=20).fit(scaled, labels)
# Threads add up the clusters' sums in no fixed order.
print(f"{clusters.inertia_:.8g} {model.score(scaled, labels):.6f}")
