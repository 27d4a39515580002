// The whole screen: the bank's totals, the netting sets, and the panels for the one that is chosen.

// The choice lives in the address, so a set can be bookmarked and Back works. Null is the whole bank.
const chosenSet = () => new URLSearchParams(location.hash.slice(1)).get("set");

function stateOf(row) {
  if (row.state === "incomplete") return row.pending ? `${amount(row.pending)} pending` : "MVA lags";
  return row.state === "fault" ? "FAULT" : "";
}

class Screen {
  constructor() {
    this.measure = TOTAL;
    this.totals = tiles(find("#totals"));
    this.figures = tiles(find("#figures"));
    this.panels = [exposurePanels(), intradayPanel(), ladderPanel(), explainPanel(), allocationPanels(), eventsPanel()];
    this.sets = this.setTable();
    find("#search").addEventListener("input", () => this.showSets());
    choices(find("#measures"), MEASURES, this.measure, (measure) => {
      this.measure = measure;
      this.showDetail();
      this.showSets();
    });
  }

  setTable() {
    const [npv, ...adjustments] = measureColumns("NPV", "CVA", "FVA", "MVA", "Total");
    const columns = [
      textColumn(
        "Netting set",
        (row) => row.label ?? row.name,
        (row) => [row.name, row.counterparty].join("\n"),
      ),
      { title: "Trades", value: (row) => row.trades, format: (count, row) => stateOf(row) || amount(count) },
      { ...npv, format: shortAmount },
      ...adjustments,
      {
        title: "",
        class: "change",
        value: (row) => row.changes?.[this.measure],
        format: (change, _, format) => signed(change, format),
      },
    ];
    return new Table(find("#set-table"), columns, {
      sortBy: columns.length - 2,
      // Not a lagging MVA, which passes in a moment and would make the rows jump.
      first: (row) => (row.state === "fault" ? 2 : row.pending ? 1 : 0),
      classOf: (row) => `${row.state} ${row.name === this.name ? "chosen" : ""}`,
      onPick: ({ name }) => (location.hash = name == null ? "" : new URLSearchParams({ set: name })),
    });
  }

  // `now` is the server's time. A report has none.
  show({ overview, detail, now, doubt }) {
    Object.assign(this, { overview, detail, now, doubt, name: chosenSet() });
    find("main").hidden = false;
    this.showBank();
    this.showDetail();
    this.showSets();
  }

  showBank() {
    const { currency, as_of, values, changes, has_a_close, sets, trades, pending, rejections, flaws } = this.overview;
    write(find("#context"), currency ? `Amounts in ${currency}, as of ${as_of ?? "no market yet"}` : "");
    this.totals(
      sets.length ? values : null,
      (measure) => `Bank ${measure === TOTAL ? "total XVA" : MEASURES[measure]}`,
      (measure) => (has_a_close ? `${signed(changes?.[measure])} today` : ""),
    );
    const counts = `${counted(trades, "trade")} valued, ${amount(pending)} pending; ${counted(rejections, "event")} rejected.`;
    write(find("#flaws"), flaws.length ? `INCOMPLETE TOTALS: ${flaws.join("; ")}. ${counts}` : counts);
    find("#bank").classList.toggle("flawed", flaws.length > 0);
  }

  showSets() {
    const { sets, values, changes, has_a_close, trades, flaws } = this.overview;
    const words = find("#search").value.toLowerCase().split(/\s+/);
    const text = (row) => [row.name, row.counterparty, row.state === "ok" ? "" : row.state, stateOf(row)].join(" ");
    const rows = sets.filter((row) => words.every((word) => text(row).toLowerCase().includes(word)));
    const sum = (row, label, flawed) =>
      flawed ? { ...row, label: `${label}, incomplete`, state: "pending" } : { ...row, label, state: "ok" };
    const whole = { name: null, values: sets.length ? values : null, changes, trades };
    const footer = [sum(whole, "Whole bank", flaws.length)];
    if (rows.length && rows.length < sets.length) {
      footer.unshift(
        sum(
          summed(undefined, rows),
          "Found",
          rows.some((row) => row.state !== "ok"),
        ),
      );
    }
    write(find("#count"), rows.length < sets.length ? `${rows.length} of ${sets.length}` : `${sets.length}`);
    find("#sets").classList.toggle("first-day", !has_a_close);
    this.sets.retitle(this.sets.columns.length - 1, `Δ ${MEASURES[this.measure]}`);
    this.sets.show(rows, footer, sets.length ? "No set matches." : "No results yet.");
  }

  showDetail() {
    const { detail, measure, now, doubt } = this;
    const ofSet = detail?.name != null;
    find("#detail").className = ofSet ? "showing-set" : "showing-bank";
    for (const panel of ["#intraday", "#desks", "#ladder", "#events"]) find(panel).hidden = !detail;
    write(find("#name"), this.name ?? "Whole bank");
    const flawed = ofSet && detail.state !== "ok";
    const warning = flawed && (detail.state === "fault" ? "FAULT: do not use" : `INCOMPLETE: ${stateOf(detail)}`);
    write(find("#state"), warning || "", detail?.state ?? "");
    find("#heading").classList.toggle("flawed", flawed);
    if (ofSet) {
      const when = now ? `, ${moment(detail.at)}` : "";
      const party = detail.counterparty ?? "not defined";
      write(find("#about"), `${party} · ${counted(detail.trades, "trade")} · calculation ${amount(detail.seq)}${when}`);
      const error = (index) => (detail.values && detail.errors[index] ? ` ± ${amount(detail.errors[index])}` : "");
      this.figures(detail.values, (index) => MEASURES[index] + error(index));
    } else {
      write(find("#about"), detail ? "Choose a netting set for its exposure, explain and what-ifs" : "has no result");
    }
    if (detail) for (const update of this.panels) update(detail, { measure, now, doubt });
  }
}
