"""Derives, filters, groups and joins a table of sales in pandas. The argument is its rows."""

import sys

import numpy as np
import pandas as pd

rows = int(sys.argv[1])
random = np.random.default_rng(1)
sales = pd.DataFrame({
    "shop": random.integers(0, 1000, rows),
    "product": random.integers(0, 5000, rows),
    "count": random.integers(1, 20, rows),
    "price": random.random(rows) * 100,
    "discount": random.random(rows) / 4,
})
sales["revenue"] = sales["count"] * sales["price"] * (1 - sales["discount"])
by_shop = sales.groupby("shop")["revenue"].agg(["sum", "mean", "std"])
large = sales[sales["revenue"] > 500]
products = pd.DataFrame({"product": np.arange(5000), "kind": np.arange(5000) % 12})
by_kind = large.merge(products, on="product").groupby("kind")["revenue"].sum()
print(by_shop["std"].max(), by_kind.max(), sales["revenue"].quantile(0.99))
