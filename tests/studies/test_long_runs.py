"""However a study is spread, stopped or grown, its table is the same."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor
from functools import partial

import joblib
import psutil
import pytest
from scipy import stats
from support import COMMAND, command, counted, same, wait_until, write

from empirics import Family, Study, StudyError, load_study, read_results, replay, run_study
from empirics.plugins import pickled
from empirics.sellers import ResolvedMechanism
from empirics.studies import _chunk_sizes
from empirics.studies._chunk import Chunk, compute
from empirics.studies._plan import make_plan
from empirics.studies.workers import _cluster, _pool, _processes, _remote
from robust_mechanisms import Menu

# The mechanism logs each call's process, and waits from its 700th call while "hold" exists.
PLUGIN = """
import functools, os, time
from dataclasses import dataclass
from pathlib import Path
from scipy import stats
from empirics.sellers import ResolvedMechanism
from robust_mechanisms import Menu
import beside

@functools.cache
def halved(price):
    return price / 2

@dataclass
class Power:
    k: float
    high = 1.0

    def survival(self, price):
        return 1 - beside.raised(price, self.k)

def half(known, desk):
    log = Path(desk, "calls")
    with log.open("a") as file:
        file.write(f"{os.getpid():9}\\n")
    while log.stat().st_size >= 7000 and Path(desk, "hold").exists():
        Path(desk, f"waiting-{os.getpid()}").touch()
        time.sleep(0.02)
    if Path(desk, "fail").exists() and known.mean > 0.8:
        raise RuntimeError("too dear")
    return Menu([halved(known.mean)])
"""
STUDY = """
seed = 7
sample_sizes = 5
replications = 500
summaries = ["mean"]
mechanisms = ["2-level", {{ name = "plugin.py:half", options.desk = '{desk}' }}]
[[families]]
name = "plugin.py:Power"
parameters.k = [0.1, 2]
"""


def lay_out(desk, plugin=PLUGIN):
    files = {
        "study.toml": STUDY.format(desk=desk),
        "plugin.py": plugin,
        "beside.py": "def raised(x, k):\n    return x**k\n",
    }
    return write(desk, files)


def callers(desk):
    return [int(line) for line in (desk / "calls").read_text().split()]


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return run_study(lay_out(tmp_path_factory.mktemp("serial")), jobs=1)


def known_study(order=1):
    mixture = stats.Mixture([stats.Normal(mu=0.3, sigma=0.1), stats.Normal(mu=0.7, sigma=0.05)])
    return Study(
        families=[
            Family(name="beta", parameters=dict([("a", [0.5, 1, 4][::order]), ("b", 2)][::order])),
            Family(name="lognorm", parameters={"s": [0.3, 0.6, 1][::order]}, truncate=(0, 5)),
            Family(distribution=mixture, truncate=(0, 1)),
        ][::order],
        summaries=["mean", {"name": "quantile", "share": [0.3, 0.6][::order]}][::order],
        mechanisms=["1-level", "inf-level"][::order],
        buyers=1000,
    )


def test_two_processes(tmp_path, serial):
    same(run_study(lay_out(tmp_path), jobs=2), serial)
    assert os.getpid() not in callers(tmp_path)
    same(run_study(known_study(), jobs=2), run_study(known_study(), jobs=1))


def test_searched_menus_do_not_depend_on_the_number_of_processes():
    family = Family(name="beta", parameters={"a": [0.3, 0.7, 1, 2, 3, 5], "b": 2})
    study = Study(families=[family], summaries=["mean"], mechanisms=[3])
    same(run_study(study, jobs=2), run_study(study, jobs=1))


def test_the_order_of_the_description_does_not_matter():
    same(run_study(known_study(order=-1)), run_study(known_study()))


def test_a_cell_keeps_its_buyers_in_a_smaller_study_and_not_under_another_seed():
    whole = run_study(known_study()).query("a == 4 and summary == 'mean' and levels > 1")
    family = Family(name="beta", parameters={"a": 4.0, "b": 2}, label="renamed")
    alone = Study(families=[family], summaries=["mean"], mechanisms=["inf-level"], buyers=1000)
    assert run_study(alone)["ratio_mc"].item() == whole["ratio_mc"].item()
    reseeded = run_study(alone.model_copy(update={"seed": 1}))
    assert reseeded["ratio_mc"].item() != whole["ratio_mc"].item()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_and_a_live_one_is_not_disturbed(tmp_path, serial, stop):
    study, out = lay_out(tmp_path), tmp_path / "out"
    (tmp_path / "hold").touch()
    with subprocess.Popen(
        [*COMMAND, "run", study, "--out", out, "--jobs", "1"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        try:
            wait_until((tmp_path / f"waiting-{run.pid}").exists)
            with pytest.raises(StudyError, match="another run is writing"):
                run_study(study, out=out)
        finally:
            run.send_signal(stop)
        assert b"Traceback" not in run.communicate()[1]
    assert run.returncode in (130, -signal.SIGKILL)
    (tmp_path / "hold").unlink()
    same(run_study(study, out=out, jobs=1), serial)
    assert 0 < callers(tmp_path).count(os.getpid()) <= 500 + 3  # and three probes
    same(read_results(out).table, serial)


@pytest.mark.slow
def test_a_killed_run_takes_its_workers_with_it(tmp_path, serial):
    study, out = lay_out(tmp_path), tmp_path / "out"
    (tmp_path / "hold").touch()
    line = [*COMMAND, "run", study, "--out", out, "--jobs", "2"]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as run:
        try:
            wait_until(lambda: any(tmp_path.glob("waiting-*")))
            workers = [psutil.Process(pid) for pid in set(callers(tmp_path))]
        finally:
            run.kill()

    wait_until(lambda: all(map(gone, workers)))
    (tmp_path / "hold").unlink()
    same(run_study(study, out=out, jobs=1), serial)


@pytest.mark.slow
def test_a_run_that_is_killed_while_its_workers_start_takes_them_with_it(tmp_path):
    line = [*COMMAND, "run", lay_out(tmp_path), "--out", tmp_path / "out", "--jobs", "2"]

    def started():
        return [p for p in psutil.Process(run.pid).children() if "LokyProcess" in str(p.cmdline())]

    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as run:
        try:
            wait_until(lambda: len(started()) == 2)
            time.sleep(0.1)  # they have their orders by now, and are still importing
            workers = started()
        finally:
            run.kill()
    try:
        wait_until(lambda: all(map(gone, workers)))
    finally:
        for worker in workers:
            if not gone(worker):
                worker.kill()


def test_joblibs_other_back_ends(tmp_path, serial):
    for backend in "multiprocessing", "threading":
        with joblib.parallel_config(backend=backend):
            same(run_study(lay_out(tmp_path), jobs=2), serial)


def test_a_plugin_that_kills_its_process_gets_one_message():
    study = Study(families=["uniform"], summaries=["mean"], mechanisms=[lambda known: os._exit(0)])
    with pytest.raises(BrokenExecutor, match=r"a worker process died\. A plug-in may have"):
        run_study(study, jobs=2)


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when a plug-in sleeps, which takes no time."""
    now = [0.0]
    monkeypatch.setattr(time, "sleep", lambda seconds: now.__setitem__(0, now[0] + seconds))
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    return now


