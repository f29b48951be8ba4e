"""`nshyd report` and `--report`: where the page goes, and what it says before any script runs."""

import base64
import gzip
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


def test_what_the_tables_leave_out_is_not_said_to_pass(call, inp):
    call("run", inp(*STILL), "--out", "out", "--tables", "pressures", "--nodes", "Fine", "--report")
    words = words_of("out/report.html")
    assert "At least 1 customer fails" in words and "needed to show 2 customers" in words
    assert "1 of 3 customers falls below 25 m. The lowest pressure is 10.00 m, at junction Low" in words
    call("report", "out", "--min-pressure", 30)
    words = words_of("out/report.html")
    assert "Nothing that could be judged fails" in words and "needed to judge 2 customers" in words
    assert "Of the 1 customer that could be judged, none falls below 30 m" in words and "✓" not in words
    assert "The run's own tables use other limits: 25 to 70 m" in words


def test_an_old_folder_of_a_few_nodes_does_not_speak_for_the_rest(call, inp):
    call("run", inp(*STILL), "--out", "old", "--nodes", "Fine,Idle")
    as_first_release("old")
    call("report", "old")
    assert "needed to judge 2 junctions" in words_of("old/report.html")


def test_tanks_are_judged_by_their_heads_if_need_be(call, inp):
    model = "[TIMES]|DURATION 5|[TANKS]|T 50 1 0 2 3 0|U 50 1 0 2 30 0|[JUNCTIONS]|A 0 1|B 0 1"
    call(
        "run",
        inp(model, "[PIPES]|1 T A 9 99 99|2 U B 9 99 99"),
        "--out",
        "out",
        "--tables",
        "heads",
        "--report",
    )
    assert "1 of 2 tanks runs empty." in words_of("out/report.html")


def test_cut_off_customers_and_warnings_are_told(call, inp):
    call("run", inp(*STILL, "[STATUS]|B Closed"), "--out", "out", "--report")
    words = words_of("out/report.html")
    assert "1 of 3 customers is cut off from every source." in words
    assert "Fine" in words.split("Warnings")[1].split("What was run")[0]


def test_a_run_that_did_not_converge_says_so_first(command):
    command("run data/town.inp --max-iterations 5 --out out --report", status=1)
    assert "Some steps did not converge" in (words := words_of("out/report.html")) and "✓" not in words


def test_a_late_start_of_reporting_is_owned_up_to(call, inp):
    call(
        "run",
        inp(*STILL, "[TIMES]|REPORT START 3"),
        "--out",
        "out",
        "--min-pressure",
        15,
        "--max-pressure",
        80,
        "--report",
    )
    words = words_of("out/report.html")
    assert "Nothing fails a limit of service, from 2 am on day 2 (3:00) on." in words
    assert "nothing before then is judged" in words


def test_a_value_that_only_just_fails_does_not_read_as_the_limit(call, inp):
    call("run", inp(*STILL, "[JUNCTIONS]|Near 5.003 0.001|[PIPES]|E R Near 1 500 130"), "--out", "out")
    call("report", "out", "--max-pressure", 94.996)
    assert "rises above 94.996 m. The highest pressure is 94.997 m" in words_of("out/report.html")


def test_a_new_customer_that_fails_makes_things_worse(call, inp):
    call("run", inp(*STILL), "--out", "now")
    call("run", inp(*STILL, "[JUNCTIONS]|Estate 85 0.001|[PIPES]|E R Estate 1 500 130"), "--out", "later")
    call("report", "now", "later")
    words = words_of("now-vs-later.html")
    assert "Worse for 1 customer." in words and "These are the new failures: Estate" in words


def test_a_table_that_a_spreadsheet_sorted_gives_the_same_page(command):
    command("fireflow data/village.inp --out fire --report")
    header, *rows = Path("fire/fireflow.csv").read_text().replace("true", "TRUE").splitlines(keepends=True)
    Path("fire/fireflow.csv").write_text(header + "".join(rows[::-1]))
    command("report fire --out again.html")
    assert Path("again.html").read_bytes() == Path("fire/report.html").read_bytes()
    Path("fire/fireflow.csv").write_text(header + "".join(rows[:3]))
    assert f"it has 3 of its {len(rows)} rows" in command("report fire", status=2).stderr


def test_an_unfinished_job_is_told_to_resume(command):
    command("batch data/village.inp --samples 4 --shard 1/2 --out half")
    assert "with --resume" in command("report half", status=2).stderr


def test_a_batch_names_its_worst_scenario(command):
    Path("plans.csv").write_text("scenario,demand_factor\nusual,1\ndry summer,1.5\n")
    command("batch data/village.inp --scenarios plans.csv --out out --report")
    assert "in scenario 1 (dry summer)" in words_of("out/report.html")


def test_loggers_that_were_never_compared_are_not_missed(command):
    line = "calibrate data/town.inp --observed data/town-loggers.csv --no-plot --max-iterations 2"
    command(f"{line} --out out --report", status=1)
    assert (
        "no value to compare with 13 loggers" in (words := words_of("out/report.html"))
        and "misses" not in words
    )


def test_a_chemical_that_is_nowhere_gets_no_range(call, inp):
    call("run", inp(*STILL, "[OPTIONS]|QUALITY Chlorine mg/L"), "--out", "out", "--report")
    assert "Chlorine is 0 mg/L at every junction." in words_of("out/report.html")


@pytest.mark.parametrize(
    ("line", "folder", "said"),
    [
        ("run data/village.inp", "village-results", "Hydraulic simulation"),
        ("run data/village.inp data/town.inp --duration 0", "town-results", "one steady state"),
        ("batch data/village.inp --samples 3 --demand-cv 0.025", "village-batch", "demands by 2.5%"),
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


def test_a_comparison_tells_what_is_wrong_with_both_runs(call, inp):
    for name in ("now", "later"):
        call("run", inp(*STILL, "[STATUS]|B Closed"), "--out", name)
    call("report", "now", "later")
    words = words_of("now-vs-later.html")
    assert "1 customer is below 25 m, 1 customer is above 70 m and 1 customer is cut off." in words
    assert re.search("Warnings Before: .*Fine.* After: .*Fine", words)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (["run {0}/data/village.inp --out out --report"], "village.inp"),
        (["batch {0}/data/village.inp {0}/data/town.inp --duration 0 --out out --report"], "of town.inp"),
        (
            [
                "run data/village.inp --out a/results",
                "run data/village.inp --out b/results --units si",
                "diff {0}/a/results {0}/b/results --no-plot --out out --report",
            ],
            "The values of b/results are converted to the units of a/results",
        ),
    ],
)
def test_the_page_names_no_address_and_no_folder(command, here, lines, said):
    for line in lines:
        command(line.format(here))
    text = Path("out/report.html").read_text("utf-8")
    markup = re.sub(r"<script>.*?</script>", "", text, flags=re.DOTALL)
    assert not re.search(r'(src|href)="(?!#|data:)', markup) and "default-src 'none'" in markup
    data = gzip.decompress(base64.b64decode(re.search(r'id="data".*?>(.*?)<', markup)[1]))
    assert here.parent.name not in text + data.decode("latin-1") and said in words_of("out/report.html")


def test_new_results_never_sit_beside_an_old_report(command):
    command("run data/village.inp --out out --report")
    command("report out --out out/client.html")
    command("run data/village.inp --out out --demand-factor 2")
    assert list(Path("out").glob("*.html")) == [Path("out/client.html")]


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
