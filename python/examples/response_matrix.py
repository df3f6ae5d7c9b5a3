"""An X-ray response matrix and its channel bounds, after OGIP memo CAL/GEN/92-002."""

import numpy as np

import fitsheap

CHANNELS = 1024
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
    first_channels.append((starts + 1).astype(np.int16))
    group_sizes.append((ends - starts).astype(np.int16))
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
matrix = {
    "ENERG_LO": energy_edges[:-1],
    "ENERG_HI": energy_edges[1:],
    "N_GRP": np.array([len(sizes) for sizes in group_sizes], np.int16),
    "F_CHAN": first_channels,
    "N_CHAN": group_sizes,
    "MATRIX": responses,
}
fitsheap.write(
    "detector.rmf",
    matrix,
    extname="MATRIX",
    units={"ENERG_LO": "keV", "ENERG_HI": "keV"},
    header=common | {"HDUCLAS2": "RSP_MATRIX", "HDUVERS": "1.3.0", "TLMIN4": 1, "TLMAX4": CHANNELS},
    checksum=True,
    overwrite=True,
)
bounds = {
    "CHANNEL": np.arange(1, CHANNELS + 1, dtype=np.int16),
    "E_MIN": channel_edges[:-1],
    "E_MAX": channel_edges[1:],
}
fitsheap.write(
    "detector.rmf",
    bounds,
    extname="EBOUNDS",
    units={"E_MIN": "keV", "E_MAX": "keV"},
    header=common | {"HDUCLAS2": "EBOUNDS", "HDUVERS": "1.2.0"},
    checksum=True,
    append=True,
)
print(fitsheap.inspect("detector.rmf"))
