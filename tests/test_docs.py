"""The manual's examples run, its links lead somewhere, and it names every setting."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from random import Random

import msgspec
import pytest

from planner import cli
from planner.config import Config, load_config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

# The others need a vehicle or a daemon, or run for minutes. They have tests of their own, and here
# only their options are checked.
RUN_HERE = ("plan", "keys", "schema", "warm-up", "compare", "tune")
QUICK = {"plan": ["--budget", "0.02"], "compare": ["--budget", "0.002", "--seeds", "1"]}
QUICK["tune"] = QUICK["compare"]
KML = """<kml><Placemark><name>closed</name><Polygon><outerBoundaryIs><LinearRing><coordinates>
8.551,47.401 8.552,47.401 8.552,47.402 8.551,47.401
</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"""


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def commands(page):
    text = "".join(blocks(page, "", "sh", "text")).replace("\\\n", " ")
    lines = re.findall(r"^(?:\$ )?warmtour ([^>|\n]*)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def pages_with(content):
    chosen = [page for page in PAGES if content(page)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    """A folder that holds the files which the examples name."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs" / "examples", "docs/examples")
    shutil.copytree(ROOT / "docs" / "examples", ".", dirs_exist_ok=True)
    random = Random(0)
    points = [(47.4 + random.random() / 100, 8.54 + random.random() / 100) for _ in range(9)]
    rows = "".join(f"t{n},{lat:.6f},{lon:.6f}\n" for n, (lat, lon) in enumerate(points))
    nodes = "".join(f"{n} {n * n % 17} {n * 5 % 13}\n" for n in range(1, 9))
    for name in ("towers.csv", "south.csv"):
        Path(name).write_text("name,lat,lon\n" + rows)
    Path("orders.csv").write_text(blocks(ROOT / "docs" / "deliveries.md", "csv")[0])
    Path("closed.kml").write_text(KML)
    field = [[8.541, 47.401], [8.546, 47.401], [8.545, 47.404], [8.541, 47.403], [8.541, 47.401]]
    Path("field.geojson").write_text(f'{{"type": "Polygon", "coordinates": [{field}]}}')
    Path("berlin52.tsp").write_text(
        f"TYPE: TSP\nDIMENSION: 8\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{nodes}EOF\n"
    )
    for name in ("survey.plan", "north.plan"):
        assert cli.main(["plan", "towers.csv", "--keep-order", "-o", name]) == 0


@pages_with(commands)
def test_each_command_is_understood_and_the_self_contained_ones_succeed(page, users_files):
    for words in commands(page):
        assert cli.parse(words).run
        if words[0] in RUN_HERE:
            assert cli.main([*words, *QUICK.get(words[0], [])]) == 0, words


def scripts(page):
    """Those that talk to a daemon are run in tests/console, beside one."""
    return [text for text in blocks(page, "python") if "Client(" not in text and "zmq" not in text]


@pages_with(scripts)
def test_the_python_examples_run(page, users_files):
    script = Path("examples.py")
    script.write_text("\n".join(scripts(page)))
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pages_with(lambda page: blocks(page, "toml"))
def test_the_configuration_examples_load(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(text)
        assert load_config(tmp_path / "example.toml") != Config()


@each_page
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_headings(page):
    links = re.findall(r"\]\(([\w./-]*)#([^)]+)\)", page.read_text())
    assert [(f, a) for f, a in links if a not in anchors(page.parent / (f or page.name))] == []


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if page.name not in PAGES[0].read_text()] == []


def keys(struct):
    for field in struct.fields:
        yield field.encode_name
        inner = getattr(field.type, "item_type", field.type)
        if isinstance(inner, msgspec.inspect.StructType):
            yield from keys(inner)


def test_every_configuration_key_is_described():
    manual = "".join(
        (ROOT / "docs" / name).read_text() for name in ("configuration.md", "costs.md")
    )
    names = keys(msgspec.inspect.type_info(Config))
    assert [name for name in names if not re.search(rf"`\[*{name}\b", manual)] == []
