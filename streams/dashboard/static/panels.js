// The panels about one netting set, or the whole bank. Each returns a function of (detail, view) that updates it.
// `view` has the chosen measure and, on the live page, the server's time.

const caption = (panel, text, behind = false) => write(find(`#${panel} small`), text, behind ? "behind" : "");

const WAITING = "Waiting for the rest of this calculation.";
const NOT_VALUED = "No trade is valued.";
const absent = (detail, otherwise) => (detail.trades === 0 ? NOT_VALUED : otherwise);

// Allocations and the explain have their own cadence, so each says which calculation it is from.
function provenance(panel, output, detail, view, lead = "") {
  if (!output) return caption(panel, "");
  const missed = detail.bookings - output.bookings;
  const when = view.now ? `, ${moment(output.at)}` : "";
  const gap = missed > 0 ? `, ${counted(missed, "booking")} behind` : "";
  caption(panel, `${lead}calculation ${amount(output.seq)}${when}${gap}`, missed > 0);
}

function rollUpCaption(panel, { roll_up }, view, ...lead) {
  const leftOut = roll_up?.left_out > 0 && `INCOMPLETE: leaves out ${counted(roll_up.left_out, "set")}`;
  const gap = leftOut || (roll_up?.complete === false && "INCOMPLETE");
  const when = roll_up && view.now && `allocations to ${moment(roll_up.at)}`;
  caption(panel, [gap, ...lead, when].filter(Boolean).join("; "), gap);
}

function exposurePanels() {
  const [exposure, margin] = ["exposure", "margin"].map((panel) => new Chart(find(`#${panel} .chart`)));
  caption("exposure", "EPE and ENE are discounted; PFE is not");
  return (detail) => {
    const found = detail.values && detail.exposure;
    const plot = (...lines) => ({ xs: found.dates.map(Date.parse), axis: DATE_AXIS, lines });
    const line = (name, colour, ys, filled = true) => ({ name, colour, ys, filled });
    const sides = found && [line("EPE", "blue", found.epe), line("ENE", "green", found.ene)];
    exposure.show(found && plot(line("PFE", "violet", found.pfe, false), ...sides), absent(detail, WAITING));
    find("#margin").hidden = !detail.margin;
    if (!detail.margin) return;
    const lag = detail.margin.current ? "" : "; from an earlier calculation, as is MVA";
    const known = detail.margin.market_seq !== null;
    caption("margin", known ? `${amount(detail.margin.today)} posted today${lag}` : "not yet calculated", !known);
    const profile = found?.margin.length ? plot(line("Expected, discounted", "blue", found.margin)) : null;
    margin.show(profile, "Waiting for the day's margin.");
  };
}

function intradayPanel() {
  const chart = new Chart(find("#intraday .chart"));
  return ({ series }, { measure, now, doubt }) => {
    // A result stands until the next one.
    const [last, complete, ...values] = series.at(-1) ?? [];
    const points = now > last ? [...series, [now, complete && !doubt, ...values]] : series;
    const column = (index) => points.map((point) => point[index]);
    const lines = [{ name: MEASURES[measure], colour: "blue", ys: column(2 + measure) }];
    const plot = { xs: column(0), complete: column(1), axis: now ? CLOCK_AXIS : EVENT_AXIS, lines };
    caption("intraday", now || series.length < 2 ? MEASURES[measure] : `${MEASURES[measure]}, by event read`);
    chart.show(now || series.length > 1 ? plot : null, now ? "No result yet." : "Run with --every to chart the day.");
  };
}

function ladderPanel() {
  let chosen, shown, scale, latest;
  const change = {
    title: "Change",
    value: (row) => row.values[latest.view.measure],
    format: (each) => amount(each, 1),
  };
  const label = (curve) => (curve.move === "1 bp" ? curve.name : `${curve.name}, per ${curve.move}`);
  const curves = new Table(find("#curves"), [textColumn("Curve", label), { ...change, title: "Per +1 bp" }], {
    classOf: (row) => (row === shown ? "chosen" : ""),
    onPick: (row) => {
      chosen = row.name;
      update(latest.detail, latest.view);
    },
  });
  const bar = { title: "", class: "bar", bar: (row) => [scale(0), scale(change.value(row))] };
  const rungs = new Table(find("#rungs"), [textColumn("Tenor", (row) => row.name), bar, change]);

  function update(detail, view) {
    latest = { detail, view };
    const rows = (detail.ladder ?? []).filter((curve) => curve.rungs.some(change.value));
    shown = rows.find((curve) => curve.name === chosen) ?? rows[0];
    scale = shares(shown?.rungs.map(change.value) ?? []);
    const move = shown ? `, per ${shown.move} of ${shown.name}` : "";
    rollUpCaption("ladder", detail, view, MEASURES[view.measure] + move);
    const waiting = detail.name === null ? "Waiting for allocations." : WAITING;
    const none = detail.roll_up?.complete === false ? "Not in this roll-up." : "None.";
    curves.show(rows, [], absent(detail, detail.ladder ? none : waiting));
    rungs.show(shown?.rungs ?? []);
  }
  return update;
}

