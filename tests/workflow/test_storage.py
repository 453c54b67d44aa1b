"""A study gives the same tables when a storage plugin holds its files."""

import shutil

import pytest
from studies import RECIPE, run, tables

import liets

pytestmark = pytest.mark.xdist_group("storage")
DRAW = {"count": 4, "linear": {"porosity": [0.3, 0.99]}}  # near 1 there is no room for the clay, which is no error
CLAY = {"fraction": 0.15, "seed_probability": 0.01}
CONFIG = {
    "recipes": {"a": RECIPE, "b": RECIPE | {"extra_phases": [CLAY]}},
    "sweeps": {
        "listed": {"recipe": "a", "measure": ["sizes"], "methods": ["stokes"]},
        "drawn": {"recipe": "b", "draw": DRAW, "measure": [], "methods": ["snow"]},
    },
    "scans": {"scan": {"path": "scan.tif", "measure": [], "methods": []}},
    "laboratory": {"points": [{"path": "plugs.csv"}]},
    "dataset": True,
    "plots": {"dpi": 50},
}


def write_inputs(folder):
    liets.generate(seed=1, **RECIPE).save(folder / "scan.tif")
    (folder / "plugs.csv").write_text("Porosity (%),k (mD)\n30,400\n")


@pytest.fixture(scope="module")
def local_tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    write_inputs(folder)
    run(folder, CONFIG)
    return tables(folder)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("rsync"), reason="the storage plugin fs needs rsync")
def test_on_another_file_system(local_tables, tmp_path):
    write_inputs(tmp_path)
    storage = "--default-storage-provider", "fs", "--default-storage-prefix", str(tmp_path / "store")
    run(tmp_path, CONFIG, *storage)
    assert tables(tmp_path / "store") == local_tables and not (tmp_path / "results").exists()
    assert "Nothing to be done" in run(tmp_path, CONFIG, *storage)

    # The local copies are gone by now, so these jobs find only the files that they declare.
    (tmp_path / "scan.tif").write_bytes(b"II*\0 and no more")
    assert "scan_scan, in import_scan" in run(tmp_path, CONFIG, *storage, fails=True)
    assert b"scan_scan" in tables(tmp_path / "store")["failures.csv"]
    write_inputs(tmp_path)
    run(tmp_path, CONFIG, *storage)
    assert tables(tmp_path / "store") == local_tables


@pytest.mark.slow
def test_on_an_s3_server(local_tables, tmp_path):
    import boto3
    from moto.server import ThreadedMotoServer

    write_inputs(tmp_path)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        address = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test", "region_name": "us-east-1"}
        bucket = boto3.resource("s3", endpoint_url=address, **keys).create_bucket(Bucket="rocks")
        storage = ["--default-storage-provider", "s3", "--default-storage-prefix", "s3://rocks"]
        storage += ["--storage-s3-endpoint-url", address, "--storage-s3-access-key", "test"]
        storage += ["--storage-s3-secret-key", "test", "--storage-s3-region", "us-east-1"]
        run(tmp_path, CONFIG, *storage, AWS_EC2_METADATA_DISABLED="true", NO_PROXY="127.0.0.1")
        stored = {each.key: each.get()["Body"].read() for each in bucket.objects.all()}
    finally:
        server.stop()
    assert {name: stored[f"results/tables/{name}"] for name in local_tables} == local_tables
    assert "results/report.html" in stored and "results/dataset.h5" in stored
