"""Take a batch from its options to its results folder."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import click

from nshyd.cli import options
from nshyd.cli.batch_samples import Sampling
from nshyd.cli.each_change import stretches_of
from nshyd.cli.notes import show_notes
from nshyd.cli.stored import JobCommand
from nshyd.errors import InputError, Problem
from nshyd.execution.recipe import content_hash
from nshyd.network.limits import checked_duration
from nshyd.network.model import Network
from nshyd.output.terminal.console import console
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.runner import GROUP
from nshyd.scenarios.table import read_rows
from nshyd.scenarios.table_columns import states_leaks
from nshyd.scenarios.table_files import read_stretches
from nshyd.solvers.method import Method
from nshyd.studies.batch.named import UNCHANGED
from nshyd.studies.batch.sampling import Samples
from nshyd.studies.batch.screen import show_batch
from nshyd.studies.batch.study import BatchStudy
from nshyd.studies.batch.tables import check_widths, table_names, write_batch
from nshyd.studies.batch.variants import Portion, Variants
from nshyd.text.wording import short_names


class Request(NamedTuple):
    """The options of `nshyd batch` that other stored jobs lack."""

    scenarios: str | None
    each_change: tuple[str, ...]
    sampling: Sampling
    duration: int | None
    tables: list[str]
    nodes: tuple[str, ...]
    links: tuple[str, ...]
    quality: str | None
    quality_from: int

    @property
    def recorded(self) -> dict[str, Any]:
        """For the job's recipe."""
        return {
            "scenarios": self.scenarios and content_hash(self.scenarios, "unread"),
            **self.sampling.recorded,
            "duration": self.duration,
            "keep": self.tables,
            "nodes": self.nodes,
            "links": self.links,
            "quality": self.quality,
            "quality_from": self.quality_from,
        }


class BatchJob:
    """Successive scenarios with the same change files are a stretch, and each stretch is a study."""

    def __init__(self, files: Sequence[str], request: Request, shared: dict[str, Any]) -> None:
        """`shared` has the options of `JobCommand`."""
        self._files, self._request, choices = files, request, request.recorded
        stretches = stretches_of(request.each_change, files) if request.each_change else None
        stretches = stretches if request.scenarios is None else read_stretches(request.scenarios)
        if stretches and shared["what_if"].save_inp:
            raise click.UsageError(
                "--save-inp writes one model, so it cannot go with a change for each scenario."
            )
        changes = [stretch.changes for stretch in stretches or ()]
        self._hashes = {name: content_hash(name, "unread") for name in set().union(*changes)}
        choices["scenario_changes"] = stretches and [[self._hashes[name] for name in own] for own in changes]
        self._stretches, self._per_file = stretches, len(changes) or 1
        self._command = JobCommand("batch", files, choices, self._per_file, **shared)
        self._titles = short_names([UNCHANGED, *(own[0] for own in changes[1:] if request.each_change)])
        self._variants = lru_cache(1)(self._read_variants)
        self._shown: set[Problem] = set()
        self._unusable: set[int] = set()

    def run(self) -> None:
        command, request, table = self._command, self._request, self._request.scenarios
        has_leaks = bool(request.sampling.leaks) or (table is not None and states_leaks(table))
        names = table_names(
            request.tables, any(request.nodes), any(request.links), has_leaks, bool(request.quality)
        )
        has_one_part_each = table is None and (request.sampling.samples or 1) <= GROUP
        write = partial(write_batch, command.job, self._files, self._variants, has_leaks)
        if summary := command.run(names, self._portion, write, has_one_part_each):
            if not command.quiet:
                show_batch(console(), summary)
            command.end(summary)

    def _portion(self, number: int) -> Portion | None:
        """Among several files, one that cannot be used is reported once and left out."""
        file, stretch = divmod(number, self._per_file)
        try:
            return None if file in self._unusable else self._variants(file).portion(stretch)
        except InputError as error:
            if len(self._files) == 1:
                raise
            click.echo(f"Error: {error}", err=True)
            self._unusable.add(file)
            return None

    def _read_variants(self, file: int) -> Variants:
        variants = Variants(self._stretches, partial(self._study, file))
        options.chosen(self._request.nodes, variants.outline.node_ids, "node")  # refuses any that all lack
        options.chosen(self._request.links, variants.outline.link_ids, "link")
        check_widths(variants, self._command.job.table_format)
        return variants

    def _study(
        self, file: int, changes: tuple[str, ...], lines: Collection[int]
    ) -> tuple[BatchStudy, Sequence[int]]:
        request, sampling, network = self._request, self._request.sampling, self._network(file, changes)
        duration_s = checked_duration(network, request.duration)
        scenarios: Changes | Samples
        if request.scenarios is not None:
            scenarios, names, notes, taken = read_rows(request.scenarios, network, duration_s, lines or None)
        else:
            spreads = sampling.demand_cv, sampling.roughness_cv, sampling.demand_noise
            scenarios = (
                Samples(sampling.samples, sampling.seed, *spreads) if sampling.samples else Changes.of(1)
            )
            names, notes, taken = [self._titles[line] for line in lines], [], list(lines)
        self._show_new(notes)
        study = BatchStudy(
            replace(network, notes=(*network.notes, *notes)) if notes else network,
            scenarios,
            names=names,
            tables=request.tables,
            nodes=options.present(request.nodes, network.node_ids),
            links=options.present(request.links, network.link_ids),
            duration_s=duration_s,
            method=Method(**self._command.solving),
            leaks=sampling.leak_options,
            leak_nodes=options.chosen(sampling.leak_nodes, network.junction_ids, "junction"),
            quality=request.quality,
            quality_from_s=request.quality_from,
        )
        self._show_new(study.notes)
        return study, taken

    def _network(self, file: int, changes: tuple[str, ...]) -> Network:
        if not self._stretches:
            return self._command.network(file)
        network = self._command.variant(file, [(name, self._hashes[name]) for name in changes])
        self._show_new(network.notes)
        return network

    def _show_new(self, notes: Sequence[Problem]) -> None:
        """The table is read again for each network."""
        show_notes([note for note in notes if note not in self._shown])
        self._shown.update(notes)
