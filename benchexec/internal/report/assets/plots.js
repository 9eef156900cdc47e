const theme = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
const percent = (share) => `${formatNumber(100 * share, 1)}%`;
const colours = [theme("accent"), "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#8f7ee0", theme("older")];

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, locale: "en" });
Object.assign(Chart.defaults, { color: theme("muted"), borderColor: theme("rule") });
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.display = data.series.length > 1;
Chart.defaults.plugins.legend.labels.boxWidth = 12;

const axis = (text, options) => ({ title: { display: true, text }, ...options });
const percentAxis = (text) => axis(text, { min: 0, max: 100, ticks: { stepSize: 25, callback: (value) => `${value}%` } });
const timeAxis = (text) =>
  axis(text, {
    type: "logarithmic",
    bounds: "data",
    ticks: { maxRotation: 0, callback: (value) => String(value) },
    afterBuildTicks(scale) {
      const round = scale.ticks.filter(({ value }) => value >= scale.min && /^[125]e/.test(value.toExponential()));
      if (round.length > 1) scale.ticks = round;
    },
  });

function datasets(properties) {
  return data.series.map((series, i) => ({
    label: series.name,
    borderColor: colours[i % colours.length],
    backgroundColor: colours[i % colours.length],
    ...properties(series),
  }));
}

function plotCategories() {
  const names = [...new Set(data.series.flatMap((series) => series.categories.map((category) => category.name)))];
  const newest = data.series[0].categories; // first among the names
  const canvas = document.getElementById("categories");
  canvas.parentNode.style.height = `${60 + 20 * data.series.length + names.length * (10 + 12 * data.series.length)}px`;
  const bars = (series) => ({
    data: series.categories.map((category) => ({ x: 100 * category.normalized, y: category.name, category })),
    borderRadius: 3,
    maxBarThickness: 16,
  });
  // Names of categories differ at their ends, so a narrow plot drops their beginnings.
  function shortName(index) {
    const room = Math.floor(this.chart.width / 17);
    return names[index].length > room ? `…${names[index].slice(1 - room)}` : names[index];
  }
  const label = ({ raw: { category } }) =>
    `${percent(category.normalized)}: ${formatNumber(category.score, 1)} of ${formatNumber(category.tasks)} points`;
  new Chart(canvas, {
    type: "bar",
    data: { labels: names, datasets: datasets(bars) },
    options: {
      indexAxis: "y",
      scales: {
        x: percentAxis("Normalised score"),
        y: { grid: { display: false }, ticks: { autoSkip: false, callback: shortName } },
        scores: {
          axis: "y",
          type: "category",
          position: "right",
          offset: true,
          labels: names.map((_, i) => (newest[i] ? percent(newest[i].normalized) : "")),
          grid: { display: false },
          ticks: { autoSkip: false, color: theme("text") },
        },
      },
      plugins: { tooltip: { callbacks: { label } } },
    },
  });
}

function plotCurve(id, scales, stepped) {
  const line = (series) => ({ data: series[id], stepped, borderWidth: 2, clip: 4, pointRadius: series[id].length < 10 ? 3 : 0 });
  new Chart(id, {
    type: "line",
    data: { datasets: datasets(line) },
    options: { scales, interaction: { mode: "nearest", intersect: false } },
  });
}

plotCategories();
plotCurve("quantiles", {
  x: axis("Tasks", { type: "linear", min: 0, bounds: "data", ticks: { precision: 0, maxRotation: 0 } }),
  y: data.seekError ? timeAxis("CPU seconds") : percentAxis("Coverage"),
});
plotCurve("growth", { x: timeAxis("Seconds into the run"), y: percentAxis("Normalised score") }, true);
