// Numbers and times as text. The locale is fixed, so that a comma means the same on every screen.

const MEASURES = ["NPV", "CVA", "DVA", "FCA", "FVA", "MVA", "Total"];
const TOTAL = MEASURES.indexOf("Total");

const DECIMALS = [0, 1, 2].map(
  (digits) => new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
const THREE_FIGURES = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

function amount(value, decimals = 0) {
  if (value == null) return "—";
  const digits = DECIMALS[decimals].format(Math.abs(value));
  return value < 0 && /[1-9]/.test(digits) ? `−${digits}` : digits;
}

function shortAmount(value) {
  if (value == null || Math.abs(value) < 1000) return amount(value);
  return THREE_FIGURES.format(value).replace("-", "−").replace("K", "k");
}

function signed(value, format = amount) {
  const text = format(value);
  return value > 0 && text !== "0" ? `+${text}` : text;
}

function counted(count, noun) {
  return `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function clock(seconds) {
  return new Date(seconds * 1000).toTimeString().slice(0, 8);
}

// A time alone would pass for today's.
function moment(seconds) {
  const day = (date) => date.toDateString().slice(4);
  const then = day(new Date(seconds * 1000));
  return then === day(new Date()) ? clock(seconds) : `${then.slice(0, 6)} ${clock(seconds)}`;
}

function age(seconds) {
  for (const [size, unit] of [
    [86400, "d"],
    [3600, "h"],
    [60, "min"],
  ]) {
    if (seconds >= 2 * size) return `${Math.floor(seconds / size)} ${unit}`;
  }
  return `${Math.max(0, Math.floor(seconds))} s`;
}
