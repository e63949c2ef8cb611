"""Imported platforms."""

import json
import shutil

import pytest

from tests.platform.qibolab.sources import FIXTURES, imported


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    return imported(FIXTURES / "layout02", tmp_path_factory.mktemp("new") / "a chip é")


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return imported(FIXTURES / "layout01", tmp_path_factory.mktemp("old"))


@pytest.fixture
def edited(tmp_path):
    """Imports a fixture after `change(parameters)`."""

    def run(layout, change):
        source = shutil.copytree(FIXTURES / layout, tmp_path / "source", dirs_exist_ok=True)
        data = json.loads((source / "parameters.json").read_text("utf-8"))
        change(data)
        (source / "parameters.json").write_text(json.dumps(data), "utf-8")
        return imported(source, tmp_path / "chip")

    return run
