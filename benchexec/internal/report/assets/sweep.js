// The cells of a run, as runs.go writes them. A text is given by its index.
const runTexts = ["name", "category", null, "seed", "status", "stop", "message", "warnings", "nearest", "folder", "suite"];
const runFields = [...runTexts, "score", "covered", "total", "tests", "tenths", "megabytes", "flags"];
const [REACHED, SEEDED, HAS_PAGE] = [1, 2, 4];

// A run is the offset of its cells, since an object for each would take seconds to make.
const runs = Array.from({ length: data.runs.length / runFields.length }, (_, i) => i * runFields.length);
const cell = Object.fromEntries(
  runFields.map((name, i) => [name ?? "side", name && i < runTexts.length ? (run) => data.texts[data.runs[run + i]] : (run) => data.runs[run + i]]),
);

function links(run) {
  const sweep = data.series[cell.side(run)].folder;
  if (!sweep || cell.status(run) === "pending") return "";
  const folder = `./${sweep}/${cell.folder(run)}${cell.flags(run) & SEEDED ? `-seed${cell.seed(run)}` : ""}`;
  const files = { page: cell.flags(run) & HAS_PAGE && "report.html", log: "log.txt", suite: cell.suite(run) };
  const link = ([title, file]) => element("a", { href: `${folder}/${file}`.split("/").map(encodeURIComponent).join("/") }, title);
  return element("span", { className: "links" }, ...Object.entries(files).filter(([, file]) => file).map(link));
}

function listRuns() {
  const tones = { done: "good", pending: "" };
  const words = (name) => name.replaceAll("_", " ");
  const figure = (title, value, show) => ({
    title,
    value,
    show: (run) => (cell.status(run) === "pending" ? "" : show(value(run), run)),
    numeric: true,
  });
  const remarks = (run) => [
    element("small", {}, cell.message(run)),
    ...(cell.warnings(run) ? [element("small", { className: "warning" }, cell.warnings(run))] : []),
  ];
  const reached = (run) => cell.flags(run) & REACHED;
  const error = { title: "Error", value: (run) => (reached(run) ? "reached" : data.seekError ? "missed" : "–"), choice: true };
  const columns = [
    {
      title: "Task",
      value: cell.name,
      text: (run) => `${cell.name(run)} ${cell.message(run)} ${cell.warnings(run)}`,
      show: (run) => element("span", {}, cell.name(run), ...remarks(run)),
      className: "name",
    },
    { title: "Category", value: cell.category, choice: true, className: "wraps" },
    data.series.length > 1 && { title: "Sweep", value: (run) => data.series[cell.side(run)].name, choice: true },
    runs.some((run) => cell.seed(run) !== "0") && { title: "Seed", value: cell.seed, choice: true },
    { title: "Status", value: cell.status, show: (run) => badge(words(cell.status(run)), tones[cell.status(run)] ?? "bad"), choice: true },
    { title: "Stop", value: cell.stop, show: (run) => words(cell.stop(run)), choice: true, className: "wraps" },
    ...(data.seekError
      ? [{ ...error, show: (run) => element("span", {}, error.value(run), element("small", {}, cell.nearest(run))), className: "wraps" }]
      : [
          figure("Coverage", cell.score, (score) => percent(score / 1e4)),
          figure(data.goals, cell.total, (total, run) => `${formatNumber(cell.covered(run))} / ${formatNumber(total)}`),
          error,
        ]),
    figure("Tests", cell.tests, (tests) => formatNumber(tests)),
    figure("CPU", cell.tenths, (tenths) => `${formatNumber(tenths / 10, 1)} s`),
    figure("Memory", cell.megabytes, (megabytes) => `${formatNumber(megabytes)} MB`),
    { title: "Files", value: () => "", show: links },
  ];
  new Table("tasks", columns.filter(Boolean), runs, 50);
}

listRuns();
