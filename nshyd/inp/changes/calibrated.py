"""The user's own file, with the roughness and demands that a calibration found and nothing else changed."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.inp.changes.layout import with_words
from nshyd.inp.changes.saving import changed_file, for_epanet, split_lines
from nshyd.inp.packing import pack
from nshyd.inp.reading import network_of, origin_of
from nshyd.inp.rows import Sections, has_odd_spaces, split_sections
from nshyd.inp.tidy import tidy
from nshyd.network import limits
from nshyd.network.model import Floats, Network
from nshyd.text.files import decode, decode_line, read_bytes, western_bytes
from nshyd.text.report import Report, Row

_ROUGHNESS_AT = 5
_DEMAND_AT = {"JUNCTIONS": 2, "DEMANDS": 1}
_DIGITS = 7
_READ_AGAIN = "read it again with nshyd.read"


class ModelFile:
    """The model and its change files, read once, so that a later edit of them cannot matter."""

    def __init__(self, path: str, changes: Sequence[str] = (), demand_factor: float = 1.0) -> None:
        self._files = [(os.fspath(each), read_bytes(each)) for each in (path, *changes)]
        self._name, self._demand_factor = self._files[0][0], demand_factor
        self.names = [name for name, _ in self._files]

    @classmethod
    def of(cls, network: Network) -> "ModelFile":
        """The files from which `nshyd.read` made this network, which must still be as they were."""
        if not network.sha256:
            fix = "save the model with wntr.network.write_inpfile, and read that with nshyd.read"
            raise InputError(Problem("the network came from WNTR, so it has no .inp file", fix=fix))
        changes, demand_factor = origin_of(network)
        files = [(network.name, network.sha256), *changes]
        for name, _ in files:
            if not os.path.isfile(name):
                raise InputError(Problem("the network was read from this file, which has gone", name))
        model = cls(network.name, [name for name, _ in changes], demand_factor)
        for (name, data), (_, sha256) in zip(model._files, files, strict=True):
            _check_hash(name, data, sha256)
        if _content_of(model.network()) != _content_of(network):
            cause = "the network has been altered since it was read from this file"
            raise InputError(Problem(cause, network.name, fix=_READ_AGAIN))
        return model

    def network(self, cache: bool = True) -> Network:
        """What `nshyd.read` makes of these same bytes."""
        return network_of(self._files, cache, self._demand_factor)

    @property
    def notes(self) -> tuple[Problem, ...]:
        """On what `scaled` writes, such as that it is in another encoding."""
        return tuple(self._unscaled[1])

    def scaled(self, network: Network, roughness_factors: Floats, demand_factors: Floats) -> bytes:
        """Return the file with each pipe's roughness and each junction's demands times its factor."""
        self._check_is_of(network)
        edits = [*self._roughness(network, roughness_factors), *self._demands(network, demand_factors)]
        lines, expected = split_lines(self._unscaled[0]), _words_by_line(self._sections)
        for row, words in edits:
            assert row.line
            lines[row.line - 1] = _rewritten(lines[row.line - 1], row.words, words)
            expected[row.line] = words
        content = b"".join(lines)
        found = _words_by_line(self._split(content, self._odd_spaces_separate))
        if found != expected:
            line = min(line for line in found | expected if found.get(line) != expected.get(line))
            cause = "the fitted number cannot be put in this line"
            raise InputError(Problem(cause, self._name, line, fix="type the line again, with plain spaces"))
        return content

    def _roughness(self, network: Network, factors: Floats) -> Iterator[tuple[Row, list[str]]]:
        for link, (row, factor) in enumerate(zip(self._sections["LINKS"], factors.tolist(), strict=True)):
            if row.section != "PIPES" or factor == 1:
                continue
            words = row.words
            if len(words) <= _ROUGHNESS_AT:  # the defaults must be written out, to reach its column
                defaults = (network.lengths, network.diameters, network.roughness)
                words = words + [f"{values[link]:.13g}" for values in defaults[len(words) - 3 :]]
            yield row, self._times(row, words, _ROUGHNESS_AT, factor, limits.SMALLEST_SIZE)

    def _demands(self, network: Network, factors: Floats) -> Iterator[tuple[Row, list[str]]]:
        """A demand that [DEMANDS] overrides is scaled too, since programs write it there as a copy."""
        factor_of = dict(zip(network.junction_ids, factors.tolist(), strict=True))
        for section, at in _DEMAND_AT.items():
            for row in self._sections[section]:
                factor = factor_of.get(row.words[0], 1)
                if factor != 1 and len(row.words) > at and float(row.words[at]):
                    yield row, self._times(row, row.words, at, factor, -limits.LARGEST_NUMBER)

    def _times(self, row: Row, words: list[str], at: int, factor: float, least: float) -> list[str]:
        old = float(words[at])
        word = f"{old * factor + 0.0:.{_DIGITS}g}"  # the sum turns -0 into 0
        if not least <= float(word) <= limits.LARGEST_NUMBER:
            cause = f"a factor of {factor:g} turns {words[at]} into {word}, which a model cannot hold"
            raise InputError(Problem(cause, self._name, element=row.element or f"junction {words[0]}"))
        return words if float(word) == old else [*words[:at], word, *words[at + 1 :]]

    def _check_is_of(self, network: Network) -> None:
        """Its demands are not compared, since a profile may have replaced them."""
        _check_hash(*self._files[0], network.sha256)
        links, junctions = self._sections["LINKS"], self._sections["JUNCTIONS"]
        ids = tuple(tuple(row.words[0] for row in rows) for rows in (links, junctions))
        if ids == (network.link_ids, network.junction_ids):
            given = [
                at for at, row in enumerate(links) if row.section == "PIPES" and row.words[_ROUGHNESS_AT:]
            ]
            written = [float(links[at].words[_ROUGHNESS_AT]) for at in given]
            if np.allclose(written, network.roughness[given], rtol=1e-9, atol=0):
                return
        raise InputError(
            Problem("the network is not the one that this file and its changes give", self._name)
        )

    @cached_property
    def _unscaled(self) -> tuple[bytes, list[Problem]]:
        if len(self._files) == 1 and self._demand_factor == 1:
            return for_epanet(*self._files[0])
        return changed_file(self._files, self._demand_factor)

    @cached_property
    def _sections(self) -> Sections:
        return self._split(self._unscaled[0], self._odd_spaces_separate)

    @cached_property
    def _odd_spaces_separate(self) -> bool:
        """As in `tidy_text`, they do unless the model then has errors."""
        if not has_odd_spaces(text := decode(self._unscaled[0], self._name)):
            return True
        report = Report(self._name)
        tidy(split_sections(text, report), report)
        return not report.errors

    def _split(self, content: bytes, odd_spaces_separate: bool) -> Sections:
        text, report = decode(content, self._name), Report(self._name)
        return split_sections(text, report, odd_spaces_separate=odd_spaces_separate, headings=[])


def _check_hash(name: str, data: bytes, sha256: str) -> None:
    if hashlib.sha256(data).hexdigest() != sha256:
        raise InputError(Problem("the file has changed since the network was read", name, fix=_READ_AGAIN))


def _content_of(network: Network) -> bytes:
    return pack(replace(network, notes=()))


def _words_by_line(sections: Sections) -> dict[int, list[str]]:
    return {row.line or 0: row.words for rows in sections.values() for row in rows}


def _rewritten(line: bytes, old: list[str], new: list[str]) -> bytes:
    """The line stays in its own encoding, since a file may mix them."""
    text = decode_line(line)
    changed = with_words(text, old, new)
    return changed.encode() if text.encode() == line else western_bytes(changed)