function explainPanel() {
  let scale;
  const table = new Table(
    find("#explain .scroll"),
    [
      textColumn("Cause", (row) => row.name),
      { title: "", class: "bar", bar: (row) => (row.level ? [0, 0] : [scale(row.from), scale(row.from + row.amount)]) },
      { title: "Amount", value: (row) => row.amount },
    ],
    { classOf: (row) => (row.level ? "strong" : "") },
  );
  return (detail, view) => {
    const explain = detail.values && detail.explain;
    provenance("explain", explain, detail, view, `${MEASURES[view.measure]}, `);
    if (!explain) return table.show([], [], absent(detail, "Waiting for an allocation."));
    let sum = 0;
    const parts = explain.parts.map(({ name, values }) => {
      const from = sum;
      sum += values[view.measure];
      return { name: name === "fx" ? "FX" : name[0].toUpperCase() + name.slice(1), from, amount: values[view.measure] };
    });
    scale = shares(parts.map((part) => part.from + part.amount));
    const level = (name, values) => ({ name, amount: values[view.measure], level: true });
    table.show([level("Start of day", explain.start), ...parts], [level("Now", explain.now)]);
  };
}

function allocationPanels() {
  const figures = measureColumns("NPV", "CVA", "FVA", "MVA", "Total");
  const desk = [textColumn("Desk", (row) => row.name ?? "(none)"), { title: "Trades", value: (row) => row.trades }];
  const trade = [textColumn("Trade", (row) => row.name), textColumn("Desk", (row) => row.desk ?? "")];
  const table = (holder, labels) => new Table(find(holder), [...labels, ...figures], { sortBy: 6 });
  const [bank, desks, trades] = [table("#desks .scroll", desk), table("#by-desk", desk), table("#by-trade", trade)];
  choices(find("#cuts"), ["Desk", "Trade"], 0, (cut) => {
    [desks.holder.hidden, trades.holder.hidden] = [cut === 1, cut === 0];
    for (const each of [desks, trades]) each.redraw();
  });
  return (detail, view) => {
    if (detail.name === null) {
      const rows = detail.desks;
      rollUpCaption("desks", detail, view);
      return bank.show(rows, rows.length ? [summed("All", rows)] : [], "Waiting for allocations.");
    }
    const found = detail.values && detail.allocation;
    const note = absent(detail, "Waiting for an allocation.");
    provenance("allocation", found, detail, view);
    desks.show(found?.desks ?? [], found ? [found.all] : [], note);
    trades.show(found?.trades ?? [], found ? [found.rest, found.all].filter(Boolean) : [], note);
  };
}

function summed(name, rows) {
  const sum = (value) => rows.reduce((total, row) => total + value(row), 0);
  const values = MEASURES.map((_, measure) => sum((row) => row.values?.[measure] ?? 0));
  const changes = rows.every((row) => row.changes) ? MEASURES.map((_, at) => sum((row) => row.changes[at])) : null;
  return { name, trades: sum((row) => row.trades), values, changes };
}

function eventsPanel() {
  const table = new Table(
    find("#events .scroll"),
    [
      textColumn("When", (row) => row.place ?? (row.at ? moment(row.at) : "now")),
      textColumn("What", (row) => row.type),
      {
        title: "Why",
        class: "prose",
        value: (row) => [row.netting_set, row.id, row.reason].filter(Boolean).join(": "),
        hint: (row) => row.event ?? "",
      },
    ],
    { classOf: (row) => row.type },
  );
  return ({ name, problems, notices }) => {
    caption("events", name === null ? "whole bank" : `${name}, and events that name no set`);
    const warns = (row) => row.type === "warning";
    const rows = [...problems, ...notices].sort((a, b) => warns(a) - warns(b));
    table.show(rows, [], "Nothing is pending, and no recent event was rejected.");
  };
}
