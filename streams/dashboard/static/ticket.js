// The what-if form.

class Ticket {
  // `ask` posts a what-if, and resolves to the reply.
  constructor(ask) {
    Object.assign(this, { ask, asked: 0 });
    const options = Object.entries(PRODUCTS).map(([kind, { label }]) => element("option", { value: kind }, label));
    this.kind = element("select", { name: "kind" }, ...options);
    this.fields = element("div", { id: "fields" });
    this.indices = element("datalist", { id: "indices" });
    this.button = element("button", { id: "price" }, "Price");
    const label = element("label", {}, "Product", this.kind);
    this.form = element("form", { id: "ticket", autocomplete: "off" }, label, this.fields, this.button, this.indices);
    find("#answers").before(this.form);
    this.kind.addEventListener("change", () => this.layOut());
    this.form.addEventListener("input", () => this.say());
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.price();
    });
    this.layOut();
  }

  follow(detail) {
    if (detail?.name !== this.detail?.name) this.say();
    this.detail = detail;
    const names = (detail?.ladder ?? [])
      .filter((curve) => curve.name.startsWith("SWAP/"))
      .map((curve) => curve.name.slice(5));
    if (names.join() !== [...this.indices.options].map((option) => option.value).join()) {
      this.indices.replaceChildren(...names.map((value) => element("option", { value })));
    }
  }

  layOut() {
    const control = ({ name, options, example, initial, list, long }) => {
      if (options)
        return element(
          "select",
          { name },
          ...options.map((value) => element("option", { value }, value.replace("_", " "))),
        );
      const shared = { name, placeholder: example, required: "" };
      return long
        ? element("textarea", { ...shared, rows: 4 })
        : element("input", { ...shared, value: initial, ...(list && { list }) });
    };
    this.fields.replaceChildren(
      ...PRODUCTS[this.kind.value].fields.map((each) => element("label", {}, each.label, control(each))),
    );
  }

  // A price never stays beside terms or a set that it is not for, nor arrives there late.
  say(...nodes) {
    find("#answers").replaceChildren(...nodes);
    this.button.disabled = false;
    return ++this.asked;
  }

  terms() {
    const terms = {};
    for (const { name, label, read } of PRODUCTS[this.kind.value].fields) {
      try {
        terms[name] = read(this.form.elements[name].value.trim(), terms, this.detail.as_of);
      } catch (error) {
        throw new Error(`${label}: ${error.message}`);
      }
    }
    return terms;
  }

  async price() {
    const [kind, turn] = [this.kind.value, this.say(element("p", { class: "empty" }, "Pricing…"))];
    this.button.disabled = true;
    let shown;
    try {
      const terms = this.terms();
      const product = PRODUCTS[kind].make?.(terms) ?? { kind, ...terms };
      // An id that is in the set would replace that trade.
      const change =
        kind === "unwind" ? { remove: [terms.trade] } : { add: [{ id: `what-if-${Date.now()}`, product }] };
      const answer = await this.ask({ netting_set: this.detail.name, ...change });
      shown = answerBlock(answer, `At ${moment(answer.at)}:`, ...described(terms));
    } catch (error) {
      shown = element("p", { class: "fault", role: "alert" }, `No price. ${error.message}`);
    }
    if (turn === this.asked) this.say(shown);
  }
}

// As it was understood, with tenors as dates and amounts in full.
function described(terms) {
  const isRate = (name) => name === "fixed_rate" || (name === "strike" && "index" in terms);
  const text = ([name, value]) => {
    if (typeof value !== "number")
      return typeof value === "string" ? value.replace("_fixed", " fixed") : JSON.stringify(value);
    return isRate(name)
      ? `${Number((100 * value).toPrecision(12))} %`
      : value.toLocaleString("en-US", { maximumFractionDigits: 10 });
  };
  return Object.entries(terms).map(text);
}
