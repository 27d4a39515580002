// The answer to a what-if.

function answerBlock(answer, ...title) {
  const heading = element("p", {}, ...title.flatMap((each) => [element("span", {}, each), " "]));
  const holder = element("div", { class: "answer" }, heading);
  const columns = [textColumn("", (row) => row.name), ...measureColumns("NPV", "CVA", "FVA", "MVA", "Total")];
  const row = (name, values) => ({ name, values });
  const table = new Table(holder, columns);
  table.show([row("Before", answer.before), row("After", answer.after)], [row("Change", answer.change)]);
  const remark = (text, className) => holder.append(element("p", { class: className }, text));
  if (answer.running_spread !== null) {
    remark(
      `Running spread to break even: ${amount(1e4 * answer.running_spread, 2)} bp. Positive is paid to the bank.`,
      "",
    );
  }
  if (answer.scenario) remark("Before and after are both under the scenario.", "");
  if (answer.pending) remark(`INCOMPLETE: it leaves out ${counted(answer.pending, "pending trade")}.`, "incomplete");
  for (const warning of answer.warnings) remark(warning, "incomplete");
  return holder;
}
