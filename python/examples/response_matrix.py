"""An X-ray response matrix and its channel bounds, after OGIP memo CAL/GEN/92-002."""

import numpy as np

import fitsheap
from fitsheap import Column

CHANNELS = 1024
# TLMIN records this. gammapy does not look at that card, and needs 0.
FIRST_CHANNEL = 1
channel_edges = np.linspace(0.1, 12.0, CHANNELS + 1, dtype=np.float32)
energy_edges = np.linspace(0.3, 11.0, 1501, dtype=np.float32)
channel_centres = (channel_edges[:-1] + channel_edges[1:]) / 2

first_channels, group_sizes, responses = [], [], []
for energy in (energy_edges[:-1] + energy_edges[1:]) / 2:
    # A photopeak, and silicon's escape peak 1.74 keV below it.
    peaks = [(energy, 1.0), (energy - 1.74, 0.02)]
    row = sum(height * np.exp(-0.5 * ((channel_centres - at) / 0.05) ** 2) for at, height in peaks)
    is_kept = np.asarray(row > 1e-6)
    starts, ends = np.flatnonzero(np.diff(is_kept, prepend=False, append=False)).reshape(-1, 2).T
    kept = np.asarray(row, np.float32)[is_kept]
    first_channels.append(starts + FIRST_CHANNEL)
    group_sizes.append(ends - starts)
    responses.append(kept / kept.sum())

common = {
    "TELESCOP": "EXAMPLE",
    "INSTRUME": "CCD",
    "FILTER": "NONE",
    "CHANTYPE": "PI",
    "DETCHANS": CHANNELS,
    "HDUCLASS": "OGIP",
    "HDUCLAS1": "RESPONSE",
}
channel_range = {"TLMIN": (FIRST_CHANNEL, "first channel"), "TLMAX": FIRST_CHANNEL + CHANNELS - 1}
matrix_schema = [
    Column("ENERG_LO", "E", unit="keV"),
    Column("ENERG_HI", "E", unit="keV"),
    Column("N_GRP", "I"),
    Column("F_CHAN", "PI", cards=channel_range),
    Column("N_CHAN", "PI"),
    Column("MATRIX", "PE"),
]
bounds_schema = [
    Column("CHANNEL", "I", cards=channel_range),
    Column("E_MIN", "E", unit="keV"),
    Column("E_MAX", "E", unit="keV"),
]
matrix = {
    "ENERG_LO": energy_edges[:-1],
    "ENERG_HI": energy_edges[1:],
    "N_GRP": [len(sizes) for sizes in group_sizes],
    "F_CHAN": first_channels,
    "N_CHAN": group_sizes,
    "MATRIX": responses,
}
bounds = {
    "CHANNEL": np.arange(CHANNELS) + FIRST_CHANNEL,
    "E_MIN": channel_edges[:-1],
    "E_MAX": channel_edges[1:],
}
with fitsheap.FileWriter("detector.rmf", checksum=True, overwrite=True) as file:
    header = common | {"HDUCLAS2": "RSP_MATRIX", "HDUVERS": "1.3.0"}
    file.write(matrix, schema=matrix_schema, extname="MATRIX", header=header)
    header = common | {"HDUCLAS2": "EBOUNDS", "HDUVERS": "1.2.0"}
    file.write(bounds, schema=bounds_schema, extname="EBOUNDS", header=header)
print(fitsheap.inspect("detector.rmf"))
