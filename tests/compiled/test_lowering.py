"""Machine code against its Python twin: each probe runs compiled, and then as the Python that it is."""

import numpy as np
import probes
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nshyd.compiled import loader, shelf
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Coefficients, Values
from nshyd.compiled.workspace import Workspace, lay_out_block

AWKWARD = [0.0, -0.0, 1.0, -1.0, 5e-324, 1e308, -1e308, np.inf, -np.inf, np.nan, 0.1, 2.0]


@pytest.fixture(autouse=True, scope="module")
def own_cache(tmp_path_factory):
    """The cache follows only nshyd's own source, so it would not notice an edit to the probes."""
    folder = tmp_path_factory.mktemp("probes")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shelf, "cache_folder", lambda: folder)
        yield


@pytest.fixture
def random():
    return np.random.default_rng(0)


def both_ways(probe, *arrays, size):
    compiled, twin = np.full((2, size), 123.456)
    probe(*arrays, compiled)
    with np.errstate(all="ignore"):
        probe.__wrapped__(*arrays, twin)
    assert (twin != 123.456).all()
    return compiled, twin


@pytest.mark.parametrize(("probe", "rows"), [(probes.elementwise, 15), (probes.on_single_floats, 1)])
def test_operators_agree_to_the_bit_on_every_kind_of_float(random, probe, rows):
    a, b = (np.append(grid, random.normal(size=400)) for grid in np.meshgrid(AWKWARD, AWKWARD))
    compiled, twin = both_ways(probe, a, b, size=rows * len(a))
    assert_array_equal(compiled, twin)


def test_reductions(random):
    assert_allclose(*both_ways(probes.reductions, random.normal(size=50 * WIDTH), size=150), atol=1e-14)


def test_splitting_and_rounding_are_exact_and_the_powers_close(random):
    root = np.sqrt(0.5)
    edges = [root, np.nextafter(root, 0), 2 * root, np.nextafter(2 * root, 0), 0, 1, 2.3e-308, 1.7e308]
    positive = np.append(edges, 10 ** random.uniform(-300, 300, 800))
    exponents = np.append([0, 0.49, -0.49, 0.51, -0.51, 1, -1022, 1023], random.uniform(-1000, 1000, 800))
    compiled, twin = (
        out.reshape(6, -1) for out in both_ways(probes.bits, positive, exponents, size=6 * len(positive))
    )
    assert_array_equal(compiled[:4], twin[:4])
    assert_allclose(compiled[4:], twin[4:], rtol=1e-15)  # fused multiply-add rounds once less


def test_pipe_laws_from_stagnant_to_torrent(random):
    flow = np.append(np.zeros(WIDTH), np.geomspace(1e-14, 10, 800) * random.choice([-1, 1], 800))
    r = 10 ** random.uniform(-3, 5, len(flow))
    assert_allclose(*both_ways(probes.pipe_laws, r, flow, size=8 * len(flow)), rtol=1e-13)


def mixer(x, scale):
    order, shared = np.arange(len(x)) * 7 % len(x), np.linspace(-1, 1, len(x))
    return probes.Mixer(order=order, shared=shared, scale=scale, x=x, y=0 * x, summary=[0.0, 0.0])


def assert_mixed(y, summary, x, scale):
    probes.mix(twin := mixer(x, scale))
    assert_allclose(y, twin.y, atol=1e-14)
    assert_allclose(summary, twin.summary, atol=1e-13)


def test_loads_and_gathers(random):
    x, scale = random.normal(size=(2, 3 * WIDTH))
    probes.mix_one(compiled := mixer(x, scale))
    assert_mixed(compiled.y, compiled.summary, x, scale)


@pytest.mark.parametrize("widened", [(Values,), (Values, Coefficients)], ids=["shared", "varied"])
def test_each_lane_is_a_single_run(random, widened):
    x, scale = random.normal(size=(2, 3 * WIDTH, WIDTH))
    workspace = Workspace(*lay_out_block(mixer(x[:, 0], scale[:, 0]), widened))
    lanes = workspace.root
    lanes.x[:] = x
    if Coefficients in widened:
        lanes.scale[:] = scale
    probes.mix_lanes(lanes)
    for lane in range(WIDTH):
        its_scale = scale[:, lane if Coefficients in widened else 0]
        assert_mixed(lanes.y[:, lane], lanes.summary[:, lane], x[:, lane], its_scale)


def test_every_kind_of_field():
    def outcome(turn):
        arrays = {"small": [-7, 5, 9], "large": [1, -(2**40), 3], "flags": [True, True, False]}
        panel = probes.Panel(counter=probes.Counter(count=2**35), step=0.25, **arrays)
        returned, counter = turn(panel, 3, -1.5), panel.counter
        return (
            returned,
            counter.count,
            counter.level,
            counter.is_on,
            [list(getattr(panel, n)) for n in arrays],
        )

    expected = (2**35 - 7, 2**35 - 7, -0.75, True)
    arrays = [[0, -1, -2], [1 - 7 * 2**33, 5 * 2**33 - 2**40, 3 + 9 * 2**33], [False, True, True]]
    assert outcome(probes.turn) == (*expected, arrays)


def test_an_error_in_a_callback_stops_the_kernel_and_reaches_its_caller():
    counter = probes.Counter(tell=lambda record, number: 1 / (number - 2))
    with pytest.raises(ZeroDivisionError):
        probes.count_aloud(counter)
    assert counter.count == 2


@pytest.mark.parametrize("array", [np.zeros(16)[::2], np.zeros(8, np.float32)], ids=["strided", "float32"])
def test_an_array_that_a_kernel_would_misread_is_refused(array):
    with pytest.raises(TypeError, match="contiguous array of float64"):
        probes.reductions(array, np.zeros(3))


@pytest.mark.parametrize(
    ("statement", "message"),
    [("mixer.shared[0] = 1.0", "setitem.FixedArray"), ("panel.step = 1.0", "is fixed")],
)
def test_a_kernel_that_writes_to_the_plan_does_not_compile(tmp_path, monkeypatch, statement, message):
    source = (
        "from probes import Mixer, Panel, entry\n@entry\ndef spoil(mixer: Mixer, panel: Panel) -> None:\n"
    )
    (tmp_path / "spoiler.py").write_text(f"{source}    {statement}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(RuntimeError, match=message):
        loader.address_of("spoiler", "spoil")
