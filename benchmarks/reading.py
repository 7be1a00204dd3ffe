"""How long each format takes to read, and a file past a limit to be refused, in CPU time."""

import argparse
import gc
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random

from benchmarks.common.tables import add_write_option, markdown, publish
from planner.errors import InputError
from planner.formats.reading import read_bytes
from tests.formats import samples

SIZES = (5_000, 50_000)
TOO_MANY = 100_100

Places = list[tuple[str, float, float, int]]
MAKERS: dict[str, Callable[[Places], str | bytes]] = {
    "CSV": samples.csv_text,
    "xlsx": lambda places: samples.workbook(stops=[["name", "lat", "lon", "alt"], *places]),
    "GeoJSON": samples.geojson_text,
    "KML": samples.kml_text,
    "KMZ": lambda places: samples.zipped({"doc.kml": samples.kml_text(places)}),
    "GPX": samples.gpx_text,
    ".plan": samples.plan_text,
    ".waypoints": samples.wpl_text,
    "DJI": samples.wpml_text,
    "Litchi": samples.litchi_text,
    "Shapefile": samples.shapefile_zip,
}


def content_of(format: str, count: int) -> bytes:
    random = Random(count)
    places = [
        (f"stop {k}", round(47 + random.random() / 10, 7), round(8 + random.random() / 10, 7), 30)
        for k in range(count)
    ]
    content = MAKERS[format](places)
    return content.encode() if isinstance(content, str) else content


def reading_s(content: bytes, runs: int = 1) -> float:
    """The mean of some runs. A refusal counts as a reading."""
    gc.collect()
    start = time.process_time()
    for _ in range(runs):
        with suppress(InputError):
            read_bytes("job", content)
    return (time.process_time() - start) / runs


def both_sizes_s(format: str, rounds: int) -> tuple[float, float]:
    """Each size does the same work in a round, so that noise favours neither. The best counts."""
    small, large = (content_of(format, size) for size in SIZES)
    stops = read_bytes("job", small).mission.stops
    assert len(stops) >= SIZES[0] - 1, f"{format} gave {len(stops)} stops"
    times = [(reading_s(small, 10), reading_s(large)) for _ in range(rounds)]
    return min(small_s for small_s, _ in times), min(large_s for _, large_s in times)


def refusal_mb(content: bytes) -> float:
    tracemalloc.start()
    try:
        read_bytes("job", content)
    except InputError:
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
    raise SystemExit("a file past the limit was read")


def slowest_real_file(folder: Path) -> tuple[float, str]:
    times = []
    for path in sorted(folder.iterdir()):
        start = time.process_time()
        with suppress(InputError):
            read_bytes(path.name, path.read_bytes())
        times.append((time.process_time() - start, path.name))
    return max(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="a folder with real files in missions/")
    parser.add_argument("--formats", nargs="+", choices=MAKERS, default=list(MAKERS))
    parser.add_argument("--rounds", type=int, default=1, help="more take longer, and are steadier")
    add_write_option(parser)
    args = parser.parse_args()
    rows = []
    for format in args.formats:
        small, large = both_sizes_s(format, args.rounds)
        too_many = content_of(format, TOO_MANY)
        refusal = f"{reading_s(too_many):.2f}", f"{refusal_mb(too_many):.0f}"
        rows.append([format, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}", *refusal])
    sizes = [f"{size:,} points (s)" for size in SIZES]
    header = ["Format", *sizes, "Ratio", f"Refusing {TOO_MANY:,} (s)", "Its peak memory (MB)"]
    publish("reading", markdown(header, rows), args.write)
    if args.data:
        time_s, name = slowest_real_file(args.data / "missions")
        print(f"\nSlowest real file: {name}, {time_s:.2f} s")


if __name__ == "__main__":
    main()
