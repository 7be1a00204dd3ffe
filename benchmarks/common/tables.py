"""Prints Markdown tables, and keeps the copies in a page of the docs up to date."""

import re
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median

import psutil


def add_write_option(parser: ArgumentParser) -> None:
    parser.add_argument("--write", type=Path, metavar="PAGE", help="update this page's tables")


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def spread_ms(seconds: Sequence[float]) -> str:
    """The median, and the worst."""
    return f"{median(seconds) * 1000:,.1f} ms (worst {max(seconds) * 1000:,.1f})"


def publish(name: str, table: str, page: Path | None) -> None:
    """Print a table, and put it between the page's `<!-- name -->` and `<!-- end -->`.

    A load above the number of cores shows that other work slowed the measurement.
    """
    load = psutil.getloadavg()[0]
    table += f"\n\nMeasured on {psutil.cpu_count()} cores, at a load average of {load:.1f}."
    print(f"{name}\n\n{table}\n", flush=True)
    if page is None:
        return
    place = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, found = place.subn(lambda m: f"{m[1]}{table}\n{m[2]}", page.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{page} has no place marked <!-- {name} -->")
    page.write_text(text, "utf-8")
