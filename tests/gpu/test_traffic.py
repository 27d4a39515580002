"""What a tick sends to the device, fetches from it and launches on it, as the stand-in counts them."""

import gc

import pytest

from testbed.cupy_stand_in import MACHINE
from tests.gpu.desks import CALIBRATED, FIXED, desk_on, move
from tests.samples import fx_forward, fx_option, netting_set, swap, trade, trades

RATES = "SWAP", "FX"
each_kind = pytest.mark.parametrize("volatilities", [FIXED, CALIBRATED], ids=["fixed", "calibrated"])


def book(copies, name="SET", options=True):
    """The copies differ in their dates, and so in their instruments and tables. The last date is the same."""
    products = []
    for copy in range(copies):
        day = f"{2031 - copy % 3}-{12 - copy:02}-15"
        products += [swap(end=day), fx_forward(settlement=day), *[fx_option(day, 1.2 + copy / 100)] * options]
    return trades(*products, netting_set=name)


def traffic(device, events, families=RATES, **settings):
    desk = desk_on(device, *events, **settings)
    for _ in range(2):
        with MACHINE.counting() as counted:
            outputs = move(desk, *families).book.calculate(desk.book.names(), allocate=False)
    assert outputs[0].complete
    assert outputs[0].cva < 0
    return counted


@each_kind
def test_nothing_grows_with_the_paths_or_the_trades(stand_in, volatilities):
    usual = traffic(stand_in, book(3), volatilities=volatilities)
    assert min(usual.uploaded, usual.downloaded, usual.kernels["condition"], usual.kernels["option_pull_back"]) > 0
    assert traffic(stand_in, book(3), volatilities=volatilities, paths=1024) == usual
    assert traffic(stand_in, book(7), volatilities=volatilities) == usual


@each_kind
def test_launches_grow_with_neither_the_dates_nor_the_sets(stand_in, volatilities):
    others = [event for name in "TUV" for event in (netting_set(name), *book(1, name))]
    usual = traffic(stand_in, book(1), volatilities=volatilities)
    for more in (
        traffic(stand_in, book(1), volatilities=volatilities, grid="3M"),
        traffic(stand_in, book(1) + others, volatilities=volatilities),
    ):
        assert more.downloaded > usual.downloaded
        assert (more.kernels, more.launches) == (usual.kernels, usual.launches)


def test_coefficients_stay_on_the_device_when_sets_are_batched_differently(stand_in):
    def uploaded(copies):
        desk = desk_on(stand_in, *book(copies), netting_set("T"), *book(copies, "T"), volatilities=FIXED)
        desk.result("SET"), desk.result("T")
        with MACHINE.counting() as counted:
            move(desk, *RATES).book.calculate(["SET", "T"], allocate=False)
        return counted.uploaded

    assert uploaded(3) == uploaded(6) > 0


def test_under_a_csa_bytes_do_not_grow_with_the_paths_or_the_trades(stand_in):
    def under_a_csa(copies, paths):
        return traffic(stand_in, [netting_set(csa={"mta": 1e5}), *book(copies)], volatilities=FIXED, paths=paths)

    assert under_a_csa(3, 512) == under_a_csa(5, 1024)


@each_kind
@pytest.mark.parametrize("csa", [None, {"mta": 1e5, "independent_amount": 1e4}], ids=["plain", "csa"])
def test_a_credit_tick_on_linear_trades_touches_no_path(stand_in, volatilities, csa):
    counted = traffic(stand_in, [netting_set(csa=csa), *book(1, options=False)], ["CDS"], volatilities=volatilities)
    assert counted.kernels.keys() == {"seed_slots", "unfold"}
    assert counted.array_operations == 0


def test_ticks_and_amendments_leave_no_memory_behind(stand_in):
    desk, used = desk_on(stand_in, *book(1), volatilities=FIXED), []
    gc.collect()
    gc.disable()  # A card fills up long before the collector thinks it time.
    try:
        for version in range(2, 6):
            amended = trade("SET-2", fx_option("2031-12-15", 1 + version / 10), version=version, action="amend")
            move(desk, *RATES).accept(amended, amended | {"id": "SET-0", "product": swap()}).result(allocate=True)
            used.append(MACHINE.pool.used_bytes())
    finally:
        gc.enable()
    assert used[-1] == used[1]
