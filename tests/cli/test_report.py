"""`nshyd report` and `--report`: where the page goes, and what it says before any script runs."""

import re
from pathlib import Path

import pytest
from old_results import as_first_release
from reported import table_of, words_of

# With no flow to speak of, each pressure is the head less the elevation: Low has 20 m, and 10 m at 2:00.
STILL = (
    "[TIMES]|DURATION 3|START CLOCKTIME 11 pm|[PATTERNS]|dip 1 1 0.9 1|[RESERVOIRS]|R 100 dip",
    "[JUNCTIONS]|Low 80 0.001|Fine 50 0.001|High 25 0.001|Idle 89 0",
    "[PIPES]|A R Low 1 500 130|B R Fine 1 500 130|C R High 1 500 130|D R Idle 1 500 130",
)


def test_findings_say_what_fails_where_and_when(call, inp):
    call("run", inp(*STILL), "--out", "out", "--report")
    words = words_of("out/report.html")
    assert "2 customers fail a limit of service." in words
    assert (
        "1 of 3 customers falls below 25 m. The lowest pressure is 10.00 m, at junction Low, at 1 am on "
        "day 2 (2:00). That lasts the whole run." in words
    )
    assert "1 of 3 customers rises above 70 m. The highest pressure is 75.00 m, at junction High" in words
    assert "That lasts 2 hours in all." in words and "No pipe runs faster than 1.5 m/s." in words
    assert "3 hours, from 11 pm" in words and "4 junctions, 1 reservoir, 4 pipes" in words


def test_other_limits_judge_the_same_results_again(call, inp):
    call("run", inp(*STILL), "--out", "out")
    call("report", "out", "--min-pressure", 15, "--max-pressure", 80)
    assert (
        "falls below 15 m" in (words := words_of("out/report.html")) and "That lasts 1 hour in all." in words
    )
    call("report", "out", "--min-pressure", 5, "--max-pressure", 80)
    assert "Nothing fails a limit of service." in words_of("out/report.html")
    call("run", inp(*STILL), "--out", "out", "--tables", "junctions")
    assert "lacks the pressures over time" in call("report", "out", "--min-pressure", 5, status=2).stderr


def test_what_cannot_be_judged_is_not_said_to_pass(call, inp):
    call("run", inp(*STILL), "--out", "out", "--tables", "pressures", "--nodes", "Fine", "--report")
    words = words_of("out/report.html")
    assert "Nothing that could be judged fails" in words and "needed to judge 2 customers" in words


def test_cut_off_customers_and_warnings_are_told(call, inp):
    call("run", inp(*STILL, "[STATUS]|B Closed"), "--out", "out", "--report")
    words = words_of("out/report.html")
    assert "1 of 3 customers is cut off from every source." in words
    assert "Fine" in words.split("Warnings")[1].split("What was run")[0]


def test_a_run_that_did_not_converge_says_so_first(command):
    command("run data/town.inp --max-iterations 2 --out out --report", status=1)
    assert "The run did not converge throughout" in words_of("out/report.html")


def test_a_chemical_that_is_nowhere_gets_no_range(call, inp):
    call("run", inp(*STILL, "[OPTIONS]|QUALITY Chlorine mg/L"), "--out", "out", "--report")
    assert "Chlorine is 0 mg/L at every junction." in words_of("out/report.html")


@pytest.mark.parametrize(
    ("line", "folder", "said"),
    [
        ("run data/village.inp", "village-results", "Hydraulic simulation"),
        ("run data/village.inp data/town.inp --duration 0", "town-results", "one steady state"),
        ("batch data/village.inp --samples 3", "village-batch", "3 at random, from seed 0"),
        ("batch data/village.inp data/town.inp --duration 0", "batch", "several networks has no map"),
        ("fireflow data/village.inp", "village-fireflow", "without --curves"),
        ("criticality data/village.inp", "village-criticality", "each of 14 links is shut in turn"),
        (
            "calibrate data/town.inp --observed data/town-loggers.csv --no-plot",
            "town-calibration",
            "13 loggers",
        ),
        ("compare data/village.inp", "compare-results", "Every solver converged"),
        ("inspect data/village.inp --basis short --format json", "village-inspect", "Loops and sparsity"),
        ("sweep data/village.inp --duration 1h", "village-sweep", "234 runs"),
    ],
)
def test_the_option_and_the_command_write_the_same_page(command, line, folder, said):
    command(f"{line} --report")
    command(f"report {folder} --out page.html")
    assert Path(folder, "report.html").read_bytes() == Path("page.html").read_bytes()
    assert said in words_of("page.html")


def test_a_diff_tells_what_got_worse(command):
    command("run data/town.inp --out now")
    command("run data/town.inp --demand-factor 1.3 --out later")
    command("diff now later --no-plot --out both --report")
    command("report both --out folder.html")
    command("report now later")
    pipes = table_of("both/pipes.csv")
    for page in ("both/report.html", "folder.html", "now-vs-later.html"):
        assert f"{(pipes.crossed == 'now_fast').sum()} pipes are now above 1.5 m/s" in words_of(page)
        assert ("no values over time" in words_of(page)) == (page == "folder.html")


def test_a_first_release_folder_says_what_it_lacks(command):
    command("run data/town.inp --out old")
    as_first_release("old")
    command("report old")
    words = words_of("old/report.html")
    assert "8 of 319 customers fall below 25 m" in words and "An earlier release wrote these results" in words
    assert "do not hold the full and empty levels" in words


def test_the_page_names_no_address_and_no_folder(command, here):
    command(f"run {here / 'data' / 'village.inp'} --out out --report")
    text = Path("out/report.html").read_text("utf-8")
    markup = re.sub(r"<script>.*?</script>", "", text, flags=re.DOTALL)
    assert not re.search(r'(src|href)="(?!#|data:)', markup) and "default-src 'none'" in markup
    assert here.parent.name not in text


def test_new_results_never_sit_beside_an_old_report(command):
    command("run data/village.inp --out out --report")
    command("report out --out out/client.html")
    command("run data/village.inp --out out --demand-factor 2")
    assert list(Path("out").glob("*.html")) == []


@pytest.mark.parametrize("name", ["mine.html", "out/report.html"])
def test_a_file_of_the_users_is_never_replaced(command, name):
    command("run data/village.inp --out out")
    Path(name).write_text("mine")
    assert Path(name).name in command(f"report out --out {name}", status=2).stderr
    assert Path(name).read_text() == "mine"
    Path(name).unlink()
    for _ in range(2):
        command(f"report out --out {name}")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("report data", "data"),
        ("report out out out", "one folder, or of two runs"),
        ("report out fire", "nshyd fireflow"),
        ("report out --out page.pdf", "ends in .html"),
        ("report fire --max-velocity 2", "--max-velocity has no effect"),
        ("run data/village.inp --out - --report", "cannot go with --report"),
        ("compare data/village.inp --out - --report", "cannot go with --report"),
        ("batch data/village.inp --samples 4 --shard 1/2 --report", "cannot go with --shard"),
    ],
)
def test_misuse_is_named(command, line, said):
    command("run data/village.inp --out out")
    command("fireflow data/village.inp --out fire")
    assert said in command(line, status=2).stderr


@pytest.mark.parametrize("name", ["pressures.csv", "junctions.csv", "network.json", "events.csv"])
def test_a_damaged_folder_is_named(command, name):
    command("run data/town.inp --duration 2h --out out")
    Path("out", name).write_text("time_s,x\n1")
    assert "out" in command("report out", status=2).stderr and not Path("out/report.html").exists()
