"""All that netting sets share: the day's paths, each currency's basis, and that basis on the latest market."""

from collections.abc import Callable, Mapping
from copy import copy

from model_state.conventions.dates import date_of
from model_state.devices.cpu.device import CPU
from model_state.devices.device import Device
from model_state.errors import InvalidError, MissingError
from model_state.market.claims import PAY
from model_state.market.market import Market
from model_state.market.quotes import Group, Quotes
from model_state.market.rate_curves import DISCOUNT
from model_state.measures.wrong_way import dependence
from model_state.model.brownian import Brownian
from model_state.model.numeraire import Numeraire, numeraire
from model_state.model.paths import Paths, UnitPaths
from model_state.model.states import StatePool
from model_state.model.timeline import Timeline, timeline
from model_state.netting.terms import LookBack
from model_state.numerics.arrays import OnDevice
from model_state.options.anchors import Anchors
from model_state.options.basis import OptionBasis
from model_state.options.fitting import OptionFit
from model_state.options.on_paths import Scene, TableOnPaths
from model_state.options.outstanding import Outstanding, outstanding
from model_state.options.underlyings import Underlyings
from model_state.products import Product
from model_state.regression.band import Band
from model_state.regression.basis import Basis
from model_state.regression.on_paths import ColumnsOnPaths
from model_state.regression.priced import PricedBand
from model_state.regression.region import Region, region_around


