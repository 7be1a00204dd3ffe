"""What the console knows of the ground under the job."""

from dataclasses import dataclass

from planner.config import TerrainSettings
from planner.console.relief import ReliefTiles
from planner.console.tiles import TileFile, Tiles
from planner.costs.geometry.terrain import Terrain

_SERVER_ZOOMS = tuple(range(20))


@dataclass(frozen=True)
class Backdrop:
    """`limits` are the daemon's, if its configuration was given."""

    tiles: Tiles | TileFile | None = None
    terrain: Terrain | None = None
    limits: TerrainSettings | None = None
    credit: str = ""

    @property
    def remote(self) -> Tiles | None:
        return self.tiles if isinstance(self.tiles, Tiles) else None

    @property
    def local(self) -> dict[str, ReliefTiles | TileFile]:
        """The layers that the console serves itself, from the lowest up."""
        layers: dict[str, ReliefTiles | TileFile] = {}
        if self.terrain:
            layers["relief"] = ReliefTiles(self.terrain)
        if isinstance(self.tiles, TileFile):
            layers["map"] = self.tiles
        return layers

    def settings(self) -> dict[str, object]:
        layers = [
            {"url": f"api/tiles/{name}/{{z}}/{{x}}/{{y}}", "zooms": layer.zooms}
            for name, layer in self.local.items()
        ]
        layers += [{"url": self.remote.url, "zooms": _SERVER_ZOOMS}] if self.remote else []
        credit = self.credit or (self.tiles.credit if self.tiles else "")
        return {"tiles": self.remote, "layers": layers, "credit": credit}
