import json

import numpy as np
import pytest
import xarray as xr

import pvbench
from pvbench.errors import InputError
from pvbench.store.format.manifest import store_exists
from pvbench.store.maintenance.merge import merge
from pvbench.store.maintenance.status import status
from pvbench.store.maintenance.verify import verify
from pvbench.store.writing.writer import open_writer

pytestmark = [
    pytest.mark.usefixtures("no_sync"),
    pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Object at pvbench"),
]


def folder(path, lab):
    path.mkdir()
    (path / "thesis.tex").write_text("years of work")


def file(path, lab):
    path.write_text("V,I")


def foreign(path, lab):
    xr.Dataset({"best": ("run", np.arange(3.0))}).to_zarr(path)


def foreign_version_2(path, lab):
    xr.Dataset({"best": ("run", np.arange(3.0))}).to_zarr(path, zarr_format=2)


def newer(path, lab):
    path.mkdir()
    (path / "zarr.json").write_text(json.dumps({"attributes": {"pvbench_format": 2}}))


def not_json(path, lab):
    path.mkdir()
    (path / "zarr.json").write_bytes(b"\xff[")


@pytest.mark.parametrize("make", [folder, file, foreign, foreign_version_2, newer, not_json])
def test_what_is_not_ours_is_refused_untouched(make, lab, store, tmp_path):
    make(store, lab)
    before = lab.files(tmp_path)
    message = "upgrade pvbench" if make is newer else "not a pvbench store"
    for use in (lab.fill, store_exists, pvbench.open, status, verify):
        with pytest.raises(InputError, match=message):
            use(store)
    with pytest.raises(InputError, match=message):
        merge([store], tmp_path / "merged")
    assert lab.files(tmp_path) == before


@pytest.mark.system
@pytest.mark.parametrize("flags", [(), ("--dry-run",)])
def test_the_command_refuses_another_folder(flags, cli, lab, store, tmp_path):
    folder(store, lab)
    before = lab.files(tmp_path)
    done = cli("run", "demo", "--store", store, *flags)
    assert (done.returncode, "not a pvbench store" in done.stderr) == (2, True)
    assert lab.files(tmp_path) == before


def test_an_empty_folder_is_fine(lab, store):
    store.mkdir()
    (store / ".DS_Store").touch()
    assert not store_exists(store)
    lab.fill(store)
    assert store_exists(store)


def test_spellings_of_one_location(lab, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "a b" / "[µ].zarr"
    lab.fill("~/a b/[µ].zarr")
    (tmp_path / "link").symlink_to(path)
    for spelling in (path, path.as_uri(), f"file://{path}", "a b/[µ].zarr/", "link"):
        assert lab.fill(spelling) == 0
        assert pvbench.open(spelling).sizes["run"] == 10


@pytest.mark.parametrize("location", ["", "gs://bucket/x", "https://127.0.0.1/x", "s3://", "a\0"])
def test_locations_that_cannot_be(location):
    with pytest.raises(InputError, match="s3://"):
        store_exists(location)


def test_a_path_through_a_file_and_a_missing_store(lab, store):
    with pytest.raises(InputError, match="no pvbench store"):
        status(store)
    file(store, lab)
    with pytest.raises(InputError, match="cannot make"):
        lab.fill(store / "inside")


def test_a_variable_that_the_user_added_is_read_but_not_extended(lab, store, tmp_path):
    lab.fill(store)
    attributes = xr.open_zarr(store).attrs
    xr.Dataset({"mine": ("run", np.arange(10.0))}, attrs=attributes).to_zarr(store, mode="a")
    assert pvbench.open(store).mine.values.tolist() == list(range(10))
    with pytest.raises(InputError, match="added `mine`"), open_writer(store):
        pass
    assert merge(store, tmp_path / "copy").added == 10
