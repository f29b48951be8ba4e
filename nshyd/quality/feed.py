"""All that passes from the hydraulics to water quality. Nothing passes back."""

from nshyd.compiled.records import Fixed, Floats, Ints, Record, Scratch


class Rates(Record):
    """The columns of `Quality` that a caller can change."""

    bulk: Floats  # [link]
    wall: Floats
    tank: Floats  # [source]
    strength: Floats  # [node]


class Feed(Record):
    """A log of spans: stretches of time with steady flows. In a run without quality it has no room."""

    room: Fixed[int]  # in spans
    most_in_a_step: Fixed[int]
    used: int
    seconds: Scratch[Floats]  # [span]
    flows: Scratch[Floats]  # [span, link], in m³/s; rows are padded
    outflows: Scratch[Floats]  # [span, junction]: demand, emitter and leaks together; padded likewise
    volumes: Scratch[Floats]  # [span, source], as the span begins
    factors: Scratch[Floats]  # [span, 1 + pattern]; empty if no source of a chemical has a pattern
    reports: Ints  # [span], and one more: how many report times fall just before it

    # As the run begins.
    duration_s: int
    diameter_m: Floats  # [link]; padded
    roughness: Floats
    full_m3: Floats  # [source]

    rates: Rates
