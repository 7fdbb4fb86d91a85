"""Build the embedded land outlines from Natural Earth's shapefiles.

python data/coastlines/build.py FOLDER    (which holds ne_10m_land.shp and ne_50m_land.shp)
"""

import argparse
import gzip
import json
from pathlib import Path

import shapely
from cartopy.io.shapereader import Reader

HERE = Path(__file__).parent
# The shapefile, the box kept (west, south, east, north), and the grid that points snap to, degrees.
EXTRACTS = {
    "europe": ("ne_10m_land.shp", (-25, 34, 35, 72), 0.001),
    "world": ("ne_50m_land.shp", (-180, -90, 180, 90), 0.01),
}


def extract(shapefile: Path, box: tuple[int, ...], grid: float) -> dict:
    """The land within `box`, as GeoJSON."""
    land = shapely.make_valid(list(Reader(shapefile).geometries()))
    parts = shapely.get_parts(shapely.intersection(land, shapely.box(*box), grid_size=grid))
    polygons = shapely.multipolygons([part for part in parts if part.area > 0])
    rounded = shapely.transform(polygons, lambda points: points.round(3))
    return {"bbox": box, **shapely.geometry.mapping(rounded)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of Natural Earth's physical layers")
    folder = parser.parse_args().folder
    for name, (shapefile, box, grid) in EXTRACTS.items():
        text = json.dumps(extract(folder / shapefile, box, grid), separators=(",", ":"))
        # With no name or date in its header, the same land gives the same bytes.
        with (
            (HERE / f"{name}.geojson.gz").open("wb") as file,
            gzip.GzipFile("", "wb", fileobj=file, mtime=0) as packed,
        ):
            packed.write(text.encode("utf-8"))


if __name__ == "__main__":
    main()
