// A table that is updated in place, so that a click or a scroll survives the next update.
// A column has a title and a value(row), and may have a format, a class, a hint(row), or bar(row) giving two shares.

const NAMES = new Intl.Collator("en", { numeric: true });

class Table {
  constructor(holder, columns, { sortBy = null, first = () => 0, onPick = null, classOf = () => "" } = {}) {
    Object.assign(this, {
      holder,
      columns,
      sortBy,
      first,
      onPick,
      classOf,
      direction: 1,
      format: amount,
      rows: [],
      footer: [],
    });
    this.headings = columns.map((column, index) => this.heading(column, index));
    [this.body, this.foot] = [element("tbody"), element("tfoot")];
    this.table = element("table", {}, element("thead", {}, element("tr", {}, ...this.headings)), this.body, this.foot);
    this.note = element("p", { class: "empty" });
    holder.append(this.table, this.note);
  }

  heading(column, index) {
    if (this.sortBy === null) return element("th", { class: column.class ?? "" }, column.title);
    const button = element("button", {}, column.title);
    button.addEventListener("click", () => {
      [this.direction, this.sortBy] = [this.sortBy === index ? -this.direction : 1, index];
      this.redraw();
    });
    return element("th", { class: column.class ?? "" }, button);
  }

  retitle(index, title) {
    write(this.headings[index].firstChild, title);
  }

  redraw() {
    this.show(this.rows, this.footer, this.note.textContent);
  }

  show(rows, footer = [], whenEmpty = "") {
    Object.assign(this, { rows, footer });
    write(this.note, whenEmpty);
    this.note.hidden = rows.length > 0;
    this.table.hidden = rows.length + footer.length === 0;
    this.headings.forEach((heading, index) => {
      if (index === this.sortBy) heading.setAttribute("aria-sort", this.direction > 0 ? "ascending" : "descending");
      else heading.removeAttribute("aria-sort");
    });
    const ordered = this.sortBy === null ? rows : this.sorted(rows);
    // An amount that is cut off reads as a smaller one. Three figures are safer, and stay until the room changes.
    if (this.room !== this.holder.clientWidth) [this.room, this.format] = [this.holder.clientWidth, amount];
    for (const format of new Set([this.format, shortAmount])) {
      this.format = format;
      this.table.classList.toggle("tight", format === shortAmount);
      this.fill(this.body, ordered);
      this.fill(this.foot, footer);
      if (this.holder.scrollWidth <= this.holder.clientWidth) break;
    }
  }

  sorted(rows) {
    if (this.onPick && this.body.matches(":hover")) {
      // Rows hold still under the pointer, or a click could land on another.
      const places = new Map([...this.body.rows].map((line, place) => [line.row.name, place]));
      if (rows.every((row) => places.has(row.name))) {
        return [...rows].sort((a, b) => places.get(a.name) - places.get(b.name));
      }
    }
    const { value } = this.columns[this.sortBy];
    const order = (a, b) => (typeof a === "string" ? NAMES.compare(a, b) : (a ?? 0) - (b ?? 0));
    return [...rows].sort(
      (a, b) =>
        this.first(b) - this.first(a) || this.direction * order(value(a), value(b)) || NAMES.compare(a.name, b.name),
    );
  }

  fill(section, rows) {
    while (section.rows.length > rows.length) section.lastChild.remove();
    while (section.rows.length < rows.length) section.append(this.line());
    rows.forEach((row, place) => {
      const line = section.rows[place];
      line.row = row;
      if (line.className !== this.classOf(row)) line.className = this.classOf(row);
      this.columns.forEach((column, index) => {
        const cell = line.cells[index];
        if (column.bar) return paintBar(cell, ...column.bar(row));
        const value = column.value(row);
        const isText = typeof value === "string";
        write(cell, isText ? value : (column.format?.(value, row, this.format) ?? this.format(value)));
        const hint = isText ? (column.hint?.(row) ?? "") : amount(value, Number.isInteger(value) ? 0 : 2);
        if (cell.title !== hint) cell.title = hint;
      });
    });
  }

  line() {
    const line = element("tr", {}, ...this.columns.map((column) => element("td", { class: column.class ?? "" })));
    if (this.onPick) {
      line.tabIndex = 0;
      line.addEventListener("click", () => this.onPick(line.row));
      line.addEventListener("keydown", (event) => event.key === "Enter" && this.onPick(line.row));
    }
    return line;
  }
}

function paintBar(cell, from, to, ink = to < from ? "red" : "green") {
  cell.style.setProperty("--from", `${100 * Math.min(from, to)}%`);
  cell.style.setProperty("--to", `${100 * Math.max(from, to)}%`);
  cell.style.setProperty("--ink", `var(--${ink})`);
}

// Maps these values, and zero, onto 0 to 1.
function shares(values) {
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  return (value) => (value - low) / (high - low || 1);
}

const textColumn = (title, value, hint = value) => ({ title, value, hint, class: "text" });

const measureColumns = (...names) =>
  names.map((title) => ({ title, value: (row) => row.values?.[MEASURES.indexOf(title)] }));
