"""ORE's files and FpML on the command line."""

from tests.streams.foreign import fpml_samples
from tests.streams.foreign.ore_samples import fixed, floating, market, netting, portfolio, trade
from tests.streams.harness import events_in, in_process


def test_ores_files_give_a_cva_in_one_command_and_a_refusal_shows_in_the_status(tmp_path):
    quotes = {"IR_SWAP/RATE/EUR/2D/1D/1Y": 0.02, "IR_SWAP/RATE/EUR/2D/6M/1Y": 0.025, "FRA/RATE/EUR/1M/6M": 0.02}
    files = {
        "netting.xml": netting("false"),
        "portfolio.xml": portfolio(trade("Swap", fixed(), floating()), trade("Bond", name="B1")),
        "market.txt": market(quotes | {"CDS/CREDIT_SPREAD/ACME/SR/EUR/5Y": 0.01}),
    }
    model = 'paths = 512\ngrid = "1Y"\nhorizon = "6Y"\n[rates.EUR]\nvolatility = 0.007\n'
    for name, text in (files | {"model.toml": model}).items():
        (tmp_path / name).write_text(text)
    done = in_process("run", *files, "--model", "model.toml", cwd=tmp_path)
    (xva,) = (event for event in events_in(done.stdout) if event["type"] == "xva")
    assert (xva["counterparty"], xva["trades"], xva["cva"] < 0, done.returncode) == ("ACME", 1, True, 1)
    assert b"trade B1: TradeType: 'Bond' is not supported" in done.stderr
    assert b"1 of 4 quotes are not used" in done.stderr


def test_convert_takes_the_party_and_near_dates_from_flags(tmp_path):
    swap = fpml_samples.swap(fpml_samples.fixed(), fpml_samples.floating(overnight="EUR-EuroSTR-COMPOUND"))
    (path := tmp_path / "swap.xml").write_text(fpml_samples.document(swap), encoding="utf-16")
    assert in_process("convert", path).returncode == 2
    assert in_process("convert", path, "--party", "Bank").returncode == 1
    done = in_process("convert", path, "--party", "Bank", "--near-dates")
    assert ([event["id"] for event in events_in(done.stdout)], done.returncode) == (["T1"], 0)


def test_xml_is_in_the_code_page_that_it_declares():
    text = portfolio(trade("Swap", fixed(), floating(), name="Своп")).replace("?>", ' encoding="windows-1251"?>')
    done = in_process("convert", "-", stdin=text.encode("cp1251"))
    assert (events_in(done.stdout)[0]["id"], done.stderr) == ("Своп", b"")