class Simulation:
    """Lasts one day. It is a cache: all of it follows from the market, regions and anchors, and is built on demand."""

    def __init__(self, market: Market, regions: Mapping[str, Region], anchors: Anchors, device: Device = CPU) -> None:
        self.settings, self.device = market.settings, device
        self.brownian = Brownian(self.settings, timeline(market.today, self.settings.grid, self.settings.horizon))
        self._start(self.brownian.timeline, StatePool(self.brownian, self.settings, device))
        self.move_to(market, regions, anchors)

    def _start(self, dates: Timeline, pool: StatePool) -> None:
        self.timeline, self.options = dates, OptionBasis(dates, pool)
        self.period: LookBack | None = None
        self.earlier: Simulation | None = None
        """With a margin `period`: the same, with each date valued as it stood that long before."""
        self._under: dict[LookBack, Simulation] = {}
        self._unit_paths: dict[str, UnitPaths] = {}
        self._paths: dict[str, Paths] = {}
        self._priced: dict[Band, PricedBand] = {}
        self._dependence: dict[str, tuple[OnDevice, OnDevice]] = {}
        self._numeraire: Numeraire | None = None
        self.bases: dict[str, Basis] = {}
        """Of the currencies that can be valued."""
        self.footing: object = None
        """Changes whenever a trade may need a new fit, or may start or stop being pending."""

    def move_to(self, market: Market, regions: Mapping[str, Region], anchors: Anchors) -> None:
        self.market, self.regions, self.anchors, self._obstacles = market, regions, anchors, {}
        kept, self.bases = self.bases, {}
        for currency in self.settings.index_table.currencies:
            try:
                if currency not in regions:
                    region_around(market, currency)
                market.spot(currency), market.fx_volatility(currency)
            except (InvalidError, MissingError) as error:
                self._obstacles[currency] = str(error)
                continue
            fits_hold = currency in kept and kept[currency].region is regions[currency]
            self.bases[currency] = (
                kept[currency] if fits_hold else Basis(currency, self.settings, self.timeline, regions[currency])
            )
        self._priced = {band: priced for band, priced in self._priced.items() if self.is_current(band)}
        self._up_to_date: set[Band] = set()
        self.stamp = object()
        """Another one for each market."""
        self._tangents: dict[str, Simulation] = {}
        self._distances: dict[str, float] = {}
        self.footing = (self.bases, anchors, self._obstacles, market.fixings)
        for each in filter(None, (self.earlier, *self._under.values())):
            each.move_to(market, regions, anchors)

    def under(self, period: LookBack | None) -> "Simulation":
        """The same paths and market, for the netting sets with that margin period."""
        if period is None or period == self.period:
            return self
        if period not in self._under:
            now, earlier = copy(self), copy(self)
            for each, dates in zip((now, earlier), self.timeline.looking_back(*period), strict=True):
                each._start(dates, self.options.pool)
            now.period, now.earlier, self._under[period] = period, earlier, now
            now.move_to(self.market, self.regions, self.anchors)
        return self._under[period]

    def is_current(self, band: Band) -> bool:
        return band.currency in self.bases and self.bases[band.currency].region is band.region

    def resolve(self, product: Product) -> tuple[Outstanding, list[OptionFit]]:
        """What is left of a trade, with its options fitted. Raises why it cannot be valued yet."""
        market = self.market
        found = outstanding(list(product.cash_flows(self.settings.index_table)), market)
        for claims in found.claims:
            if claims.currency in self._obstacles:
                raise MissingError(self._obstacles[claims.currency])
            if claims.index_name:
                market.projection(claims.index_name)
            if claims.days[-1, PAY] > (last := self.bases[claims.currency].last_day):
                raise MissingError(f"it pays after {date_of(market.today + last)}, as far as the model can reach")
        return found, [self.options.fit(option, market, self.anchors) for option in found.options]

    def scene(self, underlyings: Underlyings, paths: int | None = None) -> Scene:
        """On all paths, or on the first few."""
        pool = self.options.pool
        states = (pool.on_host if self._is_on_host else pool.first_paths)(paths or self.settings.paths)
        return Scene(underlyings, underlyings.on(self.market), self.device, states)

    def level(self, currency: str, paths: int | None = None) -> TableOnPaths:
        """What the currency's rates shocks are multiplied by on each date."""
        reference = self.settings.rates_of(currency).shock_level
        assert reference
        table = self.options.level(currency, reference, self.settings, self.anchors)
        return TableOnPaths(table, self.scene(table.sheet.underlyings, paths))

    def unit_paths(self, currency: str) -> UnitPaths:
        if currency not in self._unit_paths:
            pool = self.options.pool
            if self.earlier:  # It has the same nodes.
                unit = self.earlier.unit_paths(currency)
                states = [each for each in (unit.z, unit.y, unit.fx) if each is not None]
            elif self.timeline is self.brownian.timeline:
                return pool.unit_paths(currency)
            else:
                states = pool.of_currency(currency, self.timeline.nodes)
            self._unit_paths[currency] = UnitPaths(currency, self.settings, self.timeline, states, pool.device)
        return self._unit_paths[currency]

    def distance(self, currency: str) -> float:
        """How far the market is from the centre of the currency's fitted region, whose edge is at 1."""
        if currency not in self._distances:
            self._distances[currency] = self.bases[currency].region.distance(region_around(self.market, currency))
        return self._distances[currency]

    def paths(self, currency: str) -> Paths:
        rates, fx = self.market.rates_volatility(currency), self.market.fx_volatility(currency)
        paths = self._paths.get(currency)
        if paths is None or paths.rates is not rates or paths.fx is not fx:
            unit = self.unit_paths(currency)
            paths = self._paths[currency] = Paths(unit.on_host if self._is_on_host else unit, rates, fx, self.device)
        return paths

    def priced(self, band: Band) -> PricedBand:
        """The same object for as long as nothing that it depends on has moved."""
        if band not in self._up_to_date:
            market, currency, last = self.market, band.currency, self._priced.get(band)
            curves = [
                market.discount(currency) if role == DISCOUNT else market.projection(role)
                for role in band.region.curves
            ]
            paths, spot = self.paths(currency), market.spot(currency)
            on_paths = last.on_paths if last else None
            if on_paths is None or on_paths.paths is not paths:
                on_paths = ColumnsOnPaths(band.columns, paths, on_paths)
            if last is None or (last.curves, last.spot, last.on_paths) != (curves, spot, on_paths):
                self._priced[band] = PricedBand(band, curves, spot, on_paths)
            self._up_to_date.add(band)
        return self._priced[band]

    def numeraire(self) -> Numeraire:
        """The same object for as long as the base currency's rates have not moved."""
        base = self.settings.base_currency
        self._numeraire = numeraire(self.market.discount(base), self.paths(base), self._numeraire)
        return self._numeraire

    def dependence(self, counterparty: str) -> tuple[OnDevice, OnDevice]:
        if counterparty not in self._dependence:
            self._dependence[counterparty] = dependence(counterparty, self.settings, self.timeline, self.options.pool)
        (hazard, loss), download = self._dependence[counterparty], self.options.pool.device.download
        return (download(hazard), download(loss)) if self._is_on_host else (hazard, loss)

    def scenario(self, market: Market, regions: Mapping[str, Region], anchors: Anchors) -> "Simulation":
        """The same day under another market. It shares all that the difference does not reach."""
        other = self._copy(lambda each: vars(each).update(_paths=dict(each._paths)))
        other.move_to(market, regions, anchors)
        return other

    def tangent(self, name: str, moved: Mapping[Group, Quotes], device: Device) -> "Simulation":
        """The same market with imaginary parts on some quotes, for a `device` that carries them."""

        def carry(each: Simulation) -> None:
            each.market, each.device, each._numeraire = market, device, None
            each._paths, each._priced, each._up_to_date, each.stamp = {}, {}, set(), object()
            each._tangents = {}  # Or it would hold itself, and its paths would wait for the garbage collector.

        if name not in self._tangents or self._tangents[name]._under.keys() != self._under.keys():
            market = self.market.with_quotes(moved)
            self._tangents[name] = self._copy(carry)
        return self._tangents[name]

    @property
    def _is_on_host(self) -> bool:
        """Whether this is a `tangent` that works on copies of a GPU's paths."""
        return self.device.xp is not self.options.pool.device.xp

    def _copy(self, change: Callable[["Simulation"], None]) -> "Simulation":
        other = copy(self)
        other._under = {period: each._copy(change) for period, each in self._under.items()}
        other.earlier = self.earlier._copy(change) if self.earlier else None
        change(other)
        return other
