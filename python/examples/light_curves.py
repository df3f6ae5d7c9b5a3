"""A DataFrame with a row for each observation becomes a table with a row for each source."""

import numpy as np
import pandas as pd

import fitsheap

rng = np.random.default_rng(2880)
POINTS = 20_000
observations = pd.DataFrame(
    {
        "source": [f"SRC{number:04}" for number in rng.integers(0, 500, POINTS)],
        "mjd": np.sort(rng.uniform(60_000, 61_000, POINTS)),
        "band": rng.choice(["g", "r", "i"], POINTS),
        "flux": rng.lognormal(size=POINTS),
    }
)

# The index is named, so it becomes a column.
curves = observations.groupby("source").agg(list)
print(
    fitsheap.write(
        "light_curves.fits", curves, extname="LC", units={"mjd": "d", "flux": "mJy"}, overwrite=True
    )
)
print(fitsheap.read("light_curves.fits", rows=slice(0, 3)).to_pandas())
