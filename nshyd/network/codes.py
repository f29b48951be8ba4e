"""The small integers that stand for kinds and states in a Network's arrays."""

from enum import IntEnum

NONE = -1  # an index that points at nothing: no pattern, no curve, no node
NEVER_S = 2**53  # a time after every run, which a float holds exactly


class Friction(IntEnum):
    HAZEN_WILLIAMS = 0
    DARCY_WEISBACH = 1
    CHEZY_MANNING = 2


class Kind(IntEnum):
    """Kinds of link."""

    PIPE = 0
    CHECK_VALVE = 1  # a pipe with a check valve
    PUMP = 2
    PRV = 3
    PSV = 4
    FCV = 5
    TCV = 6
    PBV = 7
    GPV = 8
    PCV = 9
    MOUTH = 10  # these two are a tank's `Fittings`, and in no file
    STORAGE = 11


SET_BY_PRESSURE = (Kind.PRV, Kind.PSV, Kind.PBV)  # the valves whose setting is a pressure


class Status(IntEnum):
    """States of a link. Those up to CLOSED pass no water; files use only CLOSED, OPEN and ACTIVE."""

    CANNOT_LIFT = 0  # a pump that faces more than its shut-off head
    TEMPORARILY_CLOSED = 1  # by a full or empty tank, or a constant-power pump with nowhere to deliver
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4  # a valve that follows its setting
    CANNOT_HOLD = 5  # a valve that is fully open because its setting is out of reach


class Substance(IntEnum):
    """What a water-quality analysis follows."""

    NONE = 0
    CHEMICAL = 1
    AGE = 2
    TRACE = 3  # the water that has passed through a node
    INFLOW = 4  # the water that has entered the network at a junction; in no file


class Dosing(IntEnum):
    """How a source of a chemical acts: the types of [SOURCES]."""

    CONCEN = 0
    MASS = 1
    SETPOINT = 2
    FLOWPACED = 3


class Mixing(IntEnum):
    """How a tank's water mixes."""

    MIXED = 0
    TWO_ZONES = 1
    FIFO = 2
    LIFO = 3


class Room(IntEnum):
    """Bits for what a plan holds beyond the file's needs. A change that does not fit says which it lacks."""

    USUAL = 0
    LINKS = 1  # all links, each able to shut; and if pressure-driven, a demand at every junction
    EMITTERS = 2  # one at every junction
    ORIFICES = 4


class Trigger(IntEnum):
    """What sets off a simple control."""

    TIME = 0
    CLOCK_TIME = 1
    BELOW = 2
    ABOVE = 3


class Variable(IntEnum):
    """What a rule's premise looks at."""

    TIME = 0
    CLOCK_TIME = 1
    SYSTEM_DEMAND = 2
    DEMAND = 3
    HEAD = 4
    PRESSURE = 5  # also a tank's level: head less elevation
    FILL_TIME = 6
    DRAIN_TIME = 7
    FLOW = 8
    STATUS = 9
    SETTING = 10
    SIGNED_FLOW = 11  # in no file, where FLOW has no direction


class Relation(IntEnum):
    EQUAL = 0
    NOT_EQUAL = 1
    BELOW = 2
    AT_MOST = 3
    ABOVE = 4
    AT_LEAST = 5
