// The screen for a report, whose data is in the file.

const report = JSON.parse(find("#data").textContent);
const display = new Screen();

function showReport() {
  const name = chosenSet();
  display.show({ overview: report.overview, detail: report.details.find((each) => each.name === name) });
  const answers = report.answers.filter((each) => each.netting_set === name);
  find("#answers").replaceChildren(...answers.map((each) => answerBlock(each, each.id)));
  if (!answers.length) find("#answers").append(element("p", { class: "empty" }, "The files ask none of this set."));
}

document.title = "xvastream report";
write(find("#status"), "REPORT");
write(find("#market"), `${counted(report.events, "event")} from ${report.files.join(", ")}`);
for (const change of ["hashchange", "resize"]) addEventListener(change, showReport);
showReport();
