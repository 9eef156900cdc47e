function plotScatter(pair, index) {
  const points = pair.scatter.map(([x, y, count, task]) => ({ x, y, count, task }));
  const label = ({ raw }) => data.texts[raw.task] + (raw.count > 1 ? ` and ${formatNumber(raw.count - 1)} more` : "");
  const diagonal = { type: "line", data: [0, 100].map((x) => ({ x, y: x })), borderColor: theme("older"), borderWidth: 1, pointRadius: 0, pointHitRadius: 0 };
  const tasks = {
    type: "scatter",
    data: points,
    backgroundColor: `${colours[0]}a0`,
    borderWidth: 0,
    clip: false,
    pointRadius: points.map(({ count }) => (points.length > 500 ? 1 : 3) + Math.log2(count) / 2),
  };
  new Chart(`scatter-${index}`, {
    data: { datasets: [tasks, diagonal] },
    options: {
      parsing: false,
      scales: { x: { type: "linear", ...percentAxis(pair.second) }, y: percentAxis(pair.first) },
      plugins: { legend: { display: false }, tooltip: { filter: ({ raw }) => raw.count, callbacks: { title: () => "", label } } },
    },
  });
}

function listChanges(pair, index, kind, tone) {
  const difference = (task) => 100 * (task.first - task.second);
  const signed = (task) => badge(`${task.first < task.second ? "−" : "+"}${formatNumber(Math.abs(difference(task)), 1)}`, tone);
  const change =
    kind === "solved"
      ? { title: "Solved by", value: (task) => (task.byFirst ? pair.first : pair.second), choice: true }
      : { title: "Change", value: difference, show: signed, numeric: true };
  const columns = [
    { title: "Task", value: (task) => data.texts[task.task], className: "name" },
    change,
    { title: pair.first, value: (task) => task.first, show: (task) => percent(task.first), numeric: true },
    { title: pair.second, value: (task) => task.second, show: (task) => percent(task.second), numeric: true },
    { title: "p", value: (task) => task.p, show: (task) => formatNumber(task.p, 3), numeric: true },
    { title: "A12", value: (task) => task.a12, show: (task) => formatNumber(task.a12, 2), numeric: true },
  ];
  if (pair[kind]) new Table(`${kind}-${index}`, columns, pair[kind], 8);
}

(data.pairs ?? []).forEach((pair, index) => {
  plotScatter(pair, index);
  for (const [kind, tone] of Object.entries({ won: "good", lost: "bad", solved: "", unsure: "" })) listChanges(pair, index, kind, tone);
});
