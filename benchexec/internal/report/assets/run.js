const severalFiles = new Set(data.branches.map((branch) => branch.file)).size > 1;
const place = (branch) => (severalFiles ? `${branch.file}:${branch.line}` : `line ${branch.line}`);
const outcome = (branch) => (branch.covered ? "covered" : "missed");

const named = (row) => row.name || "(whole file)";

if (data.functions) {
  new Table(
    "functions",
    [
      { title: "File", value: (row) => row.file, choice: true },
      { title: "Function", value: named, show: (row) => (row.first ? element("a", { href: `#branch-${row.first}` }, named(row)) : named(row)) },
      { title: "Covered", value: (row) => row.covered, numeric: true },
      { title: "Missed", value: (row) => row.total - row.covered, numeric: true },
      { title: "Findings", value: (row) => row.findings, numeric: true },
    ],
    data.functions.toSorted((a, b) => Boolean(a.name) - Boolean(b.name)),
  );
}

new Table(
  "branches",
  [
    {
      title: "Place",
      value: place,
      show: (branch) => (branch.marked ? element("a", { href: `#branch-${branch.number}` }, place(branch)) : place(branch)),
    },
    { title: "Kind", value: (branch) => branch.kind, choice: true },
    { title: "Outcome", value: outcome, show: (branch) => badge(outcome(branch), outcome(branch)), choice: true },
    { title: "Test, or how near", value: (branch) => branch.detail },
  ],
  data.branches,
);

new Table(
  "tests",
  [
    { title: "Test", value: (test) => test.name },
    { title: data.goals, value: (test) => test.goals, numeric: true },
    { title: "Inputs", value: (test) => test.count, numeric: true },
    { title: "Values", value: (test) => test.inputs, className: "values" },
  ],
  data.tests,
);
