"""The same market and trades in QuantLib, built from its own helpers, indices and engines."""

from contextlib import suppress
from datetime import date

import QuantLib as ql

A360, A365, MF = ql.Actual360(), ql.Actual365Fixed(), ql.ModifiedFollowing
# Class, spot lag, payment lag, fixed day count.
INDICES = {
    "EUR-ESTR": (ql.Estr, 2, 1, A360),
    "USD-SOFR": (ql.Sofr, 2, 2, A360),
    "GBP-SONIA": (ql.Sonia, 0, 0, A365),
    "JPY-TONA": (ql.Tonar, 2, 2, A365),
    "CHF-SARON": (ql.Saron, 2, 2, A360),
    "CAD-CORRA": (ql.Corra, 1, 1, A365),
    "EUR-EURIBOR-6M": (ql.Euribor6M, 2, 0, ql.Thirty360(ql.Thirty360.BondBasis)),
}
DAY_COUNTS = {"ACT/360": A360, "ACT/365F": A365, "30E/360": ql.Thirty360(ql.Thirty360.European)}
DAY_COUNTS["ACT/ACT"] = ql.ActualActual(ql.ActualActual.ISDA)


def day(when):
    return ql.Date.from_date(date.fromisoformat(str(when)))


class Oracle:
    def __init__(self, as_of, quotes, fixings=()):
        ql.IndexManager.instance().clearHistories()
        self.today = day(as_of)
        # An earlier test's curves may still be alive. They observe the date, and can fail to rebuild on the new one.
        with suppress(RuntimeError):
            ql.Settings.instance().evaluationDate = self.today
        assert ql.Settings.instance().evaluationDate == self.today
        self.quotes, self._curves = quotes, {}
        for event in fixings:
            INDICES[event["index"]][0]().addFixings(list(map(day, event["rates"])), list(event["rates"].values()))

    def _tenors(self, prefix):
        return [(ql.Period(name.split("/")[2]), rate) for name, rate in self.quotes.items() if name.startswith(prefix)]

    def curve(self, name):
        if name not in self._curves:
            curve = ql.PiecewiseLogLinearDiscount(self.today, self._helpers(name), A365)
            curve.enableExtrapolation()
            self._curves[name] = ql.YieldTermStructureHandle(curve)
        return self._curves[name]

    def _helpers(self, name):
        kind, spot_lag, payment_lag, fixed_day_count = INDICES[name]
        index, swaps = kind(), self._tenors(f"SWAP/{name}/")
        if "EURIBOR" not in name:
            terms = {"paymentLag": payment_lag, "endOfMonth": False, "paymentCalendar": index.fixingCalendar()}
            return [ql.OISRateHelper(spot_lag, tenor, rate, index, **terms) for tenor, rate in swaps]
        terms = (ql.TARGET(), ql.Annual, MF, fixed_day_count, index, ql.QuoteHandle(), ql.Period("0D"))
        helpers = [ql.SwapRateHelper(rate, tenor, *terms, self.curve("EUR-ESTR")) for tenor, rate in swaps]
        return helpers + [ql.DepositRateHelper(rate, index) for _, rate in self._tenors(f"DEPOSIT/{name}/")]

    def discount(self, currency):
        return self.curve(next(name for name in INDICES if name.startswith(currency)))

    def survival(self, name, currency="EUR"):
        terms = (0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, A360)
        rest = (self.quotes.get(f"RECOVERY/{name}", 0.4), self.discount(currency), True, True, ql.Date())
        helpers = [
            ql.SpreadCdsHelper(spread, tenor, *terms, *rest, ql.Actual360(True))
            for tenor, spread in self._tenors(f"CDS/{name}/")
        ]
        curve = ql.PiecewiseFlatHazardRate(self.today, helpers, A365)
        curve.enableExtrapolation()
        return curve

    def legs(self, swap):
        """The fixed and the floating leg."""
        kind, _, lag, fixed_day_count = INDICES[swap["index"]]
        index, term = kind(self.curve(swap["index"])), "EURIBOR" in swap["index"]
        calendar = index.fixingCalendar()

        def periods(frequency):
            rule = (MF, MF, ql.DateGeneration.Backward, swap.get("end_of_month", False))
            schedule = ql.Schedule(day(swap["start"]), day(swap["end"]), ql.Period(frequency), calendar, *rule)
            steps = {calendar.adjust(day(when), MF): amount for when, amount in swap.get("notional_steps", {}).items()}
            steps[day("1990-01-01")] = swap["notional"]
            return schedule, [steps[max(when for when in steps if when <= start)] for start in schedule.dates()[:-1]]

        paid = {"paymentLag": lag, "paymentCalendar": calendar}
        schedule, notionals = periods(swap.get("fixed_frequency", "1Y"))
        day_count = DAY_COUNTS.get(swap.get("fixed_day_count"), fixed_day_count)
        fixed = ql.FixedRateLeg(schedule, day_count, notionals, [swap["fixed_rate"]], **paid)
        schedule, notionals = periods(swap.get("float_frequency", "6M" if term else "1Y"))
        day_count = DAY_COUNTS.get(swap.get("float_day_count"), index.dayCounter())
        leg = ql.IborLeg if term else ql.OvernightLeg
        return fixed, leg(notionals, schedule, index, day_count, spreads=[swap.get("spread", 0.0)], **paid)

    def swap_npv(self, swap):
        """In the swap's own currency."""
        discount = self.discount(swap["index"][:3])
        fixed, floating = (ql.CashFlows.npv(leg, discount, False) for leg in self.legs(swap))
        return floating - fixed if swap["side"] == "pay_fixed" else fixed - floating
