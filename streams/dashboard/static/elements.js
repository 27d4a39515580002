// Making elements. Text only ever becomes a text node, and the page's policy forbids parsing any as HTML.

const find = (selector) => document.querySelector(selector);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Leaves alone what has not changed, so that a selection survives the next update.
function write(node, text, className = node.className) {
  if (node.textContent !== text) node.textContent = text;
  if (node.className !== className) node.className = className;
}

function choices(holder, names, first, onChoice) {
  const buttons = names.map((name, index) => element("button", { "aria-pressed": index === first }, name));
  buttons.forEach((button, index) =>
    button.addEventListener("click", () => {
      for (const each of buttons) each.setAttribute("aria-pressed", each === button);
      onChoice(index);
    }),
  );
  holder.append(...buttons);
}

function tiles(holder) {
  const all = MEASURES.map(() => element("div", { class: "tile" }, element("small"), element("b"), element("span")));
  holder.append(...all);
  return (values, label, note = () => "") =>
    all.forEach((tile, measure) => {
      const texts = [label(measure), amount(values?.[measure]), note(measure)];
      texts.forEach((text, place) => write(tile.children[place], text));
    });
}
