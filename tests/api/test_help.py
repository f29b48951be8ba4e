"""`help` is enough to use each public name."""

import inspect
import re

import pytest

import nshyd
from nshyd.results.quantities import KEEPABLE, SERIES

PUBLIC = {name: getattr(nshyd, name) for name in nshyd.__all__}
MEMBERS = {
    f"{owner.__name__}.{name}": member
    for owner in PUBLIC.values()
    if inspect.isclass(owner)
    for name, member in vars(owner).items()
    if not name.startswith("_") and hasattr(member, "__get__") and not inspect.ismemberdescriptor(member)
}
CALLED = {name: each for name, each in (PUBLIC | MEMBERS).items() if inspect.isfunction(each)} | {
    name: PUBLIC[name] for name in ("Simulator", "Scenarios")
}


@pytest.mark.parametrize("name", PUBLIC | MEMBERS)
def test_it_has_a_docstring(name):
    assert len((PUBLIC | MEMBERS)[name].__doc__) > 20


@pytest.mark.parametrize("name", CALLED)
def test_each_parameter_and_result_is_described(name):
    text, signature = inspect.getdoc(CALLED[name]), inspect.signature(CALLED[name])
    described = {word for names in re.findall(r"(?m)^\**([\w, ]+) : ", text) for word in names.split(", ")}
    assert set(signature.parameters) - {"self"} <= described
    if inspect.isfunction(CALLED[name]) and signature.return_annotation is not None:
        assert re.search(r"\n(Returns|Yields)\n-+\n", text)


@pytest.mark.parametrize(
    ("owner", "table"), [(nshyd.Results, SERIES), (nshyd.Simulation, SERIES), (nshyd.Batch, KEEPABLE)]
)
def test_each_array_gives_its_shape_and_type_checkers_know_it(owner, table):
    assert set(owner.__annotations__) == set(table)
    for name, quantity in table.items():
        assert re.match(rf"ndarray \[.*{quantity.noun}\]: ", getattr(owner, name).__doc__)
