"""Small days as files, and a store that turns them into the board's setups."""

import hashlib
from pathlib import Path

from jaxvrp.service.board.importing import describe_setup
from jaxvrp.service.board.setup import read_setup
from jaxvrp.service.settings import ServerSettings

DATA = Path(__file__).parents[3] / "data"
HEADER = "id,x,y,demand,due\n"
ORDERS = HEADER + "depot,0,0,0,500\nA,1,0,2,100\nB,2,0,3,200\nC,3,0,4,300\n"


class Desk:
    """The stored files of a board, and a worker's folder in which they are read."""

    def __init__(self, folder, monkeypatch):
        self.blobs = folder / "blobs"
        self.blobs.mkdir()
        self.settings = ServerSettings()
        (folder / "worker").mkdir()
        monkeypatch.chdir(folder / "worker")

    def store(self, content):
        digest = hashlib.sha256(content).hexdigest()
        (self.blobs / digest).write_bytes(content)
        return digest

    def file(self, text, name="monday.csv"):
        return {"name": name, "digest": self.store(text.encode())}

    def setup(self, orders=ORDERS, fleet=None, **options):
        files = {"orders": self.file(orders)}
        if fleet:
            files["fleet"] = self.file(fleet, "vans.csv")
        else:
            options = {"capacity": 10} | options
        return {"files": files, "options": options}

    def read(self, setup):
        return read_setup(setup, self.blobs, self.settings)

    def describe(self, setup):
        return describe_setup(setup, self.blobs, self.settings)
