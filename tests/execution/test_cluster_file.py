import json
import subprocess
import sys

import pytest

import pvbench
from pvbench.execution.clusters.cluster import Demand
from pvbench.execution.clusters.file import read_cluster_file
from pvbench.execution.clusters.job_script import worker_job
from pvbench.execution.clusters.queue import jobs_wanted

QUEUE = {"kind": "slurm", "cores": 4, "memory": "8GB", "host": "127.0.0.1"}


@pytest.fixture
def read(tmp_path):
    def read(**keys):
        import tomli_w

        keys = {key: value for key, value in (QUEUE | keys).items() if value is not None}
        (tmp_path / "cluster.toml").write_text(tomli_w.dumps(keys))
        return read_cluster_file(tmp_path / "cluster.toml")

    return read


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "lsf"}, "`kind` is 'lsf'"),
        ({"kind": None}, "set one of `kind`"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "set one of `kind`"),
        ({"core": 2}, "did you mean `cores`"),
        ({"cores": 0}, "`cores` is 0"),
        ({"memory": None}, "`memory` is missing"),
        ({"memory": "lots"}, "16GB"),
        ({"memory": "1.2.3GB"}, "16GB"),
        ({"walltime": "2h"}, "02:00:00"),
        ({"host": None}, "where the compute nodes reach"),
        ({"jobs": 0}, "`jobs` is 0"),
        ({"jobs": {"min": 3, "max": 2}}, "`min` should not be above"),
        ({"queue": "a\necho b"}, "`queue`.*one word"),
        ({"account": "$(echo a)"}, "`account`.*one word"),
        ({"directives": ["--qos=a\necho b"]}, "one line"),
        ({"logs": "my logs"}, "`logs`.*spaces"),
        ({"resources": "a=1"}, "use `directives`"),
    ],
)
def test_a_mistake_is_named(read, keys, message):
    with pytest.raises(pvbench.InputError, match=message):
        read(**keys)


def test_a_file_in_a_folder_with_a_space_logs_to_the_working_folder(read, tmp_path):
    read()
    (tmp_path / "my studies").mkdir()
    moved = (tmp_path / "cluster.toml").rename(tmp_path / "my studies" / "cluster.toml")
    assert read_cluster_file(moved).logs == "pvbench-logs"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_the_same(read, tmp_path, encoding):
    expected, path = read(), tmp_path / "cluster.toml"
    path.write_text(path.read_text().replace("slurm", "SLURM"), encoding, newline="\r\n")
    assert read_cluster_file(path) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 2, "scheduler": "127.0.0.1:1"}, "give one of them"),
        ({"workers": -1}, "`workers` is -1"),
        ({"workers": 0, "time_limit": 5}, "needs a worker"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"client": "127.0.0.1:1"}, "as `scheduler`"),
        ({"cluster": "absent.toml"}, "no cluster file"),
    ],
)
def test_bad_options_leave_no_store(tmp_path, options, message):
    with pytest.raises(pvbench.InputError, match=message):
        pvbench.run("demo", tmp_path / "store", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("jobs", "demand", "wanted"),
    [
        (5, Demand(1000, 0), 5),
        (5, Demand(6, 1e6), 2),
        ({"min": 0, "max": 20}, Demand(1000, 0), 1),
        ({"max": 20}, Demand(1000, 1200), 10),
        ({"max": 20}, Demand(1000, 1e6), 20),
    ],
)
def test_the_size_follows_the_work(read, jobs, demand, wanted):
    assert jobs_wanted(read(jobs=jobs), demand) == wanted


@pytest.mark.parametrize(
    ("kind", "header"),
    [
        ("slurm", ["#SBATCH -p long", "#SBATCH -A pv", "#SBATCH --cpus-per-task=4"]),
        ("pbs", ["#PBS -q long", "#PBS -A pv", "#PBS -l walltime=01:00:00"]),
        ("sge", ["#$ -q long", "#$ -P pv", "#$ -l h_rt=01:00:00"]),
    ],
)
def test_the_shell_passes_text_on_as_text(read, tmp_path, kind, header):
    pytest.importorskip("dask_jobqueue")
    awkward = "a b'; touch run #$(touch run)"
    python = tmp_path / awkward
    python.write_text(f"#!{sys.executable}\nimport json, sys; print(json.dumps(sys.argv[1:]))")
    python.chmod(0o700)
    settings = read(kind=kind, queue="long", account="pv", python=str(python))
    script = worker_job(settings, "tls://127.0.0.1:1", "one", {"--tls-key": awkward}).job_script()
    assert set(header) <= set(script.splitlines())
    arguments = json.loads(subprocess.check_output(["bash", "-c", script], cwd=tmp_path))
    after = dict(zip(arguments, arguments[1:], strict=False))  # noqa: RUF007
    assert (after["--tls-key"], after["--nworkers"], after["--nthreads"]) == (awkward, "4", "1")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("slurm", "#SBATCH -t 2-01:30:00"),
        ("pbs", "#PBS -l walltime=49:30:00"),
        ("sge", "#$ -l h_rt=49:30:00"),
    ],
)
def test_days_are_written_as_each_queue_reads_them(read, kind, line):
    pytest.importorskip("dask_jobqueue")
    job = worker_job(read(kind=kind, walltime="2-01:30:00"), "tcp://127.0.0.1:1", "one", {})
    assert line in job.job_script().splitlines()