SLOW = {
    "replications": {"sample_sizes": 5, "replications": 300},
    "points": {"families": [Family(name="beta", parameters={"a": range(1, 300), "b": 1})]},
    "summaries": {"summaries": [{"name": "mean", "bias": [i / 300 for i in range(300)]}]},
}


@pytest.mark.parametrize("long_in", SLOW)
def test_a_slow_plugin_loses_only_seconds_to_an_interruption(tmp_path, clock, long_in):
    class Slow:
        def __call__(self, known):
            time.sleep(0.5)
            if time.perf_counter() == 10:
                raise KeyboardInterrupt
            return Menu([0.5])

    parts = {"families": ["uniform"], "summaries": ["mean"], "mechanisms": [Slow()]}
    with counted() as counts:
        with pytest.raises(KeyboardInterrupt):
            run_study(Study(**parts | SLOW[long_in]), out=tmp_path, jobs=1)
        clock[0] = 5  # the next run is stopped too, once it has said what it found
        with pytest.raises(KeyboardInterrupt):
            run_study(Study(**parts | SLOW[long_in]), out=tmp_path, jobs=1)
    assert counts[1][1] >= 18  # of the 19 calls that finished


def test_a_family_that_is_slow_to_build_is_not_built_for_each_replication(clock):
    def slow():
        time.sleep(2)
        return stats.beta(2, 2)

    study = Study(families=[slow], summaries=["mean"], sample_sizes=5, replications=5000)
    run_study(study, jobs=1)
    assert clock[0] <= 2 * 10


def test_many_rows_with_a_fixed_cost_each_still_get_long_batches(clock, monkeypatch):
    def costly(self, evidence, beliefs, call=ResolvedMechanism.__call__):
        time.sleep(0.1)  # however many replications there are
        return call(self, evidence, beliefs)

    monkeypatch.setattr(ResolvedMechanism, "__call__", costly)
    summary = {"name": "mean", "bias": [i / 20 for i in range(20)]}
    study = Study(
        families=["uniform"], summaries=[summary], mechanisms=[1], sample_sizes=2, replications=3000
    )
    run_study(study, jobs=1)
    assert clock[0] < 0.1 * 20 * 3000 / 100


