// Sorts, filters and pages each table of rows. `_columns` in _html.py describes the data.
"use strict";

function toNumber(text) {
  const plain = text.trim().replace("−", "-").replace(/∞|^inf$/i, "Infinity");
  return plain === "" ? NaN : Number(plain);
}

// A column's filter as a test of a cell's text, or null if it cannot be read.
function readFilter(query, numeric) {
  const [, sign = "", rest] = query.match(numeric ? /^(<=|>=|!=|[<>=])?\s*(.*)$/ : /^(!=|=)?\s*(.*)$/);
  if (sign.endsWith("=") && !"<>".includes(sign[0]) && (!numeric || rest === "")) {
    return (text) => (text.toLowerCase() === rest) === (sign === "=");
  }
  if (!numeric) return (text) => text.toLowerCase().includes(rest);
  const ends = rest.split("..").map(toNumber);
  const [low, high = low] = ends;
  if (ends.some(Number.isNaN) || ends.length > (sign ? 1 : 2)) return null;
  const tests = {
    "<": (x) => x < low,
    "<=": (x) => x <= low,
    ">": (x) => x > low,
    ">=": (x) => x >= low,
    "!=": (x) => x !== low,
  };
  const test = tests[sign] ?? ((x) => low <= x && x <= high);
  return (text) => test(toNumber(text));
}

// The test of a text as a test of a row. Each distinct text is tried once.
function onRows(column, test) {
  const passes = ["", ...column.texts].map(test);
  return (row) => passes[column.places[row] + 1];
}

function enliven(box) {
  const columns = JSON.parse(box.querySelector("script").textContent);
  const [search, ...filters] = box.querySelectorAll("input");
  const [previous, next] = box.querySelectorAll(".controls button");
  const heads = box.querySelectorAll("th");
  const shown = Number(box.dataset.shown);
  const order = columns[0].places.map((_, row) => row);
  let kept = order;
  let start = 0;

  function show(first) {
    start = first;
    const body = box.querySelector("tbody");
    body.replaceChildren();
    for (const row of kept.slice(start, start + shown)) {
      const line = body.insertRow();
      for (const column of columns) {
        const cell = line.insertCell();
        cell.textContent = column.texts[column.places[row]] ?? "";
        if (!column.numeric) cell.className = "text";
      }
    }
    const stop = Math.min(start + shown, kept.length);
    const [from, to, of, all] = [start + 1, stop, kept.length, order.length].map((n) => n.toLocaleString("en"));
    box.querySelector("[role=status]").textContent =
      (kept.length ? `Rows ${from} to ${to} of ${of}` : "No rows") + (of === all ? "" : `, filtered from ${all}`);
    previous.disabled = start === 0;
    next.disabled = stop === kept.length;
    box.querySelector(".scroll").scrollTop = 0;
  }

  function filter() {
    const tests = [];
    for (const word of search.value.toLowerCase().split(/\s+/).filter(Boolean)) {
      const places = columns.map((column) => onRows(column, (text) => text.toLowerCase().includes(word)));
      tests.push((row) => places.some((has) => has(row)));
    }
    filters.forEach((input, i) => {
      const query = input.value.trim().toLowerCase();
      const test = query && readFilter(query, columns[i].numeric);
      input.setCustomValidity(test === null ? "Write a number, >0.5 or 1..2" : "");
      if (test) tests.push(onRows(columns[i], test));
    });
    kept = order.filter((row) => tests.every((test) => test(row)));
    show(0);
  }

  // The sort is stable, so earlier sorts break its ties. Empty cells go last either way.
  function sort(head, { places }) {
    const way = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", way > 0 ? "ascending" : "descending");
    order.sort((a, b) => (places[a] < 0) - (places[b] < 0) || way * (places[a] - places[b]));
    filter();
  }

  heads.forEach((head, i) => head.addEventListener("click", () => sort(head, columns[i])));
  box.addEventListener("input", filter);
  previous.addEventListener("click", () => show(start - shown));
  next.addEventListener("click", () => show(start + shown));
  filter();
}

document.querySelectorAll(".rows").forEach(enliven);
