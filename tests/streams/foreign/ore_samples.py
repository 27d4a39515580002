"""Small ORE documents."""

from tests.streams.foreign.converting import tags

EXCHANGES = tags(Exchanges=tags(NotionalInitialExchange="true", NotionalFinalExchange="true"))


def leg(kind, data, payer, tenor, day_count, currency="EUR", notionals="<Notional>1e7</Notional>", more="", **rules):
    rules = {"StartDate": "2025-03-12", "EndDate": "20300312", "Tenor": tenor, "Calendar": "TARGET"} | rules
    terms = tags(LegType=kind, Payer=payer, Currency=currency, Notionals=notionals, DayCounter=day_count)
    dates = tags(PaymentConvention="MF", ScheduleData=tags(Rules=tags(**rules) + "<LastDate/>"))
    return tags(LegData=terms + dates + more + tags(**{f"{kind}LegData": data}))


def fixed(rate=0.025, payer="true", tenor="1Y", day_count="30/360", **terms):
    return leg("Fixed", tags(Rates=tags(Rate=rate)), payer, tenor, day_count, **terms)


def floating(index="EUR-EURIBOR-6M", payer="false", tenor="6M", day_count="A360", data="", **terms):
    return leg("Floating", tags(Index=index) + data, payer, tenor, day_count, **terms)


def option(*dates, **terms):
    terms = {"LongShort": "Long", "OptionType": "Call", "Style": "European", "Settlement": "Cash"} | terms
    return tags(OptionData=tags(**terms, ExerciseDates="".join(tags(ExerciseDate=each) for each in dates)))


def premium(amount, currency, when):
    return tags(Premium=tags(Amount=amount, Currency=currency, PayDate=when))


def trade(kind, *data, name="T1", netting_set="SET", counterparty="ACME", fields=""):
    envelope = tags(CounterParty=counterparty, NettingSetId=netting_set, AdditionalFields=fields)
    return f'<Trade id="{name}">{tags(TradeType=kind, Envelope=envelope, **{f"{kind}Data": "".join(data)})}</Trade>'


def portfolio(*trades):
    return '<?xml version="1.0"?>\n' + tags(Portfolio="".join(trades))


def one(kind, *data):
    return portfolio(trade(kind, *data))


def netting(active="true", **terms):
    terms = {"CSACurrency": "EUR", "Index": "EUR-ESTER", "MarginPeriodOfRisk": "2W"} | terms
    definition = tags(NettingSetId="SET", ActiveCSAFlag=active, CSADetails=tags(**terms))
    return tags(NettingSetDefinitions=tags(NettingSet=definition))


def market(quotes, when="2025-02-10"):
    return "".join(f"{when} {key} {value}\n" for key, value in quotes.items())