@pytest.mark.parametrize(("seconds", "moved"), [(0.05, False), (0.5, True)])
def test_a_study_moves_to_all_cores_once_it_proves_long(clock, monkeypatch, seconds, moved):
    def slow(known):
        time.sleep(seconds)
        return Menu([0.5])

    def here(workers, calls):
        spread.append(workers.jobs)
        yield from (_remote.execute(*call) for call in calls)

    spread = []
    monkeypatch.setattr(_pool, "_TRIAL", 1.0)
    monkeypatch.setattr(_processes.Processes, "results", here)
    study = Study(
        families=["uniform"], summaries=["mean"], mechanisms=[slow], **SLOW["replications"]
    )
    assert run_study(study.model_copy(update={"replications": 100}))["ratio"][0] == pytest.approx(1)
    assert spread == [-1] * moved


@pytest.mark.parametrize("seconds", [1e-9, 3e-3, 1e9])
def test_the_table_does_not_depend_on_how_the_work_is_cut(monkeypatch, seconds):
    def fussy(evidence):
        if evidence.mean() > 0.6:
            raise RuntimeError("too dear")
        return Menu([0.3])

    study = Study(
        families=[Family(name="beta", parameters={"a": [1, 2], "b": 2}, high=[1, 2])],
        summaries=[{"name": "mean", "bias": [0, 0.1]}],
        mechanisms=[2, fussy],
        sample_sizes=3,
        replications=9,
    )
    with pytest.warns(match="rows failed"):
        usual = run_study(study)
    monkeypatch.setattr(_chunk_sizes, "_CHUNK_SECONDS", seconds)
    monkeypatch.setattr(_chunk_sizes._Pace, "setup", 0.0)
    with pytest.warns(match="rows failed"):
        same(run_study(study), usual)


@pytest.mark.slow
def test_a_notebook_shows_a_progress_bar_and_no_warning():
    from jupyter_client.manager import run_kernel

    cell = """
from empirics import Study, run_study
_ = run_study(Study(name="<b>", families=["uniform", "arcsine"], summaries=["mean"]))
"""
    messages = []
    with run_kernel() as client:
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=120)
    assert reply["content"]["status"] == "ok"
    assert [m["content"] for m in messages if m["msg_type"] == "stream"] == []
    shown = [m["content"]["data"]["text/html"] for m in messages if "display" in m["msg_type"]]
    bars = [f'&lt;b&gt; <progress value="{s:.3f}"></progress> {s:.0%}' for s in (0, 0.5, 1)]
    assert shown == [*bars, ""]


def test_a_grown_study_computes_only_what_is_new(tmp_path, serial, caplog):
    full, out = load_study(lay_out(tmp_path)), tmp_path / "out"
    one = full.families[0].model_copy(update={"parameters": {"k": [2]}})
    small = {"families": [one], "mechanisms": full.mechanisms[1:], "replications": 130}
    with caplog.at_level("INFO"):
        for kept in range(3, -1, -1):
            table = run_study(full.model_copy(update=dict(list(small.items())[:kept])), out=out)
    counts = [message.split()[1] for message in caplog.messages if "to compute" in message]
    assert counts == ["130", "370", "500", "1,000"]
    assert len(callers(tmp_path)) == 1000 + 3 * (1 + 2 + 2)  # probes of each earlier run
    same(table, serial)
    shrunk = full.model_copy(update=small)
    same(run_study(shrunk, out=out), run_study(shrunk))


def test_a_changed_study_reuses_nothing_stale(tmp_path):
    def study(family=(), **changes):
        base = {"name": "triang", "parameters": {"c": 0.3}} | dict(family)
        return Study(**{"families": [base], "summaries": ["mean"], "buyers": 50} | changes)

    revenue = {"name": "1-level", "options": {"objective": "revenue"}}
    for changed in (
        study(),
        study(seed=1),
        study(buyers=60),
        study({"high": 2}),
        study({"truncate": (0, 0.8)}),
        study({"options": {"scale": 2}}),
        study(mechanisms=[revenue]),
        study(summaries=[{"name": "quantile", "share": 0.5, "label": "mean"}]),
    ):
        same(run_study(changed, out=tmp_path), run_study(changed))


def test_a_failing_row_is_recorded_replayed_and_retried(tmp_path, serial):
    study, out = lay_out(tmp_path), tmp_path / "out"
    (tmp_path / "fail").touch()
    result = command("run", study, "--out", out, "--jobs", 1)
    assert result.returncode == 1
    assert "1 of 4 rows failed" in result.stderr
    table = read_results(out).table
    assert table["ratio"].isna().tolist() == [False, False, False, True]
    assert table["ratio"][:3].equals(serial["ratio"][:3])
    number = int(table["error"][3].removeprefix("replication ").partition(":")[0])
    with pytest.raises(RuntimeError, match="too dear"):
        replay(study, row=3, replication=number)

    (tmp_path / "fail").unlink()
    again = json.loads(command("replay", study, "--row", 3, "--replication", number).stdout)
    assert again["prices"] == pytest.approx([sum(again["sample"]) / 10])
    same(run_study(study, out=out), serial)


