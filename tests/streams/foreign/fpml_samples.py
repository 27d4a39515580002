"""Small FpML documents between the parties `a` and `b`."""

from tests.streams.foreign.converting import tags


def sides(first, roles=("payer", "receiver")):
    return "".join(
        f'<{role}PartyReference href="{who}"/>' for role, who in zip(roles, (first, "ba"[first == "b"]), strict=True)
    )


def buyer(who):
    return sides(who, ("buyer", "seller"))


def rolled(convention="MODFOLLOWING", centre="EUTA"):
    return tags(businessDayConvention=convention, businessCenters=tags(businessCenter=centre))


def adjustable(when, convention="NONE", centre="EUTA"):
    return tags(unadjustedDate=when, dateAdjustments=rolled(convention, centre))


def period(count, unit="M"):
    return tags(periodMultiplier=count, period=unit)


def business_days(count):
    return period(count, "D") + tags(dayType="Business")


def money(currency, amount):
    return tags(currency=currency, amount=amount)


def payment(payer, amount, when="2025-02-12", currency="EUR"):
    return sides(payer) + tags(paymentAmount=money(currency, amount), paymentDate=adjustable(when))


def stream(payer, months, rate, day_count, *, currency="EUR", centre="EUTA", notional=1e7, steps="", more="", **terms):
    roll = rolled(centre=centre)
    periods = tags(
        effectiveDate=adjustable(terms.get("start", "2025-03-12")),
        terminationDate=adjustable("2030-03-12Z", "MODFOLLOWING", centre),
        calculationPeriodDatesAdjustments=roll,
        calculationPeriodFrequency=period(months) + tags(rollConvention=12),
    )
    payments = tags(paymentFrequency=period(months), payRelativeTo="CalculationPeriodEndDate")
    notionals = tags(notionalStepSchedule=tags(initialValue=notional, currency=currency) + steps)
    calculation = tags(notionalSchedule=notionals, dayCountFraction=day_count) + rate
    return (
        sides(payer)
        + more
        + tags(
            calculationPeriodDates=periods + terms.get("stub", ""),
            paymentDates=payments + terms.get("lag", "") + tags(paymentDatesAdjustments=roll),
            calculationPeriodAmount=tags(calculation=calculation),
        )
    )


def fixed(payer="a", day_count="30/360", **terms):
    return stream(payer, 12, tags(fixedRateSchedule=tags(initialValue=0.025)), day_count, **terms)


def floating(payer="b", rate="", more="", overnight=None, **terms):
    months, relative_to, days = (12, "End", 0) if overnight else (6, "Start", -2)
    index = tags(floatingRateIndex=overnight or "EUR-EURIBOR-Reuters") + (
        "" if overnight else tags(indexTenor=period(6))
    )
    resets = tags(
        resetRelativeTo=f"CalculationPeriod{relative_to}Date",
        fixingDates=business_days(days) + rolled("NONE"),
        resetFrequency=period(months),
        resetDatesAdjustments=rolled(),
    )
    calculation = tags(floatingRateCalculation=index + rate)
    return stream(payer, months, calculation, "ACT/360", more=tags(resetDates=resets) + more, **terms)


def swap(*streams, more=""):
    return tags(swap="".join(tags(swapStream=each) for each in streams) + more)


def document(product, root="dataDocument", more=""):
    identifiers = "".join(
        tags(partyTradeIdentifier=f'<partyReference href="{who}"/>{tags(tradeId=name)}')
        for who, name in (("b", "THEIRS"), ("a", "T1"))
    )
    trade = tags(trade=tags(tradeHeader=identifiers + tags(tradeDate="2025-02-10")) + product)
    parties = (
        f'<party id="a">{tags(partyId="LEI-A", partyName="Bank")}</party><party id="b">{tags(partyId="LEI-B")}</party>'
    )
    return f'<{root} xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-13">{more}{trade}{parties}</{root}>'
