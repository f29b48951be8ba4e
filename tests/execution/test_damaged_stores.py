"""Whatever happened to a stored file, --resume names it and ends with the files of an undisturbed run."""

import shutil
from pathlib import Path

import pytest
from batch_support import VILLAGE, files_in

from nshyd.execution.parts import Parts
from nshyd.output.store.ledger import LEDGER

JOBS = {
    "batch": ("batch", VILLAGE, "--samples", 20, "--nodes", "Farm", "--duration", "2h"),
    "criticality": ("criticality", VILLAGE, "--duration", "2h"),
    "fireflow": ("fireflow", VILLAGE),
}
BATCH = (*JOBS["batch"], "--out", "out")
OTHER = ("--tol", 1e-5)


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "halved": lambda content: content[: len(content) // 2],
    "last line lost": lambda content: content[: content.rindex(b"\n", 0, -1) + 1],
    "flipped": lambda content: flipped(content, len(content) // 2),
    "zeroed": lambda content: bytes(len(content)),
    "doubled": lambda content: content * 2,
}
every_damage = pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)


@pytest.fixture(params=JOBS)
def job(request, call):
    call(*JOBS[request.param], "--out", "whole")
    return (*JOBS[request.param], "--out", "out")


def parts(folder="out"):
    return sorted(Path(folder, "unfinished").glob("*.npz"))


def harm(path, damage):
    path.write_bytes(content := damage(path.read_bytes()))
    return content


@every_damage
def test_a_damaged_part(call, job, damage):
    call(*job, "--shard", "1/1")
    harm(part := parts()[0], damage)
    said = call(*job, "--resume").stderr
    assert f"{part} is damaged" in said and said.count("is damaged") == 1
    assert files_in("out") == files_in("whole")


def test_a_part_copied_over_another(call, job):
    call(*job, "--shard", "1/1")
    call(*job[:-1], "other", "--shard", "1/1", *OTHER)
    first, second, *_ = parts()
    shutil.copy(first, second)
    shutil.copy(parts("other")[0], first)
    assert call(*job, "--resume").stderr.count("is damaged") == 2
    assert files_in("out") == files_in("whole")


def test_a_shard_mends_its_own_parts(call):
    call(*BATCH, "--shard", "1/2")
    harm(parts()[0], DAMAGE["halved"])
    assert "is damaged" in call(*BATCH, "--shard", "1/2").stderr
    assert call(*BATCH, "--resume").stderr == ""


def test_a_part_that_is_lost_while_the_job_runs(call, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Parts, "has", lambda *_: True)
        assert "-0-0-8.npz: was damaged while the job ran" in call(*BATCH, status=2).stderr
    call(*BATCH, "--resume")


def test_another_jobs_parts_are_named_and_left(call):
    call(*BATCH[:-1], "whole")
    call(*BATCH, "--shard", "1/2")
    call(*BATCH[:-1], "other", "--shard", "2/2", "--seed", 1)
    stranger = Path(shutil.copy(parts("other")[0], "out/unfinished"))
    assert f"1 part of another job ({stranger.name})" in call(*BATCH, "--resume").stderr
    assert "complete already" in call(*BATCH, "--resume").output
    assert parts() == [stranger]
    shutil.rmtree("out/unfinished")
    assert files_in("out") == files_in("whole")


@pytest.mark.parametrize(
    "damage",
    [
        DAMAGE["empty"],
        DAMAGE["halved"],
        lambda content: b"[]",
        lambda content: b'{"format_version": 1, "recipe": {}}',
        lambda content: content.replace(b'"seed": 0', b'"seed": 1'),
        None,
    ],
)
def test_the_parts_vouch_for_a_damaged_manifest(call, monkeypatch, damage):
    call(*BATCH[:-1], "whole")
    call(*BATCH, "--shard", "1/1")
    manifest = Path("out/unfinished/manifest.json")
    harm(manifest, damage) if damage else manifest.unlink()
    before = files_in("out/unfinished")
    call(*BATCH, "--resume", *OTHER, status=2)
    assert "holds unfinished work" in call(*BATCH, status=2).stderr
    assert files_in("out/unfinished") == before
    monkeypatch.delattr(Parts, "save")
    assert (f"{manifest} is damaged" in call(*BATCH, "--resume").stderr) == bool(damage)
    assert files_in("out") == files_in("whole")


@every_damage
def test_every_damaged_file_of_finished_results(call, job, damage):
    for name in files_in("whole").keys() - {LEDGER, "network.json"}:
        shutil.copytree("whole", "out")
        content = harm(path := Path("out", name), damage)
        assert f"{path} is damaged" in call(*job, "--resume").stderr
        assert files_in("out") == files_in("whole") | {f"{name}.old": content}
        shutil.rmtree("out")


@pytest.mark.parametrize("form", ["csv", "json", "parquet"])
@pytest.mark.parametrize("name", ["pressures.{}", "network.json", "summary.json"])
def test_a_missing_file_and_one_cut_short_twice(call, form, name):
    words, path = (*BATCH, "--format", form, "--resume"), Path("out", name.format(form))
    call(*words)
    whole = files_in("out")
    path.unlink()
    assert f"{path} is missing" in call(*words).stderr
    for kept, size in (("old", 10), ("old1", 20)):
        whole[f"{path.name}.{kept}"] = harm(path, lambda content, size=size: content[:size])
        assert f"kept as {path}.{kept}" in call(*words).stderr
    assert files_in("out") == whole
    assert "complete already" in call(*words).output


@pytest.mark.parametrize("ledger", [None, b"", b'[["summary.json", "batch", [1]]]'])
def test_results_that_cannot_be_checked_are_made_again(call, ledger):
    call(*BATCH)
    whole = files_in("out")
    Path("out", LEDGER).unlink() if ledger is None else Path("out", LEDGER).write_bytes(ledger)
    content = harm(Path("out/scenarios.csv"), DAMAGE["last line lost"])
    assert "changed: tol" in call(*BATCH, "--resume", *OTHER, status=2).stderr
    assert "cannot be checked" in call(*BATCH, "--resume").stderr
    assert files_in("out") == whole | {"scenarios.csv.old": content}


def test_tables_are_rebuilt_from_parts_that_remain(call, monkeypatch):
    call(*BATCH)
    whole = files_in("out")
    call(*BATCH, "--shard", "1/1")
    harm(Path("out/scenarios.csv"), DAMAGE["empty"])
    monkeypatch.delattr(Parts, "save")
    call(*BATCH, "--resume")
    assert files_in("out") == whole | {"scenarios.csv.old": b""}


def test_results_whose_summary_is_lost_may_be_another_jobs(call):
    call(*BATCH, "--seed", 1, "--keep", "min_pressures")
    theirs = files_in("out")
    Path("out/summary.json").unlink()
    call(*BATCH, "--resume")
    for name in ("scenarios.csv", "min_pressures.csv"):
        assert Path("out", f"{name}.old").read_bytes() == theirs[name]


def test_a_users_own_file_is_not_taken_for_a_damaged_table(call):
    call(*BATCH)
    Path("out/scenarios.json").write_text("mine")
    assert "is in the way" in call(*BATCH, "--resume", "--format", "json", status=2).stderr
    Path("out/scenarios.json").unlink()
    assert call(*BATCH, "--resume", "--format", "json").stderr == ""
    assert Path("out/scenarios.json").exists()


@pytest.mark.parametrize("option", ["--scenarios", "--profile"])
def test_a_file_that_cannot_be_read_is_not_the_same_as_none(call, option):
    call("batch", VILLAGE)
    call("batch", VILLAGE, option, "nowhere.csv", "--resume", status=2)
