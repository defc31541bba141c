"use strict";
const MOST_SHOWN = 300;

function cell(row, tag, value, isNumber) {
  const element = row.appendChild(document.createElement(tag));
  const digits = { maximumFractionDigits: 4 };
  element.textContent = typeof value === "number" ? value.toLocaleString("en", digits) : value;
  element.className = isNumber ? "number" : String(value).length > 50 ? "long" : "";
  return element;
}

function listing(box, { columns, rows, total }) {
  const [filter, count, head, body] = ["input", "span", "tr", "tbody"].map((s) => box.querySelector(s));
  const numeric = columns.map((_, i) => rows.some((row) => typeof row[i] === "number"));

  function show() {
    const words = filter.value.toLowerCase().split(/\s+/);
    const found = rows.filter((row) => words.every((w) => row.join(" ").toLowerCase().includes(w)));
    body.replaceChildren();
    for (const values of found.slice(0, MOST_SHOWN)) {
      const row = body.insertRow();
      values.forEach((value, i) => cell(row, "td", value, numeric[i]));
    }
    count.textContent =
      `${found.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows` +
      (found.length > MOST_SHOWN ? `; the first ${MOST_SHOWN} are shown` : "") +
      (total > rows.length ? `. The result's own table has all ${total.toLocaleString("en")}` : "");
  }

  const collator = new Intl.Collator("en", { numeric: true });
  columns.forEach((name, i) => {
    let sign = -1;
    cell(head, "th", name, numeric[i]).onclick = () => {
      sign = -sign;
      rows.sort((a, b) => sign * (numeric[i] ? a[i] - b[i] : collator.compare(a[i], b[i])));
      show();
    };
  });
  filter.oninput = show;
  show();
}

const parts = JSON.parse(document.getElementById("data").textContent);
document.querySelectorAll(".part").forEach((box, i) => {
  if (parts[i].rows) return listing(box, parts[i]);
  box.style.height = `${parts[i].layout.height}px`;
  const buttons = [["toImage", "resetScale2d"]];
  Plotly.newPlot(box, parts[i].data, parts[i].layout, { responsive: true, displaylogo: false, modeBarButtons: buttons });
});
