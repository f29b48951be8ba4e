"""Seeded random networks with every kind of device, as .inp text in L/s and metres.

A network is one or two parts. A part is a few pressure zones, each a mesh of pipes, joined by valves on the
way down and by pumps on the way up. Some devices are then put where no engineer would want them.
"""

import random
from collections import defaultdict
from dataclasses import dataclass

VALVES = ("PRV", "PRV", "PSV", "FCV", "TCV", "PBV", "GPV", "PCV")
_ROUGHNESS = {"H-W": (80, 145), "D-W": (0.01, 1.5), "C-M": (0.009, 0.016)}
_SECTIONS = (
    "JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES EMITTERS LEAKAGE STATUS PATTERNS CURVES CONTROLS RULES "
    "TIMES OPTIONS"
)


def random_network(seed: int) -> str:
    return _Builder(seed).build()


@dataclass
class _Zone:
    ground: float
    junctions: list[str]

    @property
    def grade(self) -> float:
        """The head that the zone is meant to run at."""
        return self.ground + 45


class _Builder:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.rows = defaultdict(list)
        self.counts = defaultdict(int)
        self.friction = self.pick(list(_ROUGHNESS))
        self.hours = self.pick([0, 6, 12, 24])
        self.junctions, self.tanks = [], {}
        self.settings = {}  # for each link that can be controlled, a typical setting or None
        self.held, self.regulated = set(), set()  # junctions at PRVs, PSVs and FCVs

    def pick(self, choices):
        return self.random.choice(choices)

    def chance(self, probability):
        return self.random.random() < probability

    def between(self, low, high):
        return float(f"{self.random.uniform(low, high):.4g}")

    def write(self, section, *fields):
        self.rows[section].append(" ".join(f"{x:.6g}" if isinstance(x, float) else str(x) for x in fields))

    def name(self, prefix):
        self.counts[prefix] += 1
        return f"{prefix}{self.counts[prefix]}"

    def build(self):
        self.demand_patterns = ["", self.pattern(0.3, 1.8), self.pattern(0, 2)]
        for _ in range(self.pick([1, 1, 1, 2])):
            self.part()
        self.outflows()
        for _ in range(self.pick([0, 0, 1, 3])):
            self.control()
        for _ in range(self.pick([0, 0, 1, 2])):
            self.rule()
        self.write("TIMES", "DURATION", self.hours)
        self.write("TIMES", "HYDRAULIC TIMESTEP", self.pick(["1:00", "0:30"]))
        self.write("TIMES", "PATTERN TIMESTEP", self.pick(["1:00", "2:00"]))
        self.write("OPTIONS", "UNITS LPS")
        self.write("OPTIONS", "HEADLOSS", self.friction)
        self.write("OPTIONS", "UNBALANCED CONTINUE")
        sections = (name for name in _SECTIONS.split() if self.rows[name])
        return "".join("\n".join([f"[{name}]", *self.rows[name], ""]) for name in sections) + "[END]\n"

    def pattern(self, low, high, zeros=0.0):
        name = self.name("PAT")
        factors = (0 if self.chance(zeros) else self.between(low, high) for _ in range(self.pick([3, 6, 8])))
        self.write("PATTERNS", name, *factors)
        return name

    def curve(self, *points):
        name = self.name("C")
        for point in points:
            self.write("CURVES", name, *point)
        return name

    def part(self):
        zones = [self.zone(self.between(40, 80))]
        self.supply(zones[0])
        for _ in range(self.pick([0, 1, 2, 3])):
            parent = self.pick(zones)
            zone = self.zone(parent.ground + self.pick([-1, -1, 1]) * self.between(10, 35))
            for _ in range(self.pick([1, 1, 2])):
                self.connect(parent, zone)
            if self.chance(0.2):
                self.connect(self.pick(zones), zone)
            if self.chance(0.15):
                self.supply(zone)
            zones.append(zone)
        for zone in zones:
            for _ in range(self.pick([0, 0, 1, 1, 1, 2])):
                self.tank(zone)

    def junction(self, ground, has_demand):
        name = self.name("J")
        demand = self.between(0.1, 4) * (-1 if self.chance(0.02) else 1) if has_demand else 0
        self.write("JUNCTIONS", name, ground + self.between(-6, 6), demand, self.pick(self.demand_patterns))
        self.junctions.append(name)
        return name

    def zone(self, ground):
        names = [self.junction(ground, self.chance(0.7)) for _ in range(self.random.randint(2, 10))]
        zone = _Zone(ground, names)
        pairs = [(self.pick(names[:i]), names[i]) for i in range(1, len(names))]
        for pair in pairs:
            self.pipe(*pair, odd=0.03)
        for _ in range(self.random.randint(0, len(names) // 2 + 1)):
            pair = self.pick(pairs) if self.chance(0.15) else self.random.sample(names, 2)
            if self.chance(0.12):
                self.valve(*pair, zone, zone)
            else:
                self.pipe(*pair, odd=0.1)
        return zone

    def pipe(self, start, end, odd=0.0):
        """`odd` is the chance of a check valve, and half of it the chance of a closed pipe."""
        name = self.name("P")
        status = "CV" if self.chance(odd) else "CLOSED" if self.chance(odd / 2) else "OPEN"
        if status != "CV":
            self.settings[name] = None
            start, end = self.random.sample([start, end], 2)
        length = self.between(1, 20) if self.chance(0.1) else self.between(50, 900)
        diameter = self.pick([100, 150, 150, 200, 250, 300, 500])
        roughness, minor = self.between(*_ROUGHNESS[self.friction]), self.pick([0, 0, 0, 2.5])
        self.write("PIPES", name, start, end, length, diameter, roughness, minor, status)

    def supply(self, zone):
        name, is_pumped = self.name("R"), self.chance(0.4)
        head = zone.ground - 10 if is_pumped else zone.grade + self.between(0, 15)
        self.write("RESERVOIRS", name, head, self.pattern(0.95, 1.05) if self.chance(0.2) else "")
        inlet = zone.junctions[0]
        for _ in range(self.pick([1, 1, 2])):
            if is_pumped:
                self.pump(name, inlet, zone.grade + 5 - head)
            else:
                self.pipe(name, inlet, odd=0.1)

    def connect(self, source, zone):
        ends = (
            self.pick(source.junctions),
            zone.junctions[0] if self.chance(0.6) else self.pick(zone.junctions),
        )
        if zone.ground > source.ground:
            self.pump(*ends, zone.ground - source.ground + 3)
        elif self.chance(0.1):
            self.pipe(*ends, odd=0.8)
        else:
            self.valve(*ends, source, zone)

    def tank(self, zone):
        name, low, high = self.name("T"), self.pick([0, 0.5, 1]), self.between(4, 9)
        level = self.pick([low, high, *(self.between(low, high) for _ in range(4))])
        diameter, curve = self.between(5, 20), "*"
        if self.chance(0.25):
            area = diameter**2
            curve = self.curve((0, 0), (2, area), (3.5, 3 * area), (10, 8 * area))
        bottom, overflow = zone.grade + self.between(-8, 2), "YES" if self.chance(0.2) else "NO"
        self.write("TANKS", name, bottom, level, low, high, diameter, 0, curve, overflow)
        self.tanks[name] = low, high
        self.pipe(name, self.pick(zone.junctions), odd=0.1)
        if self.chance(0.15):
            self.pump(self.pick(zone.junctions), name, 10)
        elif self.chance(0.2):
            self.pipe(self.pick(zone.junctions), name, odd=0.5)

    def pump(self, start, end, lift):
        name, flow, gain = self.name("PU"), self.between(10, 50), lift * self.between(0.85, 1.3)
        shapes = [
            [(1, 1)],
            [(0, self.between(1.15, 1.5)), (1, 1), (1.8, self.between(0.2, 0.6))],
            [(0, 1.35), (0.5, 1.25), (1, 1), (1.5, 0.65), (2, 0.1)],
            [(0.4, 1.3), (1, 1), (1.7, 0.4)],
        ]
        if self.chance(0.15):
            fields = ["POWER", flow * gain / 200]
        else:
            fields = ["HEAD", self.curve(*((x * flow, y * gain) for x, y in self.pick(shapes)))]
        if self.chance(0.25):
            fields += ["SPEED", self.between(0.75, 1.2)]
        elif self.chance(0.2):
            fields += ["PATTERN", self.pattern(0.75, 1.2, zeros=0.15)]
        self.write("PUMPS", name, start, end, *fields)
        if self.chance(0.05):
            self.write("STATUS", name, "CLOSED")
        self.settings[name] = 1.0
        if self.tanks and self.chance(0.5):
            tank = self.pick(list(self.tanks))
            low, high = self.tanks[tank]
            self.write("CONTROLS", "LINK", name, "OPEN IF NODE", tank, "BELOW", low + 1)
            self.write("CONTROLS", "LINK", name, "CLOSED IF NODE", tank, "ABOVE", high - 1)

    def valve(self, start, end, upper, lower):
        name, kind = self.name("V"), self.pick(VALVES)
        if kind in ("PRV", "PSV", "FCV"):
            start, end = self.room_for(start, upper, kind == "PSV"), self.room_for(end, lower, kind == "PRV")
        setting = {
            "PRV": self.between(25, 60),
            "PSV": self.between(25, 55),
            "FCV": self.between(2, 40),
            "TCV": self.between(1, 300),
            "PBV": self.between(0.2, 1) * (abs(upper.ground - lower.ground) + 1),
            "PCV": self.between(5, 100),
        }.get(kind)
        fields = [setting, self.pick([0, 0, 0.5, 5])]
        if kind == "GPV":
            fields[0] = self.curve((0, 0), (10, self.between(0.5, 5)), (40, self.between(8, 40)))
        elif kind == "PCV":
            fields[1] = self.between(0.5, 5)
            fields += [self.curve((0, 0), (40, 15), (70, 60), (100, 100))] if self.chance(0.5) else []
        self.write("VALVES", name, start, end, self.pick([100, 150, 200]), kind, *fields)
        if self.chance(0.08):
            self.write("STATUS", name, self.pick(["OPEN", "CLOSED"]))
        self.settings[name] = setting

    def room_for(self, junction, zone, is_held):
        """EPANET lets no other regulating valve touch a junction whose head one holds, so add a stub."""
        if junction in (self.regulated if is_held else self.held):
            stub = self.junction(zone.ground, has_demand=False)
            self.pipe(junction, stub)
            junction = stub
        self.regulated.add(junction)
        if is_held:
            self.held.add(junction)
        return junction

    def some(self, names):
        share = self.pick([0.1, 0.3, 1])
        return [name for name in names if self.chance(share)]

    def outflows(self):
        if self.chance(0.25):
            for junction in self.some(self.junctions):
                self.write("EMITTERS", junction, self.between(0.01, 0.4))
            self.write("OPTIONS", "EMITTER EXPONENT", self.pick([0.5, 0.5, 0.8, 1.15]))
            self.write("OPTIONS", "BACKFLOW ALLOWED", self.pick(["YES", "NO"]))
        if self.chance(0.2):
            for pipe in self.some(row.split()[0] for row in self.rows["PIPES"]):
                self.write("LEAKAGE", pipe, self.between(0.1, 3), self.pick([0, self.between(0.001, 0.05)]))
        if self.chance(0.25):
            self.write("OPTIONS", "DEMAND MODEL PDA")
            self.write("OPTIONS", "MINIMUM PRESSURE", self.pick([0, 5, 15]))
            self.write("OPTIONS", "REQUIRED PRESSURE", self.pick([20, 40, 55]))
            self.write("OPTIONS", "PRESSURE EXPONENT", self.pick([0.5, 0.5, 0.7, 1]))

    def action(self):
        """Return a link, mostly a device, and a status or setting for it."""
        devices = [name for name, setting in self.settings.items() if setting]
        link = self.pick(devices if devices and self.chance(0.7) else list(self.settings))
        if self.settings[link] and self.chance(0.5):
            return link, self.settings[link] * self.between(0.75, 1.2)
        return link, self.pick(["OPEN", "CLOSED"])

    def control(self):
        if not self.settings:
            return
        side, hour = self.pick(["ABOVE", "BELOW"]), self.random.randint(0, 4 * self.hours) / 4
        conditions = [
            ("AT TIME", hour),
            ("AT CLOCKTIME", hour % 24),
            ("IF NODE", self.pick(self.junctions), side, self.between(30, 60)),
            *(("IF NODE", tank, side, self.between(*self.tanks[tank])) for tank in list(self.tanks)[:2]),
        ]
        self.write("CONTROLS", "LINK", *self.action(), *self.pick(conditions))

    def premise(self):
        relation = self.pick(["<", ">", "<=", ">="])
        premises = [
            f"SYSTEM TIME {relation} {self.random.randint(0, self.hours)}",
            f"SYSTEM DEMAND {relation} {self.between(5, 40)}",
            f"JUNCTION {self.pick(self.junctions)} PRESSURE {relation} {self.between(30, 60)}",
            f"LINK {self.pick(list(self.settings))} FLOW {relation} {self.between(1, 15)}",
            *(f"TANK {tank} LEVEL {relation} {self.between(*self.tanks[tank])}" for tank in self.tanks),
        ]
        return self.pick(premises)

    def rule(self):
        if not self.settings:
            return
        self.write("RULES", "RULE", self.name("RU"))
        self.write("RULES", "IF", self.premise())
        if self.chance(0.4):
            self.write("RULES", self.pick(["AND", "OR"]), self.premise())
        for word in ["THEN", "ELSE"][: self.pick([1, 2])]:
            link, value = self.action()
            self.write(
                "RULES", word, "LINK", link, "STATUS" if isinstance(value, str) else "SETTING", "IS", value
            )
        self.write("RULES", "PRIORITY", self.pick([1, 2, 3]))


def reordered(text: str, seed: int) -> str:
    """The same network, with its nodes and links in another order, and half its plain pipes turned round."""
    rng, sections = random.Random(seed), []
    for section in text.split("[")[1:]:
        header, *rows = section.splitlines()
        if header in ("JUNCTIONS]", "RESERVOIRS]", "TANKS]", "PIPES]", "PUMPS]", "VALVES]"):
            rng.shuffle(rows)
        if header == "PIPES]":
            rows = [row if row.endswith("CV") or rng.random() < 0.5 else _turned(row) for row in rows]
        sections.append("\n".join([f"[{header}", *rows, ""]))
    return "".join(sections)


def _turned(row):
    name, start, end, *rest = row.split()
    return " ".join([name, end, start, *rest])
