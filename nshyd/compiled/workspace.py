"""Lay a tree of records out in one block of memory, so that its state is copied in one move.

A block holds the records' words, then their state arrays, then their scratch. Fixed arrays stay outside,
with the Blueprint, and all its blocks share them.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property, partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import (
    CACHE_LINE,
    WORDS_PER_FIELD,
    Field,
    Longs,
    Memory,
    Record,
    Role,
    address_of_array,
    aligned_bytes,
    fields_of,
)

_WORD_BYTES = 8


@dataclass(frozen=True, eq=False)
class State:
    """All that a tree of records can change, flat and free of addresses."""

    numbers: Longs
    arrays: NDArray[np.uint8]


@dataclass(eq=False)
class _Placement:
    """Where one record lies in a block. Offsets are in bytes."""

    cls: type[Record]
    first_word: int
    fixed: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, tuple[int, tuple[int, ...]]] = field(default_factory=dict)  # offset and shape
    records: dict[str, "_Placement"] = field(default_factory=dict)
    callees: dict[str, type] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Blueprint:
    """How to make a block. It never changes, and pickles without its addresses."""

    placements: tuple[_Placement, ...]  # the root first
    words: Longs  # fixed numbers, lengths, and offsets within the block
    offset_words: Longs  # which of those are offsets
    state_words: Longs  # the numbers that belong to the state
    state_bytes: slice
    size: int

    @cached_property
    def linked(self) -> tuple[Longs, list[Memory]]:
        """`words` with this process's addresses of the fixed members, and what keeps those alive."""
        words, memories = self.words.copy(), []
        for placement in self.placements:
            memories.append(Memory(placement.cls, words, _WORD_BYTES * placement.first_word))
            for name, value in placement.fixed.items():
                memories[-1].write(fields_of(placement.cls)[name], value)
        return words, memories

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "linked"}


def lay_out_block(root: Record, widened: Collection[Any] = ()) -> tuple[Blueprint, State]:
    """Return the blueprint of a tree of records, and their present state.

    Arrays of the kinds in `widened` become [element, scenario], for a `wide` entry point.
    """
    placed: dict[int, tuple[Record, _Placement]] = {}
    word_count = _place(root, placed, 0)
    words, offset_words, state_words = np.zeros(word_count, np.int64), [], []
    own: list[tuple[_Placement, Field, Any]] = []
    for record, placement in placed.values():
        for member in fields_of(placement.cls).values():
            word, value = placement.first_word + member.word, getattr(record, member.name, None)
            if member.is_number:
                words[word] = record.memory.ints[member.word]
                state_words += [word] * (member.role is Role.STATE)
            elif value is None:
                continue
            elif member.is_callback:
                placement.callees[member.name] = type(value)
            elif isinstance(value, Record):
                placement.records[member.name] = inner = placed[value.memory.address][1]
                words[word] = _WORD_BYTES * inner.first_word
                offset_words.append(word)
            elif member.dtype and member.role is not Role.FIXED:
                is_wide = member.kind in widened
                own.append((placement, member, np.repeat(value[:, None], WIDTH, 1) if is_wide else value))
                offset_words.append(word)
            else:
                placement.fixed[member.name] = value

    first = end = _whole_lines(words.nbytes)
    state = np.zeros(sum(_whole_lines(a.nbytes) for _, m, a in own if m.role is Role.STATE), np.uint8)
    for placement, member, array in sorted(own, key=lambda each: each[1].role is Role.SCRATCH):
        word = placement.first_word + member.word
        words[word : word + 2] = end, member.length(array.shape)
        placement.arrays[member.name] = end, array.shape
        if member.role is Role.STATE:
            state[end - first : end - first + array.nbytes] = array.reshape(-1).view(np.uint8)
        end += _whole_lines(array.nbytes)
    placements = tuple(placement for _, placement in placed.values())
    offsets, numbers = np.array(offset_words, np.int64), np.array(state_words, np.int64)
    blueprint = Blueprint(placements, words, offsets, numbers, slice(first, first + len(state)), end)
    return blueprint, State(words[numbers], state)


def _place(record: Record, placed: dict[int, tuple[Record, _Placement]], word: int) -> int:
    """Give each record its words, once however many others hold it. Return the next free word."""
    if record.memory.address not in placed:
        placed[record.memory.address] = record, _Placement(type(record), word)
        word += WORDS_PER_FIELD * len(fields_of(type(record)))
        for member in fields_of(type(record)).values():
            if isinstance(inner := getattr(record, member.name, None), Record):
                word = _place(inner, placed, word)
    return word


def _whole_lines(count: int) -> int:
    return count + -count % CACHE_LINE


class _Placed(Memory):
    """A record inside a block. Its members become Python objects only when they are asked for."""

    def __init__(self, block: NDArray[np.uint8], placement: _Placement) -> None:
        super().__init__(placement.cls, block, _WORD_BYTES * placement.first_word)
        self._block, self._placement = block, placement
        self.members.update(placement.fixed)

    def read(self, field: Field) -> Any:
        name, placement = field.name, self._placement
        if name in self.members:
            return self.members[name]
        if name in placement.arrays:
            first, shape = placement.arrays[name]
            self.members[name] = np.frombuffer(self._block, field.dtype, prod(shape), first).reshape(shape)
        elif name in placement.records:
            self.members[name] = _view(self._block, placement.records[name])
        return super().read(field)


def _view(block: NDArray[np.uint8], placement: _Placement) -> Any:
    record = placement.cls.__new__(placement.cls)
    record.memory = _Placed(block, placement)
    return record


class Workspace:
    """One block, for one thread at a time. `root` is the tree's top record, to read or to give to kernels."""

    def __init__(self, blueprint: Blueprint, state: State) -> None:
        self.blueprint, block = blueprint, aligned_bytes(blueprint.size)
        self._words = block[: blueprint.words.nbytes].view(np.int64)
        self._words[:] = blueprint.linked[0]
        self._words[blueprint.offset_words] += address_of_array(block)
        self._arrays, self.scratch = block[blueprint.state_bytes], block[blueprint.state_bytes.stop :]
        self.root = _view(block, blueprint.placements[0])
        self._callees: list[tuple[Any, Memory]] = []
        for placement in blueprint.placements:
            for name, kind in placement.callees.items():
                callee, memory = kind(), _Placed(block, placement)
                memory.bind(fields_of(placement.cls)[name], partial(callee, _view(block, placement)))
                self._callees.append((callee, memory))
        self.restore(state)

    def save(self) -> State:
        state = State(self._words[self.blueprint.state_words], self._arrays.copy())
        state.numbers.flags.writeable = state.arrays.flags.writeable = False
        return state

    def restore(self, state: State) -> None:
        """Take a state that was saved under the same blueprint."""
        self._words[self.blueprint.state_words] = state.numbers
        self._arrays[:] = state.arrays
        for callee, _ in self._callees:
            callee.forget()

    def copy(self) -> "Workspace":
        return Workspace(self.blueprint, State(self._words[self.blueprint.state_words], self._arrays))


def copy_fields(source: Record, target: Record, names: Collection[str] | None = None) -> None:
    """Copy a record's own state, or the named part of it, to one whose arrays are at least as long."""
    for name, member in fields_of(type(source)).items():
        if member.role is Role.STATE and (names is None or name in names):
            if member.is_number:
                setattr(target, name, getattr(source, name))
            elif member.dtype:
                getattr(target, name)[: len(getattr(source, name))] = getattr(source, name)
