"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const collator = new Intl.Collator("en", { numeric: true });

// Strings among the children become text nodes, so nothing from the data is ever read as HTML.
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function formatNumber(value, digits = 0) {
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function badge(text, tone) {
  return element("mark", { className: tone }, text);
}

// A Table can be sorted and filtered. Only one page of its rows is in the document at a time.
//
// A column has a title and a value(row) to sort and search by. It may have show(row) for what its
// cells hold, a className for them, text(row) for more to search in, numeric, and choice for a menu of its values.
class Table {
  constructor(id, columns, rows, pageSize = 25) {
    Object.assign(this, { columns, rows: [...rows], pageSize, page: 0, sortedBy: null, rising: true });
    this.texts = new Map();
    this.search = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter" });
    this.menus = columns.filter((column) => column.choice).map((column) => ({ column, node: this.menu(column) }));
    this.headers = columns.map((column) => this.header(column));
    this.body = element("tbody");
    this.count = element("span", { className: "count", ariaLive: "polite" });
    this.previous = element("button", { onclick: () => this.show(this.page - 1) }, "Previous");
    this.next = element("button", { onclick: () => this.show(this.page + 1) }, "Next");

    const controls = element("div", { className: "controls", oninput: () => this.filter() });
    controls.append(this.search, ...this.menus.map((menu) => menu.node));
    const table = element("table", {}, element("thead", {}, element("tr", {}, ...this.headers)), this.body);
    const pager = element("div", { className: "pager" }, this.count, this.previous, this.next);
    document.getElementById(id).append(controls, element("div", { className: "scroll" }, table), pager);
    this.filter();
  }

  menu(column) {
    const values = [...new Set(this.rows.map((row) => column.value(row)))].filter(Boolean).sort(collator.compare);
    const options = values.map((value) => new Option(value, value));
    return element("select", { ariaLabel: column.title }, new Option(`Any ${column.title.toLowerCase()}`, ""), ...options);
  }

  header(column) {
    const button = element("button", { onclick: () => this.sort(column) }, column.title);
    return element("th", { className: column.numeric ? "numeric" : "", scope: "col" }, button);
  }

  sort(column) {
    this.rising = this.sortedBy !== column || !this.rising;
    this.sortedBy = column;
    const compare = column.numeric ? (a, b) => a - b : collator.compare;
    const sign = this.rising ? 1 : -1;
    this.rows.sort((a, b) => sign * compare(column.value(a), column.value(b)));
    const order = this.rising ? "ascending" : "descending";
    this.headers.forEach((header, i) => (header.ariaSort = this.columns[i] === column ? order : null));
    this.filter();
  }

  text(row) {
    if (!this.texts.has(row)) {
      const texts = this.columns.filter((column) => !column.numeric).map((column) => (column.text ?? column.value)(row));
      this.texts.set(row, texts.join(" ").toLowerCase());
    }
    return this.texts.get(row);
  }

  filter() {
    const words = this.search.value.toLowerCase().match(/\S+/g) ?? [];
    const chosen = this.menus.filter(({ node }) => node.value !== "");
    this.matches = this.rows.filter(
      (row) =>
        words.every((word) => this.text(row).includes(word)) &&
        chosen.every(({ column, node }) => column.value(row) === node.value),
    );
    this.show(0);
  }

  show(page) {
    this.page = page;
    const total = this.matches.length;
    const first = page * this.pageSize;
    const end = Math.min(first + this.pageSize, total);
    this.body.replaceChildren(...this.matches.slice(first, end).map((row) => this.row(row)));
    this.count.textContent = total ? `${formatNumber(first + 1)}–${formatNumber(end)} of ${formatNumber(total)}` : "No rows";
    this.previous.disabled = page === 0;
    this.next.disabled = end === total;
    this.previous.hidden = this.next.hidden = total <= this.pageSize;
  }

  row(row) {
    const cells = this.columns.map(({ value, show, numeric, className }) => {
      const content = show ? show(row) : numeric ? formatNumber(value(row)) : value(row);
      return element("td", { className: className ?? (numeric ? "numeric" : "") }, content);
    });
    return element("tr", {}, ...cells);
  }
}
