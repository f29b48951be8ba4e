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
    address_of_array,
    aligned_bytes,
    fields_of,
)
from nshyd.network.frozen import Frozen, frozen

_WORD_BYTES = 8
_ZEROS = bytes(CACHE_LINE)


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


@frozen
class Blueprint(Frozen):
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
    draft = _Draft(widened)
    draft.place(root)
    words, lines = draft.words, list[Any]()
    first = end = _whole_lines(_WORD_BYTES * len(words))
    for arrays in (draft.state, draft.scratch):
        for placement, member, array in arrays:
            word, shape, size = placement.first_word + member.word, array.shape, array.nbytes
            words[word], words[word + 1] = end, member.length(shape)
            placement.arrays[member.name] = end, shape
            padding = _ZEROS[: -size % CACHE_LINE]
            end += size + len(padding)
            if member.is_state and size:
                lines += array, padding
    state, all_words = np.frombuffer(b"".join(lines), np.uint8), np.array(words, np.int64)
    offsets, numbers = np.array(draft.offset_words, np.int64), np.array(draft.state_words, np.int64)
    placements = tuple(draft.placed.values())
    blueprint = Blueprint(placements, all_words, offsets, numbers, slice(first, first + len(state)), end)
    return blueprint, State(all_words[numbers], state)


class _Draft:
    """A block whose records have their words, and whose arrays still wait for their places."""

    def __init__(self, widened: Collection[Any]) -> None:
        self.widened = widened
        self.placed: dict[int, _Placement] = {}  # by address
        self.words: list[int] = []
        self.offset_words: list[int] = []
        self.state_words: list[int] = []
        self.state: list[tuple[_Placement, Field, Any]] = []
        self.scratch: list[tuple[_Placement, Field, Any]] = []

    def place(self, record: Record) -> _Placement:
        """Give a record its words, once however many others hold it, and then do so for those it holds."""
        memory, fields, words = record.memory, fields_of(type(record)), self.words
        if memory.address in self.placed:
            return self.placed[memory.address]
        self.placed[memory.address] = placement = _Placement(type(record), len(words))
        words += [0] * (WORDS_PER_FIELD * len(fields))
        members, held = memory.all_members(), []
        for name, member in fields.items():
            word = placement.first_word + member.word
            if member.is_number:
                words[word] = memory.ints[member.word]
                if member.is_state:
                    self.state_words.append(word)
            elif (value := members.get(name)) is None:
                continue
            elif member.dtype and not member.is_fixed:
                if self.widened and member.kind in self.widened:
                    value = np.repeat(value[:, None], WIDTH, 1)
                (self.state if member.is_state else self.scratch).append((placement, member, value))
                self.offset_words.append(word)
            elif member.is_callback:
                placement.callees[name] = type(value)
            elif isinstance(value, Record):
                held.append((name, word, value))
            else:
                placement.fixed[name] = value
        for name, word, value in held:
            placement.records[name] = inner = self.place(value)
            words[word] = _WORD_BYTES * inner.first_word
            self.offset_words.append(word)
        return placement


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

    def all_members(self) -> dict[str, Any]:
        for name in (*self._placement.arrays, *self._placement.records):
            self.read(fields_of(self._placement.cls)[name])
        return self.members


def _view(block: NDArray[np.uint8], placement: _Placement) -> Any:
    record = placement.cls.__new__(placement.cls)
    record.memory = _Placed(block, placement)
    return record


class Workspace:
    """One block, for one thread at a time. `root` is the tree's top record, to read or to give to kernels."""

    def __init__(self, blueprint: Blueprint, state: State) -> None:
        self.blueprint, block = blueprint, aligned_bytes(blueprint.size)
        self.words = block[: blueprint.words.nbytes].view(np.int64)
        self.words[:] = blueprint.linked[0]
        self.words[blueprint.offset_words] += address_of_array(block)
        self.arrays, self.scratch = block[blueprint.state_bytes], block[blueprint.state_bytes.stop :]
        self._bytes: Any = self.arrays.data
        self.root = _view(block, blueprint.placements[0])
        self._callees: list[tuple[Any, Memory]] = []
        for placement in blueprint.placements:
            for name, kind in placement.callees.items():
                callee, memory = kind(), _Placed(block, placement)
                memory.bind(fields_of(placement.cls)[name], partial(callee, _view(block, placement)))
                self._callees.append((callee, memory))
        self.restore(state)

    def save(self) -> State:
        state = State(self.words[self.blueprint.state_words], self.arrays.copy())
        state.numbers.flags.writeable = state.arrays.flags.writeable = False
        return state

    def restore(self, state: State) -> None:
        """Take a state that was saved under the same blueprint."""
        self.words.put(self.blueprint.state_words, state.numbers)
        self._bytes[:] = state.arrays  # NumPy's assignment takes longer to start than a small copy does
        for callee, _ in self._callees:
            callee.forget()

    def copy(self) -> "Workspace":
        return Workspace(self.blueprint, State(self.words[self.blueprint.state_words], self.arrays))


def copy_fields(source: Record, target: Record, names: Collection[str] | None = None) -> None:
    """Copy a record's own state, or the named part of it, to one whose arrays are at least as long."""
    for name, member in fields_of(type(source)).items():
        if member.is_state and (names is None or name in names):
            if member.is_number:
                setattr(target, name, getattr(source, name))
            elif member.dtype:
                getattr(target, name)[: len(getattr(source, name))] = getattr(source, name)


def state_arrays(record: Record) -> list[NDArray[Any]]:
    """A record's own, without those of the records that it holds."""
    fields = fields_of(type(record))
    return [getattr(record, name) for name, member in fields.items() if member.is_state and member.dtype]
