// What the what-if form asks for each product, and how it reads what was typed. It guesses nothing.

function readNumber(text, exponent = 0) {
  const found = /^([+-]?)([1-9]\d{0,2}(?:,\d{3})+|\d*)(\.\d+)?$/.exec(text);
  if (!found || !(found[2] || found[3])) throw new Error("write a number with a decimal point, such as 2.5");
  return Number(`${text.replaceAll(",", "")}e${exponent}`);
}

function readAmount(text) {
  const [, digits, unit] = /^(.*?)\s*(k|mm?|bn?)?$/.exec(text.toLowerCase());
  return unit ? readPrice(digits, { k: 3, m: 6, b: 9 }[unit[0]]) : readNumber(digits);
}

function readPrice(text, exponent = 0) {
  // 1,150 could be either.
  if (text.includes(",")) throw new Error("write it with a decimal point and no comma, such as 2.5");
  return readNumber(text, exponent);
}

// A date, or a tenor from `from`. The service adjusts for holidays.
function readDate(text, from) {
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return text;
  const found = /^(\d{1,3})([DWMY])$/i.exec(text);
  if (!found) throw new Error("write a date such as 2031-06-20, or a tenor such as 5Y");
  if (!from) throw new Error("there is no valuation date to count from");
  const [count, unit, date] = [Number(found[1]), found[2].toUpperCase(), new Date(from)];
  const [year, day] = [date.getUTCFullYear(), date.getUTCDate()];
  const month = date.getUTCMonth() + count * ({ M: 1, Y: 12 }[unit] ?? 0);
  const days = { D: 1, W: 7 }[unit];
  const time = days
    ? Date.UTC(year, month, day + count * days)
    : Math.min(Date.UTC(year, month, day), Date.UTC(year, month + 1, 0));
  return new Date(time).toISOString().slice(0, 10);
}

const field = (name, label, read, example, initial = "") => ({ name, label, read, example, initial });
const choice = (name, label, ...options) => ({ name, label, options, read: (text) => text });
const word = (name, label, example) => field(name, label, (text) => text, example);
const code = (name, label, example) => field(name, label, (text) => text.toUpperCase(), example);
const size = (name, label) => field(name, label, readAmount, "e.g. 10m");
const price = (name, label) => field(name, label, (text) => readPrice(text), "");
const perCent = (name, label) =>
  field(name, `${label}, %`, (text) => readPrice(text.replace(/\s*%$/, ""), -2), "e.g. 2.5");
const day = (name, label, initial) =>
  field(
    name,
    label,
    (text, terms, asOf) => readDate(text, name === "end" ? terms.start : asOf),
    "date or tenor",
    initial,
  );

const INDEX = { ...code("index", "Index", "e.g. EUR-ESTR"), list: "indices" };
const POSITION = choice("position", "Position", "long", "short");
const SIDE = choice("side", "Side", "pay_fixed", "receive_fixed");
const CALL_OR_PUT = choice("option", "Option", "call", "put");
const SWAP_TERMS = [INDEX, size("notional", "Notional"), perCent("fixed_rate", "Fixed rate")];
const EQUITY_TERMS = [
  word("name", "Share or index", ""),
  code("currency", "Currency", "e.g. EUR"),
  size("quantity", "Quantity"),
];
const STRIKE_AND_EXPIRY = [price("strike", "Strike"), day("expiry", "Expiry", "1Y")];

// `make` turns the fields into a product, if they are not one already.
const PRODUCTS = {
  swap: {
    label: "Swap",
    fields: [SIDE, ...SWAP_TERMS, day("start", "Start", "1W"), day("end", "End, from start", "10Y")],
  },
  swaption: {
    label: "Swaption",
    fields: [
      POSITION,
      { ...SIDE, label: "Holder's side" },
      ...SWAP_TERMS,
      day("start", "Expiry and start", "1Y"),
      day("end", "End, from start", "10Y"),
      choice("settlement", "Settlement", "physical", "cash"),
    ],
    make: ({ position, settlement, ...swap }) => ({
      kind: "swaption",
      position,
      settlement,
      exercise_dates: [swap.start],
      underlying: { kind: "swap", ...swap },
    }),
  },
  cap_floor: {
    label: "Cap or floor",
    fields: [
      POSITION,
      choice("option", "Option", "cap", "floor"),
      INDEX,
      size("notional", "Notional"),
      perCent("strike", "Strike"),
      day("start", "Start", "1W"),
      day("end", "End, from start", "5Y"),
    ],
  },
  fx_forward: {
    label: "FX forward",
    fields: [
      code("buy_currency", "Buy", "e.g. USD"),
      size("buy_amount", "Amount bought"),
      code("sell_currency", "Sell", "e.g. EUR"),
      size("sell_amount", "Amount sold"),
      day("settlement", "Settlement", "1Y"),
    ],
  },
  fx_option: {
    label: "FX option",
    fields: [
      POSITION,
      CALL_OR_PUT,
      code("pair", "Pair", "e.g. EURUSD"),
      size("notional", "Notional"),
      ...STRIKE_AND_EXPIRY,
    ],
  },
  equity_forward: { label: "Equity forward", fields: [POSITION, ...EQUITY_TERMS, ...STRIKE_AND_EXPIRY] },
  equity_option: {
    label: "Equity option",
    fields: [
      POSITION,
      CALL_OR_PUT,
      choice("exercise", "Exercise", "european", "american"),
      ...EQUITY_TERMS,
      ...STRIKE_AND_EXPIRY,
    ],
  },
  json: {
    label: "Any, as JSON",
    fields: [
      {
        ...field("product", "Product, with rates as decimals", (text) => JSON.parse(text), '{"kind":"xccy_swap", …}'),
        long: true,
      },
    ],
    make: ({ product }) => product,
  },
  unwind: { label: "Unwind a trade", fields: [word("trade", "Trade id", "")] },
};
