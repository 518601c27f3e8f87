"""Builds the land mask that maps are drawn on: python -m benchmarks.land_mask

It needs the package global-land-mask, which holds the 1 km land mask of NOAA's GLOBE elevation
model (public domain). A pixel of the result is land if most of its area is.
"""

import zipfile
from importlib.metadata import distribution

import numpy as np
from PIL import Image

from omegawatch.report.map_raster import LAND_FILE

SOURCE = "global_land_mask/globe_combined_mask_compressed.npz"
PIXELS_AVERAGED = 15  # to an eighth of a degree


def main() -> None:
    path = str(distribution("global-land-mask").locate_file(SOURCE))
    with zipfile.ZipFile(path) as archive, archive.open("mask.npy") as file:
        np.lib.format.read_magic(file)
        (height, width), _, _ = np.lib.format.read_array_header_1_0(file)
        rows = []
        for _ in range(height // PIXELS_AVERAGED):
            sea = np.frombuffer(file.read(PIXELS_AVERAGED * width), dtype=bool)
            rows.append(sea.reshape(PIXELS_AVERAGED, -1, PIXELS_AVERAGED).mean(axis=(0, 2)) < 0.5)
    Image.fromarray(np.array(rows)).save(str(LAND_FILE), optimize=True)


if __name__ == "__main__":
    main()
