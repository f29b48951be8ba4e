"""[OPTIONS]: the units, and what the solver is asked to do."""

from collections.abc import Sequence
from typing import Any

from nshyd.inp.fields import YES_OR_NO, Column, Keywords, Sign, number
from nshyd.network.codes import Friction
from nshyd.network.model import Options
from nshyd.network.units import FLOW_UNITS, PRESSURE_UNITS, US_FLOW_UNITS, Units
from nshyd.text.report import Report, Row

_FLOW = Keywords("flow unit", {**{name: name for name in FLOW_UNITS}, "SI": "LPS"})
_PRESSURE = Keywords("pressure unit", {**{name: name for name in PRESSURE_UNITS}, "METRES": "METERS"})
_FRICTION = Keywords(
    "head-loss law",
    {"H-W": Friction.HAZEN_WILLIAMS, "D-W": Friction.DARCY_WEISBACH, "C-M": Friction.CHEZY_MANNING},
)
_DEMAND_MODEL = Keywords("demand model", {"DDA": False, "PDA": True})

# For each option: its name here, the place of its value in the row, and how that value is read.
_Option = tuple[str, int, Column | Keywords[Any] | None]
_NO_EFFECT: _Option = ("", 0, None)
_OPTIONS = Keywords[_Option](
    "option",
    {
        "UNITs": ("flow", 1, _FLOW),
        "PRESsure": ("pressure", 1, _PRESSURE),
        "HEADLoss": ("friction", 1, _FRICTION),
        "PATTern": ("pattern", 1, None),
        "VISCosity": ("viscosity", 1, Column("viscosity", Sign.POSITIVE)),
        "SPECific": ("gravity", 2, Column("specific gravity", Sign.POSITIVE)),
        "TRIALs": ("trials", 1, Column("number of trials", Sign.POSITIVE)),
        "ACCUracy": ("accuracy", 1, Column("accuracy", Sign.POSITIVE)),
        "HEADERROR": ("head_error", 1, Column("head error", Sign.NOT_NEGATIVE)),
        "FLOWCHANGE": ("flow_change", 1, Column("flow change", Sign.NOT_NEGATIVE)),
        "DEMAnd": ("multiplier", 2, Column("demand multiplier", Sign.NOT_NEGATIVE)),
        "MINImum": ("minimum", 2, Column("minimum pressure", Sign.NOT_NEGATIVE)),
        "REQuired": ("required", 2, Column("required pressure", Sign.NOT_NEGATIVE)),
        "EMITter": ("emitter_exponent", 2, Column("emitter exponent", Sign.POSITIVE)),
        "BACKflow": ("backflow", 2, YES_OR_NO),
        **dict.fromkeys(("QUALity", "DIFFusivity", "TOLERance"), _NO_EFFECT),  # see `quality.py`
        # EPANET's scratch files, and the tuning of EPANET's own iteration. See `ignored.py`.
        **dict.fromkeys(("SEGMents", "HYDRaulics", "MAP", "VERIfy"), _NO_EFFECT),
        **dict.fromkeys(("UNBAlanced", "CHECKFREQ", "MAXCHECK", "DAMPLIMIT"), _NO_EFFECT),
        **dict.fromkeys(("HTOL", "QTOL", "RQTOL"), _NO_EFFECT),
    },
)
# Options whose second word makes them another option.
_SECOND_WORDS = {
    "multiplier": Keywords[_Option]("option", {"MODEL": ("pressure_driven", 2, _DEMAND_MODEL)}),
    "pressure": Keywords[_Option](
        "option", {"EXPonent": ("pressure_exponent", 2, Column("pressure exponent", Sign.POSITIVE))}
    ),
}
PRESSURE_GAP = 0.1  # the least distance from minimum to required pressure, in the file's unit
_MAX_TRIALS = 1_000_000


def read_options(rows: Sequence[Row], report: Report) -> tuple[Units, Options, str]:
    """Return the units, the options, and the ID of the default demand pattern."""
    given, places = _given(rows, report)
    flow = given.get("flow", "GPM")
    pressure = given.get("pressure", "PSI" if flow in US_FLOW_UNITS else "METERS")
    units = Units(flow, pressure, given.get("gravity", 1.0))
    if "flow" not in places:
        report.warn(None, "units_absent", "no flow unit is given, so it is GPM", "add Units to [OPTIONS]")

    viscosity = given.get("viscosity", 1.0)
    is_relative = viscosity > 1e-3
    minimum = given.get("minimum", 0.0)
    required = given.get("required", PRESSURE_GAP)
    if required == PRESSURE_GAP:  # EPANET cannot tell this value from none
        required += minimum
    elif required - minimum < PRESSURE_GAP - 1e-9 and given.get("pressure_driven"):
        cause = f"the required pressure must be at least {PRESSURE_GAP} above the minimum of {minimum:g}"
        report.error(places["required"], cause)

    options = Options(
        friction=given.get("friction", Friction.HAZEN_WILLIAMS),
        viscosity_m2s=viscosity * (Options.viscosity_m2s if is_relative else units.length_m**2),
        accuracy=min(max(given.get("accuracy", Options.accuracy), 1e-5), 0.1),
        trials=max(int(min(given.get("trials", Options.trials), _MAX_TRIALS)), 1),
        head_error_m=given.get("head_error", 0.0) * units.length_m,
        flow_change_m3s=given.get("flow_change", 0.0) * units.flow_m3s,
        demand_multiplier=given.get("multiplier", 1.0),
        pressure_driven=given.get("pressure_driven", False),
        minimum_pressure_m=minimum * units.pressure_m,
        required_pressure_m=max(required, minimum + PRESSURE_GAP) * units.pressure_m,
        pressure_exponent=given.get("pressure_exponent", Options.pressure_exponent),
        emitter_exponent=given.get("emitter_exponent", Options.emitter_exponent),
        emitter_backflow=given.get("backflow", True),
    )
    return units, options, given.get("pattern", "1")


def option_subject(words: list[str]) -> tuple[str, ...]:
    """The same for all rows that set one option."""
    name = (_OPTIONS.find(words[0]) or _NO_EFFECT)[0]
    other = _SECOND_WORDS[name].find(words[1]) if name in _SECOND_WORDS and len(words) > 1 else None
    return (other[0] if other else _OPTIONS.stem(words[0]),)


def _given(rows: Sequence[Row], report: Report) -> tuple[dict[str, Any], dict[str, Row]]:
    """Return the valid values that the rows give, and the row of each. The last of a name wins."""
    given: dict[str, Any] = {}
    places = {}
    for row in rows:
        if len(row.words) == 1:
            report.warn(row, "row_ignored", "the option has no value, and is ignored")
            continue
        option = _OPTIONS.read(row, 0, report)
        if option is None or option is _NO_EFFECT:
            continue
        if option[0] in _SECOND_WORDS:
            option = _SECOND_WORDS[option[0]].find(row.words[1]) or option
        name, at, kind = option
        if at >= len(row.words):
            fix = "its name has two words, and the value comes third"
            report.warn(row, "row_ignored", "the option has no value, and is ignored", fix)
            continue
        places[name] = row
        errors = report.error_count
        if isinstance(kind, Column):
            value: Any = number(row, at, kind, report)
        else:
            value = kind.read(row, at, report) if kind else row.words[at]
        if report.error_count == errors:
            given[name] = value
    return given, places
