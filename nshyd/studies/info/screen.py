"""What `nshyd info` prints: the totals, and the largest of each kind of thing."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from nshyd.output.terminal.console import console, show, table
from nshyd.output.terminal.lines import Screen
from nshyd.studies.common.screen import figure
from nshyd.studies.info.summary import Record
from nshyd.text.moments import moment, time_of_day
from nshyd.text.wording import clock, count

_MOST_ROWS = {"diameter": 7, "pattern": 4, "tank": 3, "pump": 3, "valve": 3, "zone": 6}
_MOST_SOURCE_CHARACTERS = 36
_GALLONS_PER_FT3 = 1728 / 231


def show_info(summary: Record, shows_all: bool) -> None:
    Screen().facts({label: text for label, text in _facts(summary).items() if text})
    tables = _Tables(summary, shows_all)
    for show_table in (
        tables.diameters,
        tables.patterns,
        tables.tanks,
        tables.pumps,
        tables.valves,
        tables.zones,
    ):
        show_table()
    if tables.is_cut:
        Screen().say("\nLong lists are cut to their largest; --all or --json gives every row.")


def _amount(value: float | None) -> str:
    return "" if value is None else figure(value)


def _tenths(value: float | None) -> str:
    return "" if value is None else f"{value:,.1f}"


def _facts(summary: Record) -> dict[str, str]:
    units, demand, start_s = summary["units"], summary["demand"], summary["start_clock_s"]
    sizes = [count(number, plural[:-1]) for plural, number in summary["network"].items() if number]
    far, per_far = ("km", 1000) if units["length"] == "m" else ("miles", 5280)
    run = f"{clock(summary['duration_s'])} h" if summary["duration_s"] else "steady state"
    valves = Counter(valve["kind"] for valve in summary["valves"])
    others = [f"a mean inflow of {_amount(demand['mean_inflow'])} {units['flow']}"] * bool(
        demand["mean_inflow"]
    )
    others += [
        count(demand[key], key[:-1].replace("_", " ")) for key in ("emitters", "leaking_pipes") if demand[key]
    ]
    return {
        "Network": f"{summary['input']['file']}: {run}, from {time_of_day(start_s)}",
        "Holds": ", ".join(sizes),
        "Pipes": f"{_amount(summary['length'] / per_far)} {far}" * bool(summary["diameters"]),
        "Demand": _demand(summary),
        "Besides": ", ".join(others),
        "Storage": _storage(summary),
        "Valves": ", ".join(count(number, kind) for kind, number in valves.most_common()) * (len(valves) > 1),
    }


def _demand(summary: Record) -> str:
    demand = summary["demand"]
    mean = f"{_amount(demand['mean'])} {summary['units']['flow']} at {count(demand['junctions'], 'junction')}"
    if demand["multiplier"] != 1:
        mean += f", with a multiplier of {demand['multiplier']:g}"
    if not demand["peak"] or math.isclose(demand["peak"], demand["mean"]):
        return f"a constant {mean}" if demand["peak"] else "none"
    peak = f"peak {_amount(demand['peak'])} at {moment(demand['peak_time_s'], summary['start_clock_s'])}"
    if demand["mean"]:
        peak += f", {demand['peak'] / demand['mean']:.2f} times the mean"
    if demand["span_s"] != summary["duration_s"]:
        peak += f"\nboth over {clock(demand['span_s'])} h of the patterns; "
        peak += f"the run's demand at 0:00 is {_amount(demand['at_start'])}"
    return f"mean {mean}\n{peak}"


def _storage(summary: Record) -> str:
    storage, unit = summary["storage"], summary["units"]["length"]
    if not summary["tanks"]:
        return "none"
    text = f"{_amount(storage['volume'])} {unit}³"
    if unit == "ft":
        text += f" ({_amount(storage['volume'] * _GALLONS_PER_FT3 / 1e6)} MG)"
    text += f", of which {_amount(storage['usable_volume'])} usable"
    hours = storage["storage_hours"]
    return text if hours is None else f"{text}: {hours:,.1f} h of mean demand"


class _Tables:
    def __init__(self, summary: Record, shows_all: bool) -> None:
        self._summary, self._units, self._shows_all = summary, summary["units"], shows_all
        self._length, self._flow = self._units["length"], self._units["flow"]
        self._console = console()
        self.is_cut = False

    def diameters(self) -> None:
        def amounts(rows: Sequence[Record]) -> list[str]:
            length, pipes = _total(rows, "length"), _total(rows, "pipes")
            return [f"{pipes:,}", f"{length:,.0f}", _tenths(100 * length / self._summary["length"])]

        self._show(
            "diameter",
            [f"Diameter, {self._units['diameter']}", "Pipes", f"Length, {self._length}", "Share, %"],
            lambda row: [f"{row['diameter']:g}", *amounts([row])],
            size=lambda row: row["length"],
            rest=amounts,
        )

    def patterns(self) -> None:
        def cells(row: Record) -> list[str]:
            is_flat = math.isclose(row["peak"], row["mean"])
            when = "" if is_flat else moment(row["peak_time_s"], self._summary["start_clock_s"])
            flows = [_amount(row[key]) for key in ("base", "mean", "peak")]
            return [row["pattern"] or "(none)", f"{row['junctions']:,}", *flows, when]

        self._show(
            "pattern",
            ["Pattern", "Junctions", f"Base, {self._flow}", "Mean", "Peak", "Peak at"],
            cells,
            size=lambda row: row["mean"],
            rest=lambda rows: ["", _amount(_total(rows, "base")), _amount(_total(rows, "mean"))],
        )

    def tanks(self) -> None:
        def volumes(rows: Sequence[Record]) -> list[str]:
            whole, usable, initial = (
                _total(rows, key) for key in ("volume", "usable_volume", "initial_volume")
            )
            # Of the usable volume, as in the service tables.
            full = f"{max(0.0, 100 - 100 * (whole - initial) / usable):.0f}" if usable else ""
            return [f"{whole:,.0f}", f"{usable:,.0f}", full]

        self._show(
            "tank",
            ["Tank", f"Volume, {self._length}³", "Usable", "Full at start, %", f"Head, {self._length}"],
            lambda row: [row["tank"], *volumes([row]), _span(row["min_head"], row["max_head"])],
            size=lambda row: row["volume"],
            rest=volumes,
        )

    def pumps(self) -> None:
        def cells(row: Record) -> list[str]:
            flow = (
                f"{_amount(row['power'])} {self._units['power']}"
                if row["flow"] is None
                else _amount(row["flow"])
            )
            return [row["pump"], _state(row), flow, _tenths(row["head"])]

        headers = ["Pump", "At start", f"Design flow, {self._flow}", f"Head, {self._length}"]
        self._show(
            "pump", headers, cells, size=lambda row: (row["flow"] or 0, row["power"] or 0), text_columns=2
        )

    def valves(self) -> None:
        pressure = self._units["pressure"]
        units = {"PRV": pressure, "PSV": pressure, "PBV": pressure, "FCV": self._flow, "PCV": "%"}

        def cells(row: Record) -> list[str]:
            setting = "" if row["setting"] is None else f"{row['setting']:,.5g} {units.get(row['kind'], '')}"
            return [row["valve"], row["kind"], _state(row), f"{row['diameter']:g}", setting.strip()]

        headers = ["Valve", "Kind", "At start", f"Diameter, {self._units['diameter']}", "Setting"]
        self._show(
            "valve", headers, cells, size=lambda row: (row["kind"] != "TCV", row["diameter"]), text_columns=3
        )

    def zones(self) -> None:
        def amounts(rows: Sequence[Record]) -> list[str]:
            return [f"{_total(rows, 'junctions'):,}", _amount(_total(rows, "mean_demand"))]

        def cells(row: Record) -> list[str]:
            head = max(
                (source["head"] for source in row["sources"] if source["head"] is not None), default=None
            )
            sources = _sources(row["sources"], self._shows_all)
            return [
                str(row["zone"]),
                sources,
                *amounts([row]),
                _span(row["min_elevation"], row["max_elevation"]),
                _tenths(head),
            ]

        self._show(
            "zone",
            [
                "Zone",
                "Fed by",
                "Junctions",
                f"Mean,\n{self._flow}",
                f"Elevation,\n{self._length}",
                f"Source\nhead, {self._length}",
            ],
            cells,
            size=lambda row: -row["zone"],
            rest=lambda rows: ["", *amounts(rows)],
            text_columns=2,
        )

    def _show(
        self,
        noun: str,
        headers: list[str],
        cells: Callable[[Record], list[str]],
        size: Callable[[Record], float | tuple[float, float]],
        rest: Callable[[Sequence[Record]], list[str]] = lambda _: [],
        text_columns: int = 1,
    ) -> None:
        """Show the largest rows in their own order, and one for the rest."""
        rows, most = self._summary[f"{noun}s"], _MOST_ROWS[noun]
        if not rows:
            return
        by_size = sorted(range(len(rows)), key=lambda at: size(rows[at]), reverse=True)
        kept = len(rows) if self._shows_all or len(rows) <= most + 1 else most
        made = table(*headers, text_columns=text_columns)
        for at in sorted(by_size[:kept]):
            made.add_row(*cells(rows[at]))
        if others := [rows[at] for at in by_size[kept:]]:
            made.add_row(f"{len(others):,} more", *rest(others), style="dim")
            self.is_cut = True
        self._console.print()
        show(self._console, made)


def _total(rows: Sequence[Record], key: str) -> float:
    return sum(row[key] for row in rows)


def _span(low: float | None, high: float | None) -> str:
    return _tenths(low) if low == high else f"{_tenths(low)} to {_tenths(high)}"


def _state(device: Record) -> str:
    return str(device["status"] + ", controlled" * device["is_controlled"])


def _sources(sources: list[Record], names_all: bool) -> str:
    """Name as many as there is room for, and count the others."""
    ids: dict[str, list[str]] = {}
    for source in sources:
        ids.setdefault(source["kind"], []).append(source["id"])
    said = {kind: f"{kind}{'s' * (len(names) > 1)} {', '.join(names)}" for kind, names in ids.items()}
    for kind in sorted(said, key=lambda kind: (len(ids[kind]), len(said[kind])), reverse=True):
        if not names_all and len("; ".join(said.values())) > _MOST_SOURCE_CHARACTERS:
            said[kind] = count(len(ids[kind]), kind)
    return "; ".join(said.values()) or "nothing"