def test_one_bad_grid_value_fails_alone():
    family = Family(name="triang", parameters={"c": [0.2, 0.7, 1.5]})
    with pytest.warns(UserWarning, match="3 of 9 rows failed"):
        table = run_study(Study(families=[family], summaries=["mean"]))
    assert table["error"].str.contains("rejects the parameters").equals(table["c"] == 1.5)
    assert table["ratio"].isna().equals(table["c"] == 1.5)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder of their own."""
    home = tmp_path / "cluster"
    home.mkdir()
    started = []

    def start(program, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        line = [sys.executable, "-m", f"distributed.cli.dask_{program}", *local, *arguments]
        line += ["--scheduler-file", "scheduler.json"]
        with (home / f"{len(started)}.log").open("w") as log:
            started.append(subprocess.Popen(line, cwd=home, stderr=log))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".")
        for log in home / "1.log", home / "2.log":
            wait_until(lambda log=log: "Registered to" in log.read_text())
        yield json.loads((home / "scheduler.json").read_text())["address"], started
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_dask_cluster_without_the_files_and_then_without_its_workers(
    tmp_path, serial, cluster, monkeypatch, caplog
):
    from distributed import Client

    address, (scheduler, *workers) = cluster
    pids = {worker.pid for worker in workers}
    monkeypatch.setattr(_cluster, "_WAIT_FOR_SCHEDULER", 120)
    vanishing = PLUGIN + "\nos.remove(__file__)\nos.remove(beside.__file__)\n"
    desk = tmp_path / "whole"
    result = command("run", lay_out(desk, vanishing), "--out", desk / "out", "--scheduler", address)
    assert result.returncode == 0, result.stderr
    same(read_results(desk / "out").table, serial)
    assert set(callers(desk)) <= pids  # one may do it all while the other is starting
    same(run_study(known_study(), scheduler=address), run_study(known_study()))
    atoms = Family(name="random-discrete", draws=20, parameters={"atoms": 3})
    drawn = Study(families=[atoms], summaries=["mean"], sample_sizes=[5], replications=2)
    same(run_study(drawn, scheduler=address), run_study(drawn))

    desk, killed = tmp_path / "short", []
    study = lay_out(desk)
    (desk / "hold").touch()

    def kill_a_busy_worker():
        try:
            wait_until(lambda: any(desk.glob("waiting-*")))
            killed.append(int(next(desk.glob("waiting-*")).name.removeprefix("waiting-")))
            os.kill(killed[0], signal.SIGKILL)
        finally:
            (desk / "hold").unlink()

    threading.Thread(target=kill_a_busy_worker, daemon=True).start()
    same(run_study(study, scheduler=address), serial)
    assert set(callers(desk)) == pids
    assert len(callers(desk)) > 1000  # the lost chunk ran again

    monkeypatch.setattr(_cluster, "_WAIT_FOR_LOST_WORKERS", 1)
    crash = "import os\ndef crash(known): os._exit(1)"
    text = 'families = ["uniform"]\nsummaries = ["mean"]\nmechanisms = ["plugin.py:crash"]'
    study = write(tmp_path / "crash", {"study.toml": text, "plugin.py": crash})
    result = command("run", study, "--out", tmp_path / "crash" / "out", "--scheduler", address)
    assert result.returncode == 1
    assert "Error: every worker of the Dask cluster is gone. A plug-in may" in result.stderr

    def once_the_scheduler_is_dead(client, ask=Client.nthreads):
        scheduler.kill()
        scheduler.wait()
        return ask(client)

    monkeypatch.setattr(Client, "nthreads", once_the_scheduler_is_dead)
    monkeypatch.setattr(_cluster, "_WAIT_FOR_SCHEDULER", 2)
    result = command("run", study, "--out", tmp_path / "crash" / "out", "--scheduler", address)
    assert result.returncode in (1, 2)  # 2 if it was too slow to answer at all
    assert result.stderr.splitlines()[-1].startswith("Error: ")
    assert address in result.stderr
    assert "Traceback" not in result.stderr + caplog.text


def test_a_worker_computes_without_pandas():
    study = Study(families=[Family(name="beta", parameters={"a": 2, "b": 2})], summaries=["mean"])
    plan = make_plan(study)
    task = pickled(partial(compute, Chunk.of(plan, plan.rows, 0, 1)))
    worker = (
        "import pickle, sys; import empirics.studies.workers;"
        "found = pickle.load(sys.stdin.buffer)();"
        "print(found.failures, 'pandas' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", worker], input=task, capture_output=True)
    assert done.stdout.split() == [b"{}", b"False"], done.stderr
